import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench } from '../../../test/support/bench.js';
import { LVDS_PANELS } from '../src/table/lvds.js';
import { PARALLEL_PANELS } from '../src/table/parallel.js';
import { objectionTo } from '../src/table/timings.js';
import { lightPanel, node, panelDts, timingNode } from './panels.js';

const readJson = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));
/** Dumped from the compiled table of Linux 6.12. */
const panels = readJson('../../../test/fixtures/simple-panels.json');
const FIGURES = ['h', 'v'].flatMap((axis) =>
  ['active', 'frontPorch', 'syncLen', 'backPorch'].map((name) => axis + name),
);

function typicalMode({ clockHz, hsync, vsync, ...ranges }) {
  const figures = Object.fromEntries(FIGURES.map((name) => [name, ranges[name][1]]));
  return { clockKHz: Math.floor(clockHz[1] / 1000), ...figures, hsync, vsync };
}

test('has the 155 panels of Linux, and the manifest gives each its type', () => {
  const [parallel, lvds] = readJson('../package.json').firstlight.devices;
  expect([parallel.connectorType, lvds.connectorType]).toEqual(['DPI', 'LVDS']);
  expect(parallel.compatible.toSorted()).toEqual([...Object.keys(PARALLEL_PANELS), 'panel-dpi'].sort());
  expect(lvds.compatible.toSorted()).toEqual(Object.keys(LVDS_PANELS).sort());
  expect(Object.keys({ ...PARALLEL_PANELS, ...LVDS_PANELS })).toHaveLength(155);
  expect(panels).toHaveLength(155);
});

test.each(panels)('$compatible lights with its timings, format and delays', async (panel) => {
  const bench = await lightPanel(panel.compatible);
  const { output, trace } = bench;
  const modes = panel.modes ?? panel.timings.map(typicalMode);
  expect(output).toMatchObject({ state: 'on', problems: [], plan: { type: panel.connectorType ?? 'DPI' } });
  expect(new Set(output.modes)).toEqual(
    new Set(modes.length > 1 ? modes : [{ ...modes[0], preferred: true }]),
  );
  expect([output.busFormat, output.busFlags]).toEqual([panel.busFormat ?? 'FIXED', panel.busFlags]);
  expect(output.display).toMatchObject({
    widthMm: panel.widthMm,
    heightMm: panel.heightMm,
    bitsPerColor: panel.bpc ?? undefined,
  });

  await output.off();
  await output.on();
  const steps = trace.filter(
    (event) => event.op === 'video' || (event.node === node && event.op !== 'delay'),
  );
  const [, , enabled, video, lit, dimmed, noVideo, , unpowered, repowered] = steps;
  expect(steps.slice(0, 10).map(({ op, on, value }) => `${op} ${on ?? value}`)).toEqual([
    ...['gpio 0', 'supply true', 'gpio 1', 'video true', 'backlight true'],
    ...['backlight false', 'video false', 'gpio 0', 'supply false', 'supply true'],
  ]);
  const startUpUs = 500;
  expect({
    prepare: (video.t - enabled.t) / 1000,
    enable: (lit.t - video.t) / 1000,
    disable: (noVideo.t - dimmed.t) / 1000,
    unprepare: (repowered.t - startUpUs - unpowered.t) / 1000,
  }).toEqual(panel.delaysMs);
  await expectCleanClose(bench);
});

test("Raspberry Pi's 7-inch panel makes a DSI output", async () => {
  const { output } = await lightPanel('raspberrypi,7inch-dsi", "simple-panel');
  expect(output).toMatchObject({
    id: 'DSI-1',
    state: 'on',
    busFormat: 'RGB888_1X24',
    display: { widthMm: 154, heightMm: 86 },
  });
  expect(['clockKHz', ...FIGURES, 'hsync', 'vsync'].map((name) => output.mode[name])).toEqual([
    30_000,
    800,
    131,
    2,
    45,
    480,
    7,
    2,
    22,
    'low',
    'low',
  ]);
});

