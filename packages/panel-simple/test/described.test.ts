import { isError } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, violationsOf } from '../../../test/support/bench.js';
import {
  driversWithMistake,
  fakePackage,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { lightPanel, node, panelDts, timingNode, WVGA } from './panels.js';

const LVDS = 'width-mm = <154>; height-mm = <86>; data-mapping = "vesa-24";';
const timing = timingNode(WVGA);

test('the example lights, and recovers from the failure of any one operation', async () => {
  await expectRecoveryFromEachFault(() => readExample('panel-simple'));
});

describe('panel-dpi', () => {
  test('takes its one mode from the typical figures, and has no format', async () => {
    const own = timingNode({ ...WVGA, 'hfront-porch': '1 0 99', 'hsync-active': 0, 'vsync-active': 7 });
    const bench = await lightPanel(
      'panel-dpi',
      `data-mapping = "vesa-24"; width-mm = <154>; rotation = <270>; ${own}`,
    );
    expect(bench.output).toMatchObject({ state: 'on', id: 'DPI-1', busFormat: 'FIXED', busFlags: [] });
    expect(bench.output.display).toMatchObject({ widthMm: 154, heightMm: undefined, rotationDegrees: 270 });
    expect(bench.output.modes).toEqual([
      {
        ...{ clockKHz: 33_260, hactive: 800, hfrontPorch: 0, hsyncLen: 128, hbackPorch: 88, hsync: 'low' },
        ...{ vactive: 480, vfrontPorch: 10, vsyncLen: 2, vbackPorch: 33, vsync: 'high', preferred: true },
      },
    ]);
    await expectCleanClose(bench);
  });

  test.each([
    ['<0x1024>', 'BGR666_1X24_CPADHI', []],
    ['<0>', 'FIXED', []],
    ['<0x9999>', 'FIXED', ['bus-format-ignored']],
    ['"rgb888"', 'FIXED', ['bus-format-ignored']],
  ])('reads bus-format = %s as %s', async (value, busFormat, codes) => {
    const bench = await lightPanel('panel-dpi', `bus-format = ${value}; ${timing}`);
    expect(bench.output).toMatchObject({ state: 'on', busFormat });
    expect(bench.output.problems.map(({ code }) => code)).toEqual(codes);
    await expectCleanClose(bench);
  });

  test.each([
    [{ 'de-active': 0 }, ['de-low']],
    [{ 'de-active': 1, 'pixelclk-active': 1 }, ['de-high', 'pixdata-sample-negedge', 'sync-sample-negedge']],
    [{ 'pixelclk-active': 0 }, ['pixdata-sample-posedge', 'sync-sample-posedge']],
    [{ 'pixelclk-active': 0, 'syncclk-active': 1 }, ['pixdata-sample-posedge', 'sync-sample-negedge']],
    [{ 'syncclk-active': 0 }, ['sync-sample-posedge']],
  ])('makes of %o the flags %o', async (more, flags) => {
    const { output } = await lightPanel('panel-dpi', timingNode({ ...WVGA, ...more }));
    expect(output.busFlags).toEqual(flags);
  });

  test('copies the scanning to the mode', async () => {
    const interlaced = await lightPanel(
      'panel-dpi',
      timingNode({ ...WVGA, interlaced: true, doubleclk: true }),
    );
    expect(interlaced.output.mode).toMatchObject({ interlaced: true, doubleClock: true });
    const doubled = await lightPanel('panel-dpi', timingNode({ ...WVGA, doublescan: true }));
    expect(doubled.output.problems).toMatchObject([{ code: 'no-doublescan' }]);
  });

  test('needs no supply, enable line or backlight', async () => {
    const bench =
      openBench(`/ { panel { compatible = "panel-dpi"; ${timing} port { panel_in: endpoint {}; }; }; };
      ${link('soc_out', 'panel_in')}`);
    await bench.board.up();
    expect(bench.board.outputs[0].state).toBe('on');
    await expectCleanClose(bench);
  });
});

describe('panel-lvds', () => {
  test.each([
    ['jeida-18', 'RGB666_1X7X3_SPWG', 6],
    ['jeida-24', 'RGB888_1X7X4_JEIDA', 8],
    ['vesa-24', 'RGB888_1X7X4_SPWG', 8],
    ['jeida-30', 'RGB101010_1X7X5_JEIDA', 10],
    ['vesa-30', 'RGB101010_1X7X5_SPWG', 10],
  ])('takes %s as %s', async (mapping, busFormat, bitsPerColor) => {
    const bench = await lightPanel('panel-lvds', LVDS.replace('vesa-24', mapping) + timing);
    expect(bench.output).toMatchObject({
      state: 'on',
      id: 'LVDS-1',
      busFormat,
      busFlags: ['data-msb-to-lsb'],
    });
    expect(bench.output.display).toMatchObject({ widthMm: 154, heightMm: 86, bitsPerColor });
    await expectCleanClose(bench);
  });

  test('adds data-mirror to the flags of its timing', async () => {
    const { output } = await lightPanel(
      'panel-lvds',
      `${LVDS} data-mirror; ${timingNode({ ...WVGA, 'de-active': 1 })}`,
    );
    expect(output.busFlags).toEqual(['de-high', 'data-lsb-to-msb']);
  });

  test('holds reset at 1, leaves the DDC bus alone, and powers down when it is removed', async () => {
    const bench = await lightPanel(
      'panel-lvds',
      `${LVDS} reset-gpios = <&gpio 3 0>; ddc-i2c-bus = <&ddc>; ${timing}`,
    );
    await expectCleanClose(bench);
    const own = bench.trace.filter((event) => event.node === node);
    expect(own.map(({ op, name = op, on, value }) => `${name} ${on ?? value}`)).toEqual([
      ...['enable 0', 'reset 1', 'power true', 'enable 1', 'backlight true'],
      ...['backlight false', 'enable 0', 'power false'],
    ]);
  });
});

test.each([
  ['panel-dpi', '', 'missing-property', 'panel-timing'],
  ['panel-dpi', 'display-timings { };', 'missing-property', 'move the native timing'],
  ['panel-dpi', timingNode({ ...WVGA, 'vsync-len': undefined }), 'missing-property', 'vsync-len'],
  ['panel-dpi', timingNode({ ...WVGA, hactive: '800 800' }), 'bad-property', 'hactive is 8 bytes long'],
  ['panel-dpi', timingNode({ ...WVGA, vactive: 0 }), 'bad-property', 'vactive is 0'],
  [
    'panel-dpi',
    timingNode({ ...WVGA, 'clock-frequency': 33 }),
    'implausible-refresh',
    'clock-frequency is 33 Hz',
  ],
  ['panel-dpi', timingNode({ ...WVGA, 'de-active': true }), 'bad-property', 'de-active is 0 bytes long'],
  ['panel-dpi', `rotation = <45>; ${timing}`, 'bad-property', 'rotation is 45'],
  ['auo,g121ean01', 'rotation = <360>;', 'bad-property', 'rotation is 360'],
  ['panel-lvds', LVDS, 'missing-property', 'panel-timing'],
  ['panel-lvds', LVDS.replace('width-mm = <154>;', '') + timing, 'missing-property', 'width-mm'],
  ['panel-lvds', LVDS.replace('height-mm = <86>;', '') + timing, 'missing-property', 'height-mm'],
  ['panel-lvds', LVDS.replace(/data-mapping.*/, '') + timing, 'missing-property', 'data-mapping'],
  ['panel-lvds', LVDS.replace('vesa-24', '__proto__') + timing, 'bad-property', 'one of jeida-18'],
])('a wrong %s moves no pin (%#)', async (compatible, more, code, text) => {
  const { output, trace } = await lightPanel(compatible, more);
  expect([output.state, output.problems.filter(isError)]).toMatchObject(['failed', [{ code }]]);
  expect(JSON.stringify(output.problems)).toContain(text);
  expect(trace).toEqual([]);
});

describe('the model', () => {
  test.each([
    ['a supply that is left off', mistakes.skippedSupply('power')],
    ['an enable line that comes before power', mistakes.stuckGpio('enable', 1)],
    ['video at a panel that is not enabled', mistakes.stuckGpio('enable', 0)],
  ])('catches %s', async (_, mistake) => {
    const drivers = driversWithMistake('panel-simple', mistake);
    expect(await violationsOf(panelDts('auo,g121ean01'), { drivers })).toContain('wrong-order');
  });

  test.each([
    ['another size', (video) => ({ ...video, mode: { ...video.mode, hactive: 400 } })],
    ['half the clock', (video) => ({ ...video, mode: { ...video.mode, clockKHz: 16_630 } })],
    ['the other bit order', (video) => ({ ...video, format: 'RGB888_1X7X4_JEIDA' })],
  ])("catches %s than the node's", async (_, spoil) => {
    const Model = class {
      output = (video) => video && spoil(video);
    };
    const bridge = fakePackage({ compatible: ['test,spoiler'], role: 'bridge' }, class {}, Model);
    const dts = `${panelDts('panel-lvds', LVDS + timing)}
      / { bridge { compatible = "test,spoiler"; ${ports('bridge')} }; };
      ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_in')}`;
    expect(await violationsOf(dts, { drivers: workspaceDrivers(bridge) })).toContain('wrong-video');
  });
});
