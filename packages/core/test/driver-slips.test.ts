import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DriverSet } from '@firstlight/core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { link, openBench } from '../../../test/support/bench.js';
import { firstlight } from '../../../test/support/command.js';
import { chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';

async function light(Driver, source = chainSource(1), more = {}) {
  const bench = openBench(source, { drivers: new DriverSet([{ ...panelPackage(Driver), ...more }]) });
  await bench.board.up();
  const { state, problems } = bench.board.outputs[0];
  return { ...bench, state, problems };
}

const panelWith = (members) =>
  class {
    constructor() {
      Object.assign(this, { modes: () => [VGA], ...members });
    }
  };

describe("a class's answers", () => {
  const { clockKHz, ...clockless } = VGA;

  test.each([
    [{ modes: () => [{ ...clockless, clock: clockKHz }] }, 'modes()[0].clockKHz must be a number'],
    [{ modes: () => [VGA, { ...VGA, hsyncLen: '96' }] }, 'modes()[1].hsyncLen must be a whole number'],
    [{ modes: () => [{ ...VGA, interlased: true }] }, 'Did you mean "interlaced"?'],
    [{ modes: () => VGA }, 'modes() must be a list'],
    [{ modes: () => [{ ...VGA, clockKHz: 25_175_000 }] }, 'gives 59940 frames a second'],
    [{ modes: () => [{ ...VGA, clockKHz: 25 }] }, 'gives 0.059524 frames a second'],
    [{ modeValid: () => false }, 'modeValid() must be nothing, or a refusal'],
    [{ modeValid: () => true }, 'modeValid() must be nothing, or a refusal'],
    [{ modeValid: async () => undefined }, 'modeValid() must answer at once'],
    [{ display: { busFlags: ['de-hi'] } }, 'display.busFlags[0] must be one of'],
    [{ display: { busFormats: 'RGB888_1X24' } }, 'display.busFormats must be a list'],
    [{ outputFormats: () => 'RGB888_1X24' }, 'outputFormats() must be a list'],
    [{ inputFormats: () => [24] }, 'inputFormats()[0] must be a text'],
    [{ check: () => ({ mode: clockless }) }, 'check().mode.clockKHz must be'],
    [{ check: () => ({ inputFlag: [] }) }, 'Did you mean "inputFlags"?'],
    [{ check: async () => ({}) }, 'check() must answer at once'],
    [{ detect: () => 'conected' }, 'detect() must be one of connected'],
    [{ readEdid: () => 'ffff' }, 'readEdid() must be a Uint8Array'],
  ])('%o keeps the panel dark: %s', async (members, text) => {
    const { state, problems, trace } = await light(panelWith(members));
    expect([state, trace]).toEqual(['failed', []]);
    expect(problems).toMatchObject([
      { code: 'bad-driver', node: '/e0', message: expect.stringContaining(text) },
    ]);
  });

  test('may have a computed clock, and keys of their own', async () => {
    const { state, problems } = await light(
      panelWith({
        modes: () => [{ ...VGA, clockKHz: 25_174.8, name: 'VGA', preferred: 1 }],
        display: { heightMm: 65, height: 480 },
        detect: () => true,
      }),
    );
    expect([state, problems]).toEqual(['on', []]);
  });
});

describe.each([
  ['a class', ({ modes = [VGA], display }) => panelWith({ modes: () => modes, display })],
  ['a record', (record) => ({ modes: [VGA], ...record })],
])('%s', (_, driverOf) => {
  test('is refused a clock in Hz', async () => {
    const { problems } = await light(driverOf({ modes: [{ ...VGA, clockKHz: 25_175_000 }] }));
    expect(problems).toMatchObject([{ code: 'bad-driver', message: expect.stringContaining('clockKHz') }]);
  });

  test('is warned of a clock that lacks a digit', async () => {
    const { state, problems } = await light(driverOf({ modes: [{ ...VGA, clockKHz: 2517 }] }));
    expect([state, problems]).toMatchObject(['on', [{ code: 'unusual-mode', severity: 'warning' }]]);
  });

  test.each(['MEDIA_BUS_FMT_RGB888_1x24', 'RGB888', 'RGB888_1X42'])(
    'is warned of the format %s',
    async (format) => {
      const { state, problems } = await light(driverOf({ display: { busFormats: [format] } }));
      const warning = {
        code: 'unknown-bus-format',
        message: expect.stringContaining('Did you mean "RGB888_1X24"?'),
      };
      expect([state, problems]).toMatchObject(['on', [warning]]);
    },
  );
});

describe("a hook's name", () => {
  test.each([
    ['postdisable', 'postDisable'],
    ['pre_enable', 'preEnable'],
    ['atomic_enable', 'enable'],
    ['prepare', 'preEnable'],
    ['unprepare', 'postDisable'],
    ['disabel', 'disable'],
  ])('%s is taken for a slip for %s', async (written, meant) => {
    class Panel extends panelWith({}) {
      [written]() {}
    }
    expect((await light(Panel)).problems).toMatchObject([
      { code: 'misnamed-hook', message: `the driver's ${written} is never used. Did you mean ${meant}?` },
    ]);
  });

  test('is no slip where the hook exists too, or the driver uses it itself', async () => {
    class Panel extends panelWith({ postDisable() {}, unprepare() {} }) {
      enabled = false;
      prepare() {}
      modeSet() {
        if (!this.enabled) this.prepare();
      }
    }
    expect((await light(Panel)).problems).toEqual([]);
  });
});

describe('a failure', () => {
  const file = fileURLToPath(import.meta.url);
  const here = { directory: join(file, '..') };
  const line = () => Number(/:(\d+):\d+\)?$/.exec(new Error().stack.split('\n')[2])[1]);

  test.each(['probe', 'enable', 'modeValid'])("in %s names the driver's line", async (hook) => {
    let thrown;
    const fail = () => {
      throw ((thrown = line()), new TypeError('slip'));
    };
    const { problems } = await light(panelWith({ [hook]: fail }), undefined, here);
    expect(problems).toMatchObject([
      {
        file: 'bench.dts',
        thrownAt: { file, line: thrown },
        stack: expect.stringContaining('TypeError: slip'),
      },
    ]);
  });

  test.each([
    ['i2c', 'i2c', (bus) => bus.write([1])],
    ['spi', 'spi', (bus) => bus.write(8, [1])],
    ['gpio:reset', 'i2c', (pin) => pin.output(1)],
  ])('of %s names the line that used it', async (need, parent, use) => {
    let used;
    class Panel extends panelWith({}) {
      static needs = { handle: need };
      constructor({ handle }) {
        super();
        this.enable = async () => {
          await ((used = line()), use(handle));
        };
      }
    }
    const { board, host } = openBench(
      `&${parent} { panel@1 { compatible = "fake,panel"; reg = <1>; reset-gpios = <&gpio 0 0>; port { in: endpoint {}; }; }; };
       ${link('soc_out', 'in')}`,
      { drivers: new DriverSet([{ ...panelPackage(Panel), ...here }]) },
    );
    host.injectFault(({ kind }) => need.startsWith(kind));
    await board.up();
    expect(board.outputs[0].problems).toMatchObject([{ thrownAt: { file, line: used } }]);
  });

  test('keeps what a plain Error says', async () => {
    const details = { code: 'wrong-chip', remedy: 'Fit the other one.', expected: '0x77', seen: 0 };
    const enable = () => Promise.reject(Object.assign(new Error('another chip'), details));
    const { board } = openFakes(chainSource(1), { define: () => ({ enable }) });
    await board.up();
    expect(board.outputs[0].problems).toMatchObject([{ ...details, seen: '0' }]);
  });

  test.each([
    ['module', 'index.js', { 'index.js': 'export default {\n  modes: [,\n};' }, 3],
    [
      'module',
      'table.js',
      { 'index.js': "export { default } from './table.js';", 'table.js': '\nexport default [1 2];' },
      2,
    ],
    ['module', 'index.js', { 'index.js': "\n\n\nJSON.parse('{');" }, 4],
    ['commonjs', 'index.js', { 'index.js': '\nmodule.exports = [1 2];' }, 2],
  ])('while a %s is imported names the line of %s', async (type, culprit, files, expected) => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'firstlight-slip-')));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const json = { name: 'slip', type, firstlight: panelPackage().manifest };
    const board =
      '/dts-v1/; / { lcdc { port { a: endpoint { remote-endpoint = <&b>; }; }; };' +
      'panel { compatible = "fake,panel"; port { b: endpoint { remote-endpoint = <&a>; }; }; }; };';
    for (const [name, text] of Object.entries({
      ...files,
      'package.json': JSON.stringify(json),
      'board.dts': board,
    }))
      writeFileSync(join(folder, name), text);
    const { stdout } = await firstlight(
      'up',
      join(folder, 'board.dts'),
      '--driver',
      folder,
      '--sim',
      '--once',
      '--json',
    );
    expect(JSON.parse(stdout).outputs[0].problems).toMatchObject([
      {
        code: 'driver-import-failed',
        file: join(folder, culprit),
        line: expected,
        remedy: expect.stringContaining('Correct that line'),
      },
    ]);
  });
});
