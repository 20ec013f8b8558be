import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench, openBoard } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes, workspaceDrivers } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { chainSource, panelPackage, VGA } from '../../../test/support/fakes.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-rpi-touchscreen';
const node = '/soc/i2c@5000/microcontroller@45';

const writesIn = (trace) => trace.filter(({ op }) => op === 'i2c').map(({ write }) => write);

async function lightExample(options) {
  const bench = openBoard(readExample(folder), options);
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0], model: bench.host.model(node) };
}

/** A panel that only takes all that the chip lends, and leaves the switching to the test. */
function borrower(lines = '<&attiny 0 0>, <&attiny 1 0>') {
  const handles = {};
  class Borrower {
    static needs = {
      supply: 'supply:power',
      bridge: 'gpio:reset:0',
      touch: 'gpio:reset:1',
      light: 'backlight',
    };
    constructor(given) {
      Object.assign(handles, given);
    }
    modes = () => [VGA];
  }
  const dts = `&i2c { attiny: microcontroller@45 {
      compatible = "raspberrypi,7inch-touchscreen-panel-regulator"; reg = <0x45>; gpio-controller; #gpio-cells = <2>; }; };
    ${chainSource(1, () => `power-supply = <&attiny>; backlight = <&attiny>; reset-gpios = ${lines};`)}`;
  return { handles, dts, drivers: workspaceDrivers(panelPackage(Borrower)) };
}

test('reproduces rpi-touchscreen-attiny.json', async () => {
  const { handles, dts, drivers } = borrower();
  const act = {
    'supply-on': () => handles.supply.enable(),
    'supply-off': () => handles.supply.disable(),
    'line-0-high': () => handles.bridge.output(1),
    'line-0-low': () => handles.bridge.set(0),
    'line-1-high': () => handles.touch.output(1),
    'line-1-low': () => handles.touch.set(0),
    'backlight-on': () => handles.light.enable(),
    'backlight-off': () => handles.light.disable(),
    'brightness-128': ({ board }) =>
      board.devices
        .find((device) => device.node === node)
        .set('brightness', 128)
        .then(() => undefined),
  };
  await replay(readRecording('rpi-touchscreen-attiny.json'), { dts, node, act, drivers });
});

test('lights the whole display, as a DSI output', () =>
  expectExampleLights(folder, { id: 'DSI-1', mode: { hactive: 800, vactive: 480 } }));

test('lights it again after a blanking, where the kernel leads', async () => {
  const bench = await lightExample({ sourceLeads: true });
  const { board, host, model } = bench;
  for (const [action, isLit] of [
    ['blank', false],
    ['unblank', true],
  ]) {
    host[action]('DSI-1');
    await host.clock.delayUs(2_000_000);
    await board.settled();
    expect([model.isLit, model.isSupplyOn]).toEqual([isLit, isLit]);
  }
  await expectCleanClose(bench);
});

test('keeps a brightness that is set in the dark', async () => {
  const bench = await lightExample();
  const { board, output, model } = bench;
  expect([model.isLit, model.registers.get(0x86)]).toEqual([true, 255]);
  await output.off();
  await board.devices.find((device) => device.node === node).set('brightness', 40);
  expect([model.isSupplyOn, model.registers.get(0x86)]).toEqual([false, 0]);
  await output.on();
  expect([model.isLit, model.registers.get(0x86)]).toEqual([true, 40]);
  await expectCleanClose(bench);
});

test('holds its lines low without power, and gives them and the backlight back after each power-up', async () => {
  const { handles, dts, drivers } = borrower();
  const bench = openBench(dts, { drivers });
  await bench.board.up();
  const { registers, bridgeRegisters } = bench.host.model(node);
  await handles.bridge.output(1);
  await handles.touch.output(1);
  await handles.light.enable();
  for (let round = 0; round < 2; round++) {
    expect([registers.get(0x83) ?? 0, await handles.touch.get()]).toEqual([0, 1]);
    await handles.supply.enable();
    expect([registers.get(0x83), registers.get(0x86), [...bridgeRegisters]]).toEqual([
      0x0f,
      255,
      [[0x047c, 0]],
    ]);
    await handles.supply.disable();
  }
  await handles.light.disable();
  await expectCleanClose(bench);
});

