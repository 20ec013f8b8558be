import { parseDts } from '@firstlight/devicetree';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { expectCleanClose, link, openBench, ports, rail, violationsOf } from '../../../test/support/bench.js';
import {
  driversWithMistake,
  fakePackage,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import LvdsCodec, { Thc63lvd1024 } from '../src/index.js';

const node = '/codec';
const THC = 'thine,thc63lvd1024';
const wiresOf = (compatible) =>
  `powerdown-gpios = <&gpio 1 1>; ${compatible === THC ? 'vcc-supply = <&vcc>; oe-gpios = <&gpio 2 0>;' : 'power-supply = <&vcc>;'}`;
const WITH_FLAGS = ['de-high', 'pixdata-sample-negedge', 'sync-sample-negedge'];

const panel = (clockKHz = 33_260) => `compatible = "panel-dpi"; panel-timing {
  clock-frequency = <${clockKHz * 1000}>; hactive = <800>; hfront-porch = <40>; hsync-len = <128>; hback-porch = <88>;
  vactive = <480>; vfront-porch = <10>; vsync-len = <2>; vback-porch = <33>; de-active = <1>; pixelclk-active = <1>;
};`;

function boardDts(compatible, { more = '', wires = wiresOf(compatible), sink = panel() } = {}) {
  const output = compatible === THC ? 2 : 1;
  return `${rail('vcc', 0)} / {
      codec { compatible = "${compatible}"; ${wires} ${more} ${ports('codec', output === 2 ? [0, 1, 2] : [0, 1])} };
      sink { ${sink} port { sink_in: endpoint {}; }; };
    };
    ${link('soc_out', 'codec_0')} ${link(`codec_${output}`, 'sink_in')}`;
}

async function bringUp(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

test('the example lights, and recovers from the failure of any one operation', () =>
  expectRecoveryFromEachFault(() => readExample('driver-lvds-codec')));

const CODEC_STEPS = [
  'probe powerdown 1',
  'enable power true',
  'enable powerdown 0',
  'disable powerdown 1',
  'disable power false',
];
const THC_STEPS = [
  ...['probe oe 0', 'probe powerdown 1', 'enable vcc true', 'enable powerdown 0', 'enable oe 1'],
  ...['disable oe 0', 'disable powerdown 1', 'disable vcc false'],
];

describe.each([
  ['lvds-encoder', 'LVDS', 'RGB888_1X24', CODEC_STEPS],
  ['thine,thc63lvdm83d', 'LVDS', 'RGB888_1X24', CODEC_STEPS],
  ['lvds-decoder', 'DPI', 'FIXED', CODEC_STEPS],
  [THC, 'DPI', 'FIXED', THC_STEPS],
])('%s', (compatible, type, busFormat, steps) => {
  test("follows its sequence, and passes the panel's flags on", async () => {
    const bench = await bringUp(boardDts(compatible));
    expect(bench.output).toMatchObject({ state: 'on', plan: { type }, busFormat, busFlags: WITH_FLAGS });
    await expectCleanClose(bench);
    const own = bench.trace.filter((event) => event.node === node);
    expect(own.map(({ phase, name, value, on }) => `${phase} ${name} ${value ?? on}`)).toEqual(steps);
  });

  test('needs no pin or supply, and may lead to something other than a panel', async () => {
    const socket = fakePackage(
      { compatible: ['test,socket'], role: 'connector', connectorType: 'VGA' },
      class {},
    );
    const bench = await bringUp(boardDts(compatible, { wires: '', sink: 'compatible = "test,socket";' }), {
      drivers: workspaceDrivers(socket),
    });
    expect(bench.output).toMatchObject({ id: 'VGA-1', state: 'on' });
    await expectCleanClose(bench);
  });

  test('stays powered down, and releases nothing, if its supply fails', async () => {
    const bench = openBench(boardDts(compatible));
    bench.host.injectFault(
      ({ kind, action, address }) => kind === 'gpio' && action === 'set' && address === 0,
    );
    await bench.board.up();
    expect(bench.board.outputs[0].state).toBe('failed');
    const own = bench.trace.filter((event) => event.node === node && event.phase !== 'probe');
    expect(own).toMatchObject([{ op: 'supply', on: true, error: true }]);
  });

  test.each([
    [
      'a supply that is left off',
      mistakes.skippedSupply(compatible === THC ? 'vcc' : 'power'),
      'wrong-order',
    ],
    ['a power-down that ends before power', mistakes.stuckGpio('powerdown', 0), 'wrong-order'],
    ['a power-down that never ends', mistakes.stuckGpio('powerdown', 1), 'no-picture'],
  ])('has a model that catches %s', async (_, mistake, code) => {
    const drivers = driversWithMistake('driver-lvds-codec', mistake);
    expect(await violationsOf(boardDts(compatible), { drivers })).toContain(code);
  });
});

test('an LVDS panel behind a decoder is a DPI output', async () => {
  const { output } = await bringUp(boardDts('lvds-decoder', { sink: 'compatible = "auo,g121ean01";' }));
  expect(output).toMatchObject({ id: 'DPI-1', state: 'on' });
});

test.each([
  ['lvds-encoder', 1, 'pixdata-sample-posedge'],
  ['lvds-encoder', 0, 'pixdata-sample-negedge'],
  ['lvds-decoder', 1, 'pixdata-sample-negedge'],
])('%s with pclk-sample %i asks for %s, and keeps the other flags', async (compatible, value, edge) => {
  const bench = await bringUp(boardDts(compatible, { more: `pclk-sample = <${value}>;` }));
  expect(bench.output.busFlags.toSorted()).toEqual(['de-high', edge, 'sync-sample-negedge']);
  await expectCleanClose(bench);
});

test.each([
  ['data-mapping = "jeida-18";', 'RGB666_1X7X3_SPWG', []],
  ['data-mapping = "jeida-24";', 'RGB888_1X7X4_JEIDA', []],
  ['data-mapping = "vesa-24";', 'RGB888_1X7X4_SPWG', []],
  ['', 'FIXED', ['assumed-bus-format']],
])('a decoder with "%s" takes %s', async (mapping, busFormat, warnings) => {
  const bench = await bringUp(`${boardDts('lvds-decoder')} &codec_0 { ${mapping} };`);
  expect(bench.output).toMatchObject({ state: 'on', busFormat });
  expect(bench.output.problems.map(({ code }) => code)).toEqual(warnings);
  await expectCleanClose(bench);
});

test.each([
  ['data-mapping', `${boardDts('lvds-decoder')} &codec_0 { data-mapping = "vesa-18"; };`],
  ['pclk-sample', boardDts('lvds-encoder', { more: 'pclk-sample = <2>;' })],
])('a wrong %s moves no pin', async (property, dts) => {
  const { output, trace } = await bringUp(dts);
  expect(output.problems).toMatchObject([
    { code: 'bad-property', message: expect.stringContaining(property) },
  ]);
  expect(trace).toEqual([]);
});

test('a decoder without an input endpoint is refused', () => {
  const tree = parseDts('/dts-v1/; / { decoder { }; };');
  expect(() => new LvdsCodec(tree.find('/decoder'), 'lvds-decoder')).toThrow('port@0 is missing');
});

describe('the THC63LVD1024', () => {
  const secondLink = (status) => `&dsi { status = "${status}"; }; ${link('dsi_out', 'codec_1')}`;

  test.each([
    ['one link', '', 8000, -1, 'clock-too-low'],
    ['one link', '', 135_000, 1, 'clock-too-high'],
    ['a second link from a disabled device', secondLink('disabled'), 135_000, 1, 'clock-too-high'],
    ['two links', secondLink('okay'), 40_000, -1, 'clock-too-low'],
    ['two links', secondLink('okay'), 150_000, 1, 'clock-too-high'],
  ])('has its clock limits on %s (%#)', async (_, more, limitKHz, step, code) => {
    const within = await bringUp(boardDts(THC, { sink: panel(limitKHz) }) + more);
    expect(within.output.state).toBe('on');
    await expectCleanClose(within);
    const beyond = await bringUp(boardDts(THC, { sink: panel(limitKHz + step) }) + more);
    expect(beyond.output.problems).toContainEqual(expect.objectContaining({ code, node }));
  });

  test.each([
    [1, 'wrong-order'],
    [0, 'no-picture'],
  ])('has a model that catches an output enable stuck at %i', async (level, code) => {
    const drivers = driversWithMistake('driver-lvds-codec', mistakes.stuckGpio('oe', level));
    expect(await violationsOf(boardDts(THC), { drivers })).toContain(code);
  });
});

test.each([
  ['the wrong pixel edge', boardDts('lvds-encoder', { more: 'pclk-sample = <1>;' }), 'check', undefined],
  [
    'the other bit order',
    `${boardDts('lvds-decoder')} &codec_0 { data-mapping = "jeida-24"; };`,
    'inputFormats',
    ['RGB888_1X7X4_SPWG'],
  ],
  ['a clock out of range', boardDts(THC, { sink: panel(140_000) }), 'modeValid', undefined],
])('the models catch %s', async (_, dts, hook, answer) => {
  const Driver = hook === 'modeValid' ? Thc63lvd1024 : LvdsCodec;
  const spy = vi.spyOn(Driver.prototype, hook).mockReturnValue(answer);
  onTestFinished(() => spy.mockRestore());
  expect(await violationsOf(dts)).toContain('wrong-video');
});
