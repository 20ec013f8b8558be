import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { parseOverlay } from '@firstlight/devicetree';
import { isError } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench, openBoard, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { boardDts, bringUp, MODE, node } from './board.js';

const fileAt = (path) => fileURLToPath(new URL(path, import.meta.url));
const DUAL = ['odd', 'even'];

describe('the recordings', () => {
  const files = readdirSync(fileAt('../../../test/fixtures/traces')).filter((file) =>
    /^sn65dsi8[34]-\d/.test(file),
  );
  const MAPPINGS = {
    RGB666_1X7X3_SPWG: 'jeida-18',
    RGB888_1X7X4_JEIDA: 'jeida-24',
    RGB888_1X7X4_SPWG: 'vesa-24',
    FIXED: '',
  };
  const isPoll = ({ write, read }) => write?.[0] === 0x0a && read !== undefined;
  const dtsOf = ({ compatible, phases, dsiLanes, lvdsLink, outputBusFormat, mode }) =>
    boardDts({
      ...{ compatible, mode, lanes: dsiLanes, mapping: MAPPINGS[outputBusFormat] },
      address: phases[3].events.at(-2).addr,
      pixels: lvdsLink === 'single' ? [''] : lvdsLink.split('-').slice(1),
    });

  test('are seven that succeed', () => expect(files).toHaveLength(7));

  test.each(files)('%s', async (file) => {
    const recording = readRecording(file);
    const [, , , preEnable, enable] = recording.phases;
    const chip = {
      readsUntilLock: preEnable.events.filter(isPoll).length,
      startErrors: enable.events[0].read[0],
    };
    const { setup } = await replay(recording, {
      dts: dtsOf(recording),
      node,
      isPoll,
      models: { [node]: chip },
    });
    expect(setup.states[0].output.format).toBe(recording.outputBusFormat);
    expect(setup.link).toEqual({ format: 'RGB888_1X24', flags: expect.arrayContaining(recording.busFlags) });
  });

  test('sn65dsi83-pll-failure.json', async () => {
    const recording = readRecording('sn65dsi83-pll-failure.json');
    const departures = {
      'pre-enable fails and does the work of disable, and neither enable nor disable follows': (phases) => {
        const [, disable] = phases.splice(4, 2);
        phases[3].events.push(...disable.events);
        phases[3].result = 'error';
      },
    };
    const dts = boardDts({ ...recording, address: 0x2d });
    await replay(recording, {
      dts,
      node,
      isPoll,
      departures,
      models: { [node]: { readsUntilLock: Infinity } },
    });
  });
});

test.each(['../example.dts', '../../../examples/lvds-kiosk.dts'])(
  '%s lights, and recovers from the failure of any one operation',
  (path) => expectRecoveryFromEachFault(() => readDeviceTree(fileAt(path))),
);

test('the kiosk example runs on two links, and can be dimmed', async () => {
  const bench = openBoard(readDeviceTree(fileAt('../../../examples/lvds-kiosk.dts')));
  await bench.board.up();
  const { outputs } = bench.board;
  expect(outputs).toMatchObject([{ id: 'LVDS-1', state: 'on', problems: [], mode: { clockKHz: 141_860 } }]);
  expect(bench.host.model('/soc/i2c@5000/bridge@2c').registers[0x18]).toBe(0x0c);
  await outputs[0].dimmer.set('brightness', 7);
  expect(bench.trace.findLast(({ op }) => op === 'pwm')).toMatchObject({ dutyNs: 50_000 });
  await expectCleanClose(bench);
});

test('asks its host for burst video without blanking packets', async () => {
  const { board, host } = openBench(boardDts({ lanes: 3 }));
  const asked = [];
  host.kernelDsiHost = () => ({ attach: (peripheral) => asked.push(peripheral), detach: () => {} });
  await board.up();
  const flags = ['video', 'burst', 'no-hfp', 'no-hbp', 'no-hsa', 'no-eot'];
  expect(asked).toEqual([{ node, channel: 0, lanes: 3, format: 'RGB888', flags }]);
});

test('a PLL that does not lock fails the output after 100 ms, with the supply released once', async () => {
  const bench = await bringUp(boardDts(), {
    busTime: false,
    models: { [node]: { readsUntilLock: Infinity } },
  });
  expect(bench.output).toMatchObject({ state: 'failed', problems: [{ code: 'pll-not-locked', node }] });
  await expectCleanClose(bench);
  const polls = bench.trace.filter(({ read }) => read);
  expect(polls.at(-1).t - polls[0].t).toBe(100_000);
  expect(bench.trace.filter(({ op }) => op === 'supply').map(({ on }) => on)).toEqual([true, false]);
});