test('has no third line', async () => {
  const { handles, dts, drivers } = borrower('<&attiny 0 0>, <&attiny 2 0>');
  await openBench(dts, { drivers }).board.up();
  await expect(handles.touch.output(1)).rejects.toMatchObject({ code: 'bad-reference' });
});

test.each([
  [0xde, 'on', []],
  [0x01, 'failed', ['wrong-chip']],
])('with the ID %i the output is %s', async (id, state, codes) => {
  const { output, model } = await lightExample({ models: { [node]: { id } } });
  expect([output.state, output.problems.map(({ code }) => code)]).toEqual([state, codes]);
  expect(model.registers.size > 0).toBe(state === 'on');
});

test.each([
  [9, 77],
  [10, 'bus-error'],
])('after %i failed writes of the brightness the outcome is %s', async (failures, outcome) => {
  const { board, host, model } = await lightExample();
  let left = failures;
  host.injectFault(({ kind }) => kind === 'i2c' && left-- > 0);
  const setting = board.devices.find((device) => device.node === node).set('brightness', 77);
  expect(
    await setting.then(
      () => model.registers.get(0x86),
      ({ code }) => code,
    ),
  ).toBe(outcome);
});

test('ends up off whichever transfer of an up and down fails', async () => {
  const faultless = await lightExample();
  await faultless.board.close();
  const count = writesIn(faultless.trace).length;
  expect(count).toBeGreaterThan(15);
  for (let failing = 1; failing <= count; failing++) {
    const { board, host } = openBoard(readExample(folder));
    let transfers = 0;
    host.injectFault(({ kind }) => kind === 'i2c' && ++transfers === failing);
    await board.up();
    await board.close();
    expect([host.violations, host.leftovers()], `transfer ${failing}`).toEqual([[], []]);
  }
});

test('is left to the kernel where that drives it', async () => {
  const { board, host, trace } = openBoard(readExample(folder));
  host.kernelDrives = ({ path }) => path === node;
  await board.up();
  expect([board.outputs[0].state, writesIn(trace), host.violations]).toEqual(['on', [], []]);
});

describe('the model', () => {
  const withI2c = (members) => (need, i2c) =>
    need === 'i2c' ? { write: i2c.write, read: i2c.read, ...members(i2c) } : i2c;
  const writing = (from, to) =>
    withI2c((i2c) => ({ write: (bytes) => i2c.write(bytes.join() === from.join() ? to : bytes) }));

  test.each([
    ['a read after a repeated start', withI2c((i2c) => ({ read: () => i2c.read([0x80], 1) })), 'bad-frame'],
    ['short waits between the steps', mistakes.shortDelay(5000), 'short-delay'],
    ['a short wait after power', mistakes.shortDelay(80_000), 'short-delay'],
    ['a supply that stays off', writing([0x82, 0x80], [0x82, 0x82]), 'wrong-order'],
    ['a bridge that stays in reset', writing([0x83, 0x0d], [0x83, 0x05]), 'traffic-in-reset'],
    ['a write to the wrong register of the bridge', writing([0x8c, 0x7c], [0x8c, 0x78]), 'unpowered-traffic'],
  ])('catches %s', async (_, mistake, code) => {
    const { host } = await lightExample({ drivers: driversWithMistake(folder, mistake) });
    expect(host.violations.map((violation) => violation.code)).toContain(code);
  });

  test('is dark without the enable of the backlight', async () => {
    const drivers = driversWithMistake(folder, writing([0x83, 0x0d], [0x83, 0x0c]));
    expect((await lightExample({ drivers })).model.isLit).toBe(false);
  });

  test('catches a supply that is left on', async () => {
    const drivers = driversWithMistake(folder, writing([0x82, 0x02], [0x82, 0x80]));
    const { board, host } = await lightExample({ drivers });
    await board.close();
    expect(host.leftovers()).toMatchObject([{ code: 'left-powered', node }]);
  });
});
