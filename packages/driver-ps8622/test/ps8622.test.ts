import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, rail } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/bridge';
const LINES = 'sleep-gpios = <&gpio 1 0>; reset-gpios = <&gpio 2 0>;';
const TIMING = `panel-timing {
  clock-frequency = <70700000>; hactive = <1366>; hfront-porch = <40>; hsync-len = <40>; hback-porch = <32>;
  vactive = <768>; vfront-porch = <10>; vsync-len = <12>; vback-porch = <6>; hsync-active = <0>; vsync-active = <0>;
};`;

function boardDts({
  compatible = 'parade,ps8622',
  address = 0x08,
  wires = `${LINES} vdd12-supply = <&vdd>;`,
  more = '',
  panelType = 'panel-dpi',
  panel = '',
} = {}) {
  return `${rail('vdd', 0)}
    &i2c { bridge: bridge { compatible = "${compatible}"; reg = <${address}>; ${wires} ${more} ${ports('chip')} }; };
    / { panel { compatible = "${panelType}"; ${panel} ${TIMING} port { panel_in: endpoint {}; }; }; };
    ${link('soc_out', 'chip_1')} ${link('chip_0', 'panel_in')}`;
}

async function bringUp(board, options = {}) {
  const bench = openBench(boardDts(board), { busTime: false, ...options });
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0], chip: bench.host.model(node) };
}

const changesOf = (trace, name) =>
  trace.filter((event) => event.name === name).map(({ value, on }) => value ?? on);

test.each([
  ['ps8622.json', {}],
  ['ps8622-ps8625-external-pwm.json', { address: 0x48, more: 'lane-count = <2>; use-external-pwm;' }],
])('reproduces %s', async (file, board) => {
  const recording = readRecording(file);
  const { setup } = await replay(recording, {
    dts: boardDts({ compatible: recording.compatible, ...board }),
    node,
  });
  expect(setup).toMatchObject({ mode: recording.mode, link: { format: 'FIXED', flags: recording.busFlags } });
});

test('the example lights, and recovers from the failure of any one operation', () =>
  expectRecoveryFromEachFault(() => readExample('driver-ps8622')));

test('with a supply that is always on, lights again after being switched off and after being bound anew', async () => {
  const bench = await bringUp({ wires: LINES });
  await bench.output.off();
  await bench.output.on();
  await bench.board.unbind(node);
  await bench.board.bind(node);
  expect(bench.output).toMatchObject({ id: 'LVDS-1', state: 'on', problems: [] });
  await expectCleanClose(bench);
});

test('ends the set-up at the first failed write, and powers down', async () => {
  const bench = openBench(boardDts());
  bench.host.injectFault(({ kind, address }) => kind === 'i2c' && address === 0x09 && 'nak');
  await bench.board.up();
  expect(bench.board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'i2c-nak', node }] });
  const rest = bench.trace
    .slice(bench.trace.findIndex(({ nak }) => nak) + 1)
    .filter(({ op }) => op !== 'delay');
  expect(rest.filter((event) => event.node === node)).toMatchObject([
    { name: 'sleep', value: 0 },
    { name: 'vdd12', on: false },
    { name: 'reset', value: 0 },
  ]);
  await expectCleanClose(bench);
});

test.each([
  ['parade,ps8622', 'lane-count = <2>;', 0x81, 0x81],
  ['parade,ps8625', 'lane-count = <1>;', 0x82, 0x81],
  ['parade,ps8625', 'lane-count = <4>;', 0x82, 0x82],
  ['parade,ps8625', '', 0x82, 0x82],
])('%s with "%s" sets its lanes', async (compatible, more, most, used) => {
  const { chip } = await bringUp({ compatible, more });
  expect([chip.registers.get(0x102), chip.registers.get(0x121)]).toEqual([most, used]);
});

test.each([
  [{ more: 'lane-count = <0>;' }, 'bad-property', 'lane-count'],
  [{ address: 0x7c }, 'bad-property', 'reg'],
  [{ wires: 'sleep-gpios = <&gpio 1 0>;' }, 'missing-property', 'reset-gpios'],
  [{ wires: 'reset-gpios = <&gpio 2 0>;' }, 'missing-property', 'sleep-gpios'],
])('moves no pin with %o', async (board, code, property) => {
  const { output, trace } = await bringUp(board);
  expect(output.problems).toContainEqual(
    expect.objectContaining({ code, message: expect.stringContaining(property) }),
  );
  expect(trace).toEqual([]);
});

test('warns of a panel that cannot read its 18 bits', async () => {
  const { output } = await bringUp({
    panelType: 'panel-lvds',
    panel: 'data-mapping = "vesa-24"; width-mm = <1>; height-mm = <1>;',
  });
  expect(output).toMatchObject({
    state: 'on',
    problems: [{ code: 'wrong-bus-format', severity: 'warning' }],
  });
});

