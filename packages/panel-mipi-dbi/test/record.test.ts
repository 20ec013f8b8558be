import { readFileSync } from 'node:fs';
import { parseDts } from '@firstlight/devicetree';
import { checkDriver } from '@firstlight/host-sim/check';
import { expect, test, vi } from 'vitest';
import { benchSource, expectCleanClose, rail } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers, workspacePackages } from '../../../test/support/drivers.js';
import { isLongRun } from '../../../test/support/long.js';
import { defineSpiDisplay } from '../src/index.js';
import { defineSpiDisplayModel } from '../src/model.js';
import {
  BACKLIGHT,
  DC,
  display,
  expectChart,
  FBTFT,
  FOLDER,
  generic,
  LED,
  light,
  RESET,
  RUN,
  withCommands,
} from './support.js';

// Outside a long run a driver meets a sample of its faults.
vi.mock('../../host-sim/src/conformance/trial/faults.js', async (original) => {
  const [real, { sweep }] = [await original(), await import('../../../test/support/long.js')];
  const sample = (faults) => sweep(faults.length, 3).map((index) => faults[index]);
  return { ...real, faultsFor: (lives) => sample(real.faultsFor(lives)) };
});

const SET_UP = [{ write: [0x11] }, { delayMs: 120 }, { write: [0x3a, 0x55] }, { write: [0x29] }];
const RECORD = { width: 30, height: 20, xOffset: 3, yOffset: 7, setUp: SET_UP };
const DEVICE = {
  compatible: ['acme,tft'],
  role: 'panel',
  bus: 'spi',
  provides: ['pixels'],
  pins: { dc: {}, reset: {}, led: {} },
  properties: ['rotation', 'rotate', 'backlight', 'power-supply', 'io-supply'],
};

const packageOf = (record, modelled = record) =>
  fakePackage(DEVICE, defineSpiDisplay(record), defineSpiDisplayModel(modelled));
const boardWith = (body) => parseDts(benchSource(body), { file: 'bench.dts' });
const problemsIn = ({ checks }) =>
  checks.flatMap(({ findings }) => findings).filter(({ code }) => code !== 'not-checked');

test.each([
  [{}, `${DC} ${RUN} rotation = <90>;`],
  [{ setUp: [{ write: [0x36, 0x68] }, { write: [0x21] }, ...SET_UP] }, `${DC} ${RESET} rotate = <270>;`],
  [{ addressModes: [0x48, 0xe8, 0x88, 0x28], memory: { width: 40, height: 40 } }, `${DC} rotation = <90>;`],
  [{ format: 'rgb666' }, ''],
  [{ shiftRegisters: true }, DC],
])('a record with %j shows its picture on a node with %s', async (members, properties) => {
  const bench = await light(display('acme,tft', properties), {
    drivers: workspaceDrivers(packageOf({ ...RECORD, ...members })),
  });
  await expectChart(bench);
  await expectCleanClose(bench);
});

test("the README's record is one", async () => {
  const [, text] = /export const record = (.*?\n\});/s.exec(
    readFileSync(new URL('../README.md', import.meta.url), 'utf8'),
  );
  const drivers = workspaceDrivers(packageOf(new Function(`return ${text}`)()));
  await expectChart(await light(display('acme,tft', DC), { drivers }));
});

test.each([
  [{ width: undefined }, 'width must be'],
  [{ hight: 3 }, '"hight" is none of'],
  [{ setUp: [{ write: [0x11] }, { write: [0x100] }] }, 'setUp[1] must be'],
  [{ setUp: [{ delay: 5 }] }, 'setUp[0] must be'],
  [{ addressModes: [0, 0] }, 'four bytes'],
  [{ shiftRegisters: true, format: 'rgb666' }, 'only "rgb565"'],
])('a record with %j is refused', (members, text) =>
  expect(() => defineSpiDisplay({ ...RECORD, ...members })).toThrow(text),
);

test("a record's package passes the checks", async () => {
  const board = boardWith(display('acme,tft', `${DC} ${RESET} ${BACKLIGHT}`));
  expect(problemsIn(await checkDriver(packageOf(RECORD), { board }))).toEqual([]);
});

test.each([
  ['colours', { setUp: [{ write: [0x36, 0x08] }, ...SET_UP] }],
  ['side', { setUp: [{ write: [0x36, 0x40] }, ...SET_UP], memory: { width: 36, height: 40 } }],
])('the checks notice a picture in the wrong %s', async (_, members) => {
  const driver = packageOf({ ...RECORD, ...members }, { ...RECORD, memory: members.memory });
  const report = await checkDriver(driver, { board: boardWith(display('acme,tft', DC)) });
  expect(problemsIn(report)).toMatchObject([{ code: 'wrong-picture' }]);
});

test.runIf(isLongRun).each([
  [
    'fbtft',
    display('sitronix,st7789v', `${FBTFT} ${RESET} ${LED} width = <16>; height = <24>; rotate = <90>;`),
  ],
  ['9-bit words', display('sitronix,st7735r', 'buswidth = <9>; width = <16>; height = <24>;')],
  ['shift registers', display('ilitek,ili9486', `${FBTFT} regwidth = <16>; width = <16>; height = <24>;`)],
  [
    'a command file',
    generic(`${DC} ${RUN} power-supply = <&vdd>; io-supply = <&vio>;`, 'hactive = <16>; vactive = <24>;'),
  ],
])('the package passes the checks with %s', async (_, dts) => {
  const driver = workspacePackages().find(({ name }) => name.endsWith(FOLDER));
  const board = boardWith(dts + rail('vdd', 10) + rail('vio', 11));
  expect(problemsIn(await checkDriver(driver, { board, ...withCommands() }))).toEqual([]);
});
