import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'panel-td028ttec1';
const node = '/soc/spi@7000/panel@0';
const BACKLIGHT = 'backlight = <&light>;';
const board = (properties = BACKLIGHT, vendor = 'tpo') => `
  / { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 0 0>; }; };
  &spi { panel@0 {
    compatible = "${vendor},td028ttec1"; reg = <0>; spi-max-frequency = <100000>; ${properties}
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

const commandsIn = (trace) => trace.filter(({ op }) => op === 'spi').map(({ write }) => write[0]);

test.each([
  ['td028ttec1.json', 'spi-cpol; spi-cpha;'],
  ['td028ttec1-backlight.json', `spi-cpol; spi-cpha; ${BACKLIGHT}`],
])('reproduces %s', async (file, properties) => {
  await replay(readRecording(file), { dts: board(properties), node });
});

test('takes the legacy compatible, and uses mode 3 although the tree does not say so', async () => {
  await replay(readRecording('td028ttec1.json'), { dts: board('', 'toppoly'), node });
});

test('lights its example as recorded', () =>
  expectExampleLights(folder, asRecorded('td028ttec1.json', 43, 58)));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('sends nothing more after a failed set-up transfer, and powers down at remove', async () => {
  const bench = openBench(board());
  let transfers = 0;
  bench.host.injectFault(({ kind }) => kind === 'spi' && ++transfers === 10);
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  expect(transfers).toBe(10);
  const model = bench.host.model(node);
  expect(model.isInDeepStandby).toBe(false);
  await expectCleanClose(bench);
  expect(model.isInDeepStandby).toBe(true);
});

test('switches the display off again if the backlight fails', async () => {
  const bench = openBench(board());
  bench.host.injectFault(({ kind, action }) => kind === 'gpio' && action === 'set');
  await bench.board.up();
  expect(commandsIn(bench.trace).slice(-5)).toEqual([0x29, 0x28, 0xb8, 0x10, 0xb0]);
});

test('finishes powering down through failures, and then reports them', async () => {
  const bench = openBench(board());
  await bench.board.up();
  bench.trace.length = 0;
  const stop = bench.host.injectFault(({ kind }) => kind === 'spi' || kind === 'gpio');
  await expect(bench.board.outputs[0].off()).rejects.toMatchObject({ code: 'bus-error' });
  expect(commandsIn(bench.trace)).toEqual([0x28, 0xb8, 0x10, 0xb0]);
  stop();
  await bench.board.outputs[0].on();
  await expectCleanClose(bench);
});

describe('the model', () => {
  const replacing = (from, to) => mistakes.spiWords((words) => (words[0] === from ? to : words));

  test.each([
    ['short waits between the wake-up calls', mistakes.shortDelay(), 'short-delay'],
    ['the wrong SPI mode', mistakes.spiMode(0), 'wrong-spi-mode'],
    ['skipped wake-up calls', replacing(0x00, [0x10]), 'wrong-order'],
    ['a skipped sleep out', replacing(0x11, [0x28]), 'wrong-order'],
    ['analogue rails that stay off', replacing(0xb0, [0xb0, 0x117]), 'wrong-order'],
    ['a register that is left out', replacing(0xd5, [0x28]), 'no-picture'],
    [
      'data without its ninth bit',
      mistakes.spiWords((words) => words.map((word) => word & 0xff)),
      'bad-frame',
    ],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });
});