describe('the reset window', () => {
  /** The first `times` waits for the supply take `ms` instead. */
  const heldUp = (ms, times) => (need, clock) =>
    need === 'clock'
      ? { ...clock, delayMs: (asked) => clock.delayMs(asked === 13 && times-- > 0 ? ms : asked) }
      : clock;
  const withMistake = (mistake) => bringUp({}, { drivers: driversWithMistake('driver-ps8622', mistake) });

  test.each([
    [30, 1, [true]],
    [31, 1, [true, false, true]],
    [31, 2, [true, false, true, false, true]],
  ])('after a wait of %i ms, %i times, is met on a fresh start', async (ms, times, supply) => {
    const bench = await withMistake(heldUp(ms, times));
    expect([bench.output.state, changesOf(bench.trace, 'vdd12')]).toEqual(['on', supply]);
    await expectCleanClose(bench);
  });

  test('fails the output after three misses, without ever releasing reset late', async () => {
    const bench = await withMistake(heldUp(45, 3));
    expect(bench.output.problems).toMatchObject([
      { code: 'missed-reset-window', message: expect.stringContaining('45 ms') },
    ]);
    expect(changesOf(bench.trace, 'reset').slice(1)).not.toContain(1);
    expect(changesOf(bench.trace, 'vdd12').at(-1)).toBe(false);
    await bench.output.on();
    await expectCleanClose(bench);
  });

  test('counts the time that the reset line itself takes', async () => {
    const slow =
      '/ { slow: delay { compatible = "gpio-delay"; gpio-controller; #gpio-cells = <3>; gpios = <&gpio 2 0>; }; };';
    const bench = openBench(
      slow + boardDts({ wires: 'sleep-gpios = <&gpio 1 0>; reset-gpios = <&slow 0 18000 0>;' }),
    );
    await bench.board.up();
    expect(bench.board.outputs[0].problems).toMatchObject([{ code: 'missed-reset-window' }]);
    await expectCleanClose(bench);
  });

  test('is guarded by the model, against a driver that does not look at the clock', async () => {
    const late = heldUp(31, 1);
    const { host } = await withMistake((need, clock) =>
      need === 'clock' ? { ...late(need, clock), nowUs: () => 0 } : clock,
    );
    expect(host.violations).toMatchObject([{ code: 'long-delay' }]);
  });
});

describe('the backlight', () => {
  const levelsOf = (trace) =>
    trace.filter(({ write }) => write?.[0] === 0xa7).map(({ phase, write }) => `${phase} ${write[1]}`);

  test('is dark until the panel that names it switches it on, and dark again first', async () => {
    const bench = await bringUp({ panel: 'backlight = <&bridge>;' });
    await bench.output.dimmer.set('brightness', 40);
    expect(bench.chip.brightness).toBe(40);
    await bench.output.off();
    await bench.output.dimmer.set('brightness', 90);
    await bench.output.on();
    expect(levelsOf(bench.trace)).toEqual([
      ...['pre-enable 0', 'enable 255', expect.stringMatching(/ 40$/), 'disable 0'],
      ...['pre-enable 0', 'enable 90'],
    ]);
    await expectCleanClose(bench);
  });

  test('comes on with the chip where no panel names it, at the level set meanwhile', async () => {
    const bench = await bringUp();
    await bench.output.off();
    await bench.board.device(node).set('brightness', 7);
    await bench.output.on();
    expect(levelsOf(bench.trace)).toEqual(['pre-enable 255', 'pre-enable 7']);
    await expect(bench.board.device(node).set('brightness', 256)).rejects.toMatchObject({
      code: 'bad-value',
    });
    await expectCleanClose(bench);
  });

  test('does not exist with use-external-pwm', async () => {
    const { output, board } = await bringUp({ more: 'use-external-pwm;' });
    expect([output.dimmer, board.device(node).controls]).toEqual([undefined, []]);
  });
});

const rewritten = (rewrite) => (need, i2c) => {
  const transfer = ([message]) => i2c.bus.transfer([{ ...message, write: rewrite(message.write) }]);
  return need === 'i2c' ? { ...i2c, bus: { transfer } } : i2c;
};

test.each([
  ['an early end of reset', mistakes.shortDelay(13_000), 'short-delay'],
  ['a short wait after reset', mistakes.shortDelay(20_000), 'short-delay'],
  ['a short wait for the supply to fall', mistakes.shortDelay(10_000), 'short-delay'],
  ['a short time off', mistakes.shortDelay(500_000), 'short-delay'],
  ['a skipped reset', mistakes.stuckGpio('reset', 1), 'wrong-order'],
  ['a reset line taken at its name', mistakes.stuckGpio('reset', 0), 'traffic-in-reset'],
  ['a chip that is never put to sleep', mistakes.stuckGpio('sleep', 1), 'wrong-order'],
  ['a supply that is left off', mistakes.skippedSupply('vdd12'), 'unpowered-traffic'],
  [
    'HPD before the set-up',
    rewritten(([register, value]) => [register, register === 0xa1 ? 0x91 : value]),
    'wrong-order',
  ],
  [
    'more lanes than the chip has',
    rewritten(([register, value]) => [register, register === 0x21 ? 0x82 : value]),
    'no-picture',
  ],
  ['a longer write', rewritten((bytes) => [...bytes, 0]), 'bad-frame'],
])('the model catches %s', async (_, mistake, code) => {
  const { output, host } = await bringUp({}, { drivers: driversWithMistake('driver-ps8622', mistake) });
  if (output.state === 'on') await output.off().then(() => output.on());
  expect(host.violations.map((violation) => violation.code)).toContain(code);
});

test.each([
  [0x09, ['address-conflict']],
  [0x0a, ['address-conflict']],
  [0x0b, []],
  [0x0c, ['address-conflict']],
])('with another chip at address %d, the problems are %j', async (address, codes) => {
  const neighbour = `&i2c { charger { compatible = "example,charger"; reg = <${address}>; }; };`;
  const { board, trace } = openBench(boardDts() + neighbour);
  await board.up();
  const errors = board.outputs[0].problems.filter(({ severity }) => severity !== 'note');
  expect(errors.map(({ code }) => code)).toEqual(codes);
  expect(trace.some(({ op }) => op === 'i2c')).toBe(codes.length === 0);
});