describe('a panel-timing on a panel of the table', () => {
  const sampled = { posedge: 'negedge', negedge: 'posedge' };

  test.each(panels.filter(({ timings }) => timings))(
    'is taken inside the ranges of $compatible only',
    (panel) => {
      const [ranges] = panel.timings;
      const flags = [
        ranges.de && `de-${ranges.de}`,
        ranges.pixdataDrive && `pixdata-sample-${sampled[ranges.pixdataDrive]}`,
        ranges.syncDrive && `sync-sample-${sampled[ranges.syncDrive]}`,
      ].filter(Boolean);
      const entry = PARALLEL_PANELS[panel.compatible] ?? LVDS_PANELS[panel.compatible];
      const isTaken = (change) =>
        objectionTo({ mode: { ...typicalMode(ranges), ...change }, flags }, entry) === undefined;
      const isOrdered = FIGURES.every((name) => ranges[name][0] <= ranges[name][2]);
      for (const name of FIGURES) {
        const [min, , max] = ranges[name];
        const verdicts = [min - 1, min, max, max + 1].map((value) => isTaken({ [name]: value }));
        expect(verdicts, name).toEqual([false, isOrdered, isOrdered, false]);
      }
    },
  );

  const ranged = 'ampire,am-800480l1tmqw-t00h';
  const own = {
    ...{
      'clock-frequency': 20_000_000,
      hactive: 800,
      'hfront-porch': 168,
      'hsync-len': 1,
      'hback-porch': 88,
    },
    ...{ vactive: 480, 'vfront-porch': '0 20 99', 'vsync-len': 2, 'vback-porch': 8 },
    ...{ 'hsync-active': 0, 'vsync-active': 0, 'de-active': 1, 'pixelclk-active': 1 },
  };

  test('becomes the only mode, whatever its clock', async () => {
    const bench = await lightPanel(ranged, timingNode(own));
    expect(bench.output).toMatchObject({ state: 'on', problems: [] });
    expect(bench.output.modes).toMatchObject([
      { clockKHz: 20_000, hfrontPorch: 168, vfrontPorch: 20, preferred: true },
    ]);
    await expectCleanClose(bench);
  });

  test("leaves the table's bus flags alone", async () => {
    const timing = {
      ...{
        'clock-frequency': 70_000_000,
        hactive: 1280,
        'hfront-porch': 50,
        'hsync-len': 100,
        'hback-porch': 50,
      },
      ...{ vactive: 800, 'vfront-porch': 10, 'vsync-len': 18, 'vback-porch': 10 },
    };
    const panel = panels.find(({ compatible }) => compatible === 'auo,g121ean01');
    const { output } = await lightPanel(panel.compatible, timingNode(timing));
    expect(output).toMatchObject({ mode: { clockKHz: 70_000 }, busFlags: panel.busFlags });
  });

  test.each([
    [ranged, { 'hfront-porch': 169 }, 'hfront-porch is 169, and the panel takes 1 to 168'],
    [ranged, { hactive: 640 }, 'hactive is 640, and the panel takes 800'],
    [ranged, { 'hsync-active': 1 }, 'it states hsync-high'],
    [ranged, { 'de-active': undefined }, 'where the table has hsync-low, vsync-low, de-high'],
    [ranged, { 'syncclk-active': 0 }, 'sync-sample-posedge'],
    [ranged, { interlaced: true }, 'no interlaced'],
    [ranged, { vactive: undefined }, 'vactive is missing'],
    [ranged, { vactive: '1 2' }, 'vactive is 8 bytes long'],
    ['ampire,am800480r3tmqwa1h', {}, 'fixed timings'],
    ['auo,g070vvn01', { 'hfront-porch': 40 }, 'range for hback-porch is not known'],
  ])('is ignored with a warning on %s with %o', async (compatible, change, reason) => {
    const bench = await lightPanel(compatible, timingNode({ ...own, ...change }));
    expect(bench.output).toMatchObject({
      state: 'on',
      problems: [{ code: 'timing-ignored', severity: 'warning', message: expect.stringContaining(reason) }],
    });
    expect(bench.output.mode.clockKHz).toBeGreaterThan(33_000);
    await expectCleanClose(bench);
  });
});