test.each([
  ['no enable line or supply', ''],
  ['only a supply', 'vcc-supply = <&vcc>;'],
  ['an active-low enable line', 'enable-gpios = <&gpio 1 1>;', [{ code: 'line-polarity' }]],
])(
  'with %s, lights again after being switched off and after being bound anew',
  async (_, wires, problems = []) => {
    const bench = await bringUp(boardDts({ wires }));
    await bench.output.off();
    await bench.output.on();
    await bench.board.unbind(node);
    await bench.board.bind(node);
    expect(bench.output).toMatchObject({ state: 'on', problems });
    await expectCleanClose(bench);
  },
);

test('sees a dual-link panel that an overlay brings while it is bound', async () => {
  const dts = `${boardDts({ pixels: DUAL })} &{/panel} { status = "disabled"; };`;
  const bench = await bringUp(dts);
  expect(bench.output.state).not.toBe('on');
  await bench.board.applyOverlay(parseOverlay('/dts-v1/; /plugin/; &{/panel} { status = "okay"; };'));
  await bench.board.settled();
  expect([bench.board.outputs[0].state, bench.register(0x18)]).toEqual(['on', 0x0c]);
  await expectCleanClose(bench);
});

test.each([
  ['ti,sn65dsi83', DUAL],
  ['ti,sn65dsi84', ['odd', 'odd']],
  ['ti,sn65dsi84', ['odd', '']],
  ['ti,sn65dsi84', ['even']],
])('%s with panel ports %o uses one link', async (compatible, pixels) => {
  const bench = await bringUp(boardDts({ compatible, pixels }));
  expect([bench.output.state, bench.register(0x18), bench.register(0x1a)]).toEqual(['on', 0x18, 0x03]);
  await expectCleanClose(bench);
});

test('makes DE active low for a panel that asks for it', async () => {
  expect((await bringUp(boardDts({ deActive: 0 }))).register(0x18)).toBe(0x98);
});

test.each([
  [{ mapping: '' }, {}, 'assumed-bus-format', 'vesa-24'],
  [{}, { lastingErrors: 0x41 }, 'dsi-link-errors', '0x41, CRC, PLL unlocked'],
])('lights with a warning on board %o and chip %o', async (board, chip, code, text) => {
  const { output } = await bringUp(boardDts(board), { models: { [node]: chip } });
  expect(output).toMatchObject({ state: 'on', problems: [{ code, message: expect.stringContaining(text) }] });
});

test.each([
  [4, [''], 'clockKHz', 25_000, -1, 'clock-too-low'],
  [4, DUAL, 'clockKHz', 50_000, -1, 'clock-too-low'],
  [1, [''], 'clockKHz', 41_666, 1, 'clock-too-high'],
  [2, [''], 'clockKHz', 83_333, 1, 'clock-too-high'],
  [3, DUAL, 'clockKHz', 125_000, 1, 'clock-too-high'],
  [4, [''], 'clockKHz', 154_000, 1, 'clock-too-high'],
  [4, DUAL, 'clockKHz', 166_666, 1, 'clock-too-high'],
  [4, [''], 'hfrontPorch', 255, 1, 'timing-too-large'],
  [4, [''], 'hbackPorch', 255, 1, 'timing-too-large'],
  [4, DUAL, 'hfrontPorch', 511, 1, 'timing-too-large'],
  [4, DUAL, 'hbackPorch', 511, 1, 'timing-too-large'],
  [4, DUAL, 'vfrontPorch', 255, 1, 'timing-too-large'],
  [4, DUAL, 'vbackPorch', 255, 1, 'timing-too-large'],
  [4, [''], 'hsyncLen', 65_535, 1, 'timing-too-large'],
])('on %i lanes and links %o, the limit of %s is %i', async (lanes, pixels, figure, limit, step, code) => {
  const withFigure = (value) => bringUp(boardDts({ lanes, pixels, mode: { ...MODE, [figure]: value } }));
  const within = await withFigure(limit);
  expect(within.output.state).toBe('on');
  await expectCleanClose(within);
  const beyond = await withFigure(limit + step);
  expect(beyond.output.problems.filter(isError)).toMatchObject([
    { code, node, expected: expect.stringContaining(`${limit}`) },
  ]);
  expect(beyond.trace.filter(({ op }) => op === 'supply' || op === 'i2c')).toEqual([]);
});

