import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { asRecorded, expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'panel-acx565akm';
const node = '/soc/spi@7000/panel@2';
const dts = `&spi { panel@2 {
    compatible = "sony,acx565akm"; reg = <2>; spi-max-frequency = <6000000>; reset-gpios = <&gpio 0 0>;
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

const LIT = { lit: true, cabc: 2, brightness: 200, control: 0x2c };
const [BRIGHTNESS, CONTROL, CABC] = [0x51, 0x53, 0x55];
const chip = (start) => ({ models: { [node]: start } });

async function up(start = {}) {
  const bench = openBench(dts, chip(start));
  await bench.board.up();
  const { board, host } = bench;
  return { ...bench, output: board.outputs[0], panel: board.device(node), model: host.model(node) };
}

const act = Object.fromEntries(
  ['brightness', 'cabc'].flatMap((control) => [
    [`set-${control}`, ({ board, argument }) => board.device(node).set(control, argument)],
    [`get-${control}`, ({ board }) => board.device(node).get(control)],
  ]),
);

test.each([
  ['acx565akm.json', {}],
  ['acx565akm-already-on.json', chip(LIT)],
  ['acx565akm-controls.json', {}],
  ['acx565akm-quick-off.json', { gapUs: 0 }],
  ['acx565akm-unknown-id.json', chip({ id: [0xff, 0xff, 0xff] })],
])('reproduces %s', async (file, options) => {
  await replay(readRecording(file), { dts, node, act, ...options });
});

test('lights its example as recorded', () =>
  expectExampleLights(folder, asRecorded('acx565akm.json', 77, 46)));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test.each([
  [0x29, 'l4f00311'],
  [0x45, 'lph8923'],
  [0x83, 'ls041y3'],
])('lights model %i, the %s, without any backlight command or control', async (id, model) => {
  const bench = await up({ id: [id, 7, 0] });
  expect(bench.output).toMatchObject({ state: 'on', dimmer: undefined });
  expect(bench.panel).toMatchObject({ controls: [], status: { model, revision: 7 } });
  await expectCleanClose(bench);
});

test('names an unknown ID, and leaves a lit panel as it is', async () => {
  const { board, trace } = openBench(dts, chip({ lit: true, id: [0x77, 0, 0] }));
  await board.up();
  expect(board.outputs[0].problems).toMatchObject([{ code: 'wrong-chip', node, seen: '0x77' }]);
  expect(trace.filter(({ op }) => op === 'gpio')).toMatchObject([{ value: 1 }]);
});

test('goes back into reset when its probe fails on the bus', async () => {
  const { board, host, trace } = openBench(dts);
  host.injectFault(({ kind }) => kind === 'spi');
  await board.up();
  expect(board.outputs[0].problems).toMatchObject([{ code: 'bus-error', node }]);
  expect(trace.at(-1)).toMatchObject({ name: 'reset', value: 0 });
});

test('at remove, powers down a lit panel only if it has enabled it', async () => {
  const enabled = await up(LIT);
  await expectCleanClose(enabled);
  expect(enabled.trace.findLast(({ op }) => op === 'gpio')).toMatchObject({ value: 0 });

  const probed = openBench(dts, chip(LIT));
  await probed.board.bind(node);
  probed.trace.length = 0;
  await expectCleanClose(probed);
  expect(probed.trace).toEqual([]);
});

describe('the controls', () => {
  test('are only stored while the panel is off, and applied when it comes on', async () => {
    const bench = await up({ cabc: 0xf0 });
    const { output, panel, model, trace } = bench;
    await output.off();
    trace.length = 0;
    await output.dimmer.set('brightness', 42);
    await panel.set('cabc', 'still-image');
    expect([await panel.get('brightness'), await panel.get('cabc')]).toEqual([42, 'still-image']);
    expect(trace).toEqual([]);
    await output.on();
    expect([model.registers.get(BRIGHTNESS), model.registers.get(CABC)]).toEqual([42, 0xf2]);
    await expectCleanClose(bench);
  });

  test('keep the backlight at 0 while it is blanked', async () => {
    const { output, panel, model, trace } = await up(LIT);
    const light = () => [model.registers.get(BRIGHTNESS), model.registers.get(CONTROL)];
    await panel.set('blank', true);
    expect(light()).toEqual([0, 0x08]);
    await panel.set('brightness', 77);
    await output.off();
    await output.on();
    expect(light()).toEqual([0, 0x08]);
    trace.length = 0;
    expect([await panel.get('brightness'), await panel.get('blank')]).toEqual([0, true]);
    expect(trace).toEqual([]);
    await panel.set('blank', false);
    expect(light()).toEqual([77, 0x2c]);
  });

  test('fail with the bus, and keep their values', async () => {
    const { panel, host } = await up();
    host.injectFault(({ kind }) => kind === 'spi');
    await expect(panel.get('brightness')).rejects.toMatchObject({ code: 'bus-error' });
    await expect(panel.set('cabc', 'ui')).rejects.toMatchObject({ code: 'bus-error' });
    expect(await panel.get('cabc')).toBe('off');
  });

  test.each([
    ['brightness', 256],
    ['cabc', 'movie'],
  ])('refuse %s = %s', async (control, value) => {
    const { panel } = await up();
    await expect(panel.set(control, value)).rejects.toMatchObject({ code: 'bad-value' });
  });
});

describe('the model', () => {
  /** The guard is the only reader of the time, and finds it over whenever it looks. */
  const withoutGuard = (need, clock) =>
    need === 'clock' ? { ...clock, nowUs: () => clock.nowUs() * 1000 } : clock;

  test.each([
    ['short waits of 5 ms', mistakes.shortDelay(5000), 'short-delay'],
    ['short waits of 50 ms', mistakes.shortDelay(50_000), 'short-delay'],
    ['a short wait in reset', mistakes.shortDelay(100_000), 'short-delay'],
    ['a short wait before sleep out', mistakes.shortDelay(120_000), 'short-delay'],
    ['a skipped sleep guard', withoutGuard, 'short-delay'],
    ["the board's SPI mode", mistakes.spiMode(0), 'wrong-spi-mode'],
    ['a skipped reset', mistakes.stuckGpio('reset', 1), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 0), 'traffic-in-reset'],
    [
      'data without its ninth bit',
      mistakes.spiWords((words) => words.map((word) => word & 0xff)),
      'bad-frame',
    ],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(dts, { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });
});