test.each([
  ['auo,g121ean01', 'jeida-18', 'RGB666_1X7X3_SPWG', 6, []],
  ['auo,g121ean01', 'vesa-18', 'RGB888_1X7X4_SPWG', 8, ['data-mapping-ignored']],
  ['ampire,am-800480l1tmqw-t00h', 'jeida-18', 'RGB888_1X24', 8, []],
])('%s with data-mapping %s takes %s', async (compatible, mapping, busFormat, bitsPerColor, codes) => {
  const bench = await lightPanel(compatible, `data-mapping = "${mapping}";`);
  expect(bench.output).toMatchObject({ state: 'on', busFormat, display: { bitsPerColor } });
  expect(bench.output.problems.map(({ code }) => code)).toEqual(codes);
  await expectCleanClose(bench);
});

test('goes by the earliest known compatible, and ignores the size and reset line of the node', async () => {
  const compatibles = 'acme,unknown", "newhaven,nhd-4.3-480272ef-atxl", "panel-dpi';
  const { output, trace } = await lightPanel(compatibles, 'width-mm = <1>; reset-gpios = <&gpio 3 0>;');
  expect(output).toMatchObject({ state: 'on', mode: { hactive: 480 }, display: { widthMm: 95 } });
  expect(trace.filter(({ name }) => name === 'reset')).toEqual([]);
});

test('counts the least time off from its probe, and then waits only for what is left of it', async () => {
  const { output, host, trace } = await lightPanel('auo,g070vvn01');
  expect(trace.find(({ op }) => op === 'supply').t).toBeGreaterThanOrEqual(1_000_000);
  await output.off();
  await host.clock.delayUs(900_000);
  trace.length = 0;
  await output.on();
  expect(trace[0]).toMatchObject({ op: 'delay', us: 100_000, phase: 'pre-enable' });
});

describe('a panel with ddc-i2c-bus', () => {
  const hex = readFileSync(new URL('../../../examples/monitors/dvi-1280x1024.hex', import.meta.url), 'utf8');
  const edid = Buffer.from(hex.replace(/\s/g, ''), 'hex');
  const more = 'ddc-i2c-bus = <&ddc>;';

  test('is powered once for its EDID, whose modes are added', async () => {
    const bench = await lightPanel('auo,g070vvn01', more, { models: { [node]: { edid } } });
    await bench.output.refresh();
    expect(bench.output.modes.map(({ hactive, vactive }) => `${hactive}x${vactive}`)).toEqual(
      expect.arrayContaining(['800x480', '1280x1024']),
    );
    const supply = bench.trace.filter((event) => event.node === node && event.op === 'supply');
    expect(supply.map(({ on }) => on)).toEqual([true, false, true]);
    expect(supply[2].t - supply[1].t).toBeGreaterThanOrEqual(1_000_000);
    await expectCleanClose(bench);
  });

  test('keeps the modes of the table if nothing answers', async () => {
    const bench = await lightPanel('auo,g070vvn01', more);
    expect(bench.output).toMatchObject({
      state: 'on',
      modes: [{ hactive: 800 }],
      problems: [{ code: 'no-edid' }],
    });
    await expectCleanClose(bench);
  });

  test('is powered down again if the bus fails', async () => {
    const bench = openBench(panelDts('auo,g070vvn01', more));
    bench.host.injectFault(({ kind }) => kind === 'i2c');
    await bench.board.up();
    expect(bench.board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'bus-error' }] });
    expect(bench.trace.at(-1)).toMatchObject({ op: 'supply', on: false });
    await expectCleanClose(bench);
  });
});