describe('termination and swing', () => {
  const swing = (line, min, max) => `ti,lvds-vod-swing-${line}-microvolt = <${min * 1000} ${max * 1000}>;`;
  const OHMS_100 = 'ti,lvds-termination-ohms = <100>;';
  const endpoints = (a, b = '') => `${boardDts({ pixels: DUAL })} &chip_2 { ${a} }; &chip_3 { ${b} };`;

  test.each([
    ['data-lanes = <1>;', '', 0x05, 0x03],
    [OHMS_100, '', 0x05, 0x01],
    ['', OHMS_100, 0x05, 0x02],
    [swing('data', 200, 600) + swing('clock', 200, 600), '', 0x0d, 0x03],
    [swing('data', 150, 600), swing('clock', 195, 334), 0x02, 0x03],
    [swing('data', 180, 313) + OHMS_100, swing('data', 216, 600) + OHMS_100, 0x02, 0x00],
  ])('"%s" on A and "%s" on B', async (a, b, swings, terminations) => {
    const { output, register } = await bringUp(endpoints(a, b));
    expect([output.state, register(0x19), register(0x1a)]).toEqual(['on', swings, terminations]);
  });

  test.each([
    [endpoints('ti,lvds-termination-ohms = <50>;'), 'bad-property', '100 or 200'],
    [endpoints('', swing('data', 200, 300)), 'bad-property', 'no LVDS swing'],
    [endpoints(swing('clock', 600, 200)), 'bad-property', 'a minimum and a maximum'],
    [endpoints('ti,lvds-vod-swing-data-microvolt = <200000>;'), 'bad-property', 'a minimum and a maximum'],
    [boardDts({ lanes: 5 }), 'bad-property', '5 lanes'],
    [boardDts({ lanes: 0 }), 'bad-property', '0 lanes'],
    [`${boardDts()} &chip_0 { /delete-property/ data-lanes; };`, 'missing-property', 'data-lanes'],
  ])('a wrong endpoint moves no pin (%#)', async (dts, code, text) => {
    const { output, trace } = await bringUp(dts);
    expect(output.problems.filter(isError)).toMatchObject([{ code, message: expect.stringContaining(text) }]);
    expect(trace).toEqual([]);
  });
});

describe('the model', () => {
  const flipped = (register, bits) => (need, i2c) =>
    need === 'i2c'
      ? {
          ...i2c,
          write: (bytes) => i2c.write(bytes[0] === register ? bytes.with(1, bytes[1] ^ bits) : bytes),
        }
      : i2c;
  const shortWait = (index) => (need, clock) => {
    let waits = 0;
    return need === 'clock'
      ? { ...clock, delayMs: (ms) => clock.delayMs(waits++ === index ? ms / 2 : ms) }
      : clock;
  };

  test.each([
    ['a short wait after enabling', shortWait(1), 'short-delay'],
    ['a short wait for the PLL', shortWait(2), 'short-delay'],
    ['a short wait after the soft reset', shortWait(3), 'short-delay'],
    ['a short wait before power goes', shortWait(5), 'short-delay'],
    ['an enable line that stays high', mistakes.stuckGpio('enable', 1), 'wrong-order'],
    ['an enable line that stays low', mistakes.stuckGpio('enable', 0), 'traffic-in-reset'],
    ['a supply that is left off', mistakes.skippedSupply('vcc'), 'unpowered-traffic'],
    ['a soft reset before the PLL', flipped(0x09, 1), 'wrong-order'],
    ['a wrong clock range', flipped(0x0a, 0x04), 'wrong-video'],
    ['a wrong divider', flipped(0x0b, 0x08), 'wrong-video'],
    ['a wrong lane count', flipped(0x10, 0x08), 'wrong-video'],
    ['a wrong DSI clock', flipped(0x12, 0x01), 'wrong-video'],
    ['one link instead of two', flipped(0x18, 0x10), 'wrong-video'],
    ['a wrong sync polarity', flipped(0x18, 0x40), 'wrong-video'],
    ['two channels that differ', flipped(0x18, 0x01), 'wrong-video'],
    ['the other bit order, which the panel notices', flipped(0x18, 0x03), 'wrong-video'],
    ['swapped links', flipped(0x1a, 0x40), 'wrong-video'],
    ['a wrong porch', flipped(0x34, 0x01), 'wrong-video'],
  ])('catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-sn65dsi83', mistake);
    expect(await violationsOf(boardDts({ pixels: DUAL }), { drivers, busTime: false })).toContain(code);
  });
});
