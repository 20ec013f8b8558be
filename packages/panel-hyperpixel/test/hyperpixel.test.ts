import { checkDriver } from '@firstlight/host-sim/check';
import { parseDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import {
  benchSource,
  expectCleanClose,
  link,
  openBench,
  rail,
  violationsOf,
} from '../../../test/support/bench.js';
import {
  driversWithHooks,
  driversWithMistake,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { expectExampleLights } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { isLongRun } from '../../../test/support/long.js';
import { readRecording } from '../../../test/support/recording.js';

const folder = 'panel-hyperpixel';
const node = '/soc/spi@7000/panel@0';
const [FOUR, SQUARE, ROUND] = ['4', '4square', '2round'].map((name) => `pimoroni,hyperpixel${name}`);

const wiresOf = (compatible) =>
  [ROUND, 'txw,txw210001b0'].includes(compatible)
    ? 'VCC-supply = <&vcc>; IOVCC-supply = <&io>; reset-gpios = <&gpio 3 0>;'
    : 'power-supply = <&vcc>; reset-gpios = <&gpio 3 1>;';
const board = (compatible, properties = wiresOf(compatible)) => `${rail('vcc', 1)} ${rail('io', 2)}
  / { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 0 0>; }; };
  &spi { panel@0 {
    compatible = "${compatible}"; reg = <0>; spi-max-frequency = <100000>; backlight = <&light>; ${properties}
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

const TIMINGS = {
  'hyperpixel4.json': [32_000, 480, 10, 16, 59, 800, 15, 113, 15, 'low', 'low', 61, 103],
  'hyperpixel4-square.json': [36_720, 720, 20, 20, 40, 720, 15, 15, 15, 'low', 'high', 72, 72],
  'hyperpixel2-round.json': [19_200, 480, 10, 16, 56, 480, 15, 60, 15, 'low', 'low', 53, 53],
};
const FIGURES = ['h', 'v'].flatMap((axis) =>
  ['active', 'frontPorch', 'syncLen', 'backPorch'].map((name) => axis + name),
);
const RISING = ['pixdata-sample-posedge'];

test.each([
  [FOUR, 'hyperpixel4.json', 0, 'RGB666_1X24_CPADHI', RISING],
  [SQUARE, 'hyperpixel4-square.json', 0, 'BGR666_1X24_CPADHI', []],
  [ROUND, 'hyperpixel2-round.json', 3, 'RGB666_1X24_CPADHI', RISING],
  ['txw,txw397017s2', 'hyperpixel4.json', 0, 'RGB888_1X24', RISING],
  ['tdo,tl040hds20ct', 'hyperpixel4-square.json', 0, 'BGR888_1X24', []],
  ['tdo,y17p', 'hyperpixel4-square.json', 0, 'BGR888_1X24', []],
  ['txw,txw210001b0', 'hyperpixel2-round.json', 3, 'RGB888_1X24', RISING],
])(
  '%s reproduces %s before its backlight goes on',
  async (compatible, file, spiMode, busFormat, busFlags) => {
    const bench = openBench(board(compatible, ''), { busTime: false });
    await bench.board.up();
    const [output] = bench.board.outputs;
    expect(output).toMatchObject({ state: 'on', problems: [], busFormat, busFlags });
    const { mode, display } = output;
    expect([
      ...['clockKHz', ...FIGURES, 'hsync', 'vsync'].map((name) => mode[name]),
      display.widthMm,
      display.heightMm,
    ]).toEqual(TIMINGS[file]);

    const ours = bench.trace.filter(
      (event) => event.node === node && ['spi', 'backlight'].includes(event.op),
    );
    let index = 0;
    for (const event of readRecording(file).phases[0].events) {
      if (event.op === 'delay') expect(ours[index].t - ours[index - 1].t).toBeGreaterThanOrEqual(event.us);
      else expect(ours[index++]).toMatchObject({ ...event, mode: spiMode });
    }
    expect(ours.slice(index)).toMatchObject([{ op: 'backlight', on: true }]);
    await expectCleanClose(bench);
  },
);

test.each([
  [FOUR, ['backlight', 0x28, 0x10, 'power']],
  [ROUND, ['backlight', 0x28, 0x10, 'reset', 'IOVCC', 'VCC']],
])('%s powers down in order, and lights again', async (compatible, steps) => {
  const bench = openBench(board(compatible));
  await bench.board.up();
  const [output] = bench.board.outputs;
  bench.trace.length = 0;
  await output.off();
  const events = bench.trace.filter((event) => event.node === node && event.op !== 'delay');
  expect(events.map(({ op, name, write }) => write?.[0] ?? name ?? op)).toEqual(steps);
  await output.on();
  await expectCleanClose(bench);
});

test('lights its example', () => expectExampleLights(folder));

test('the Round recovers from each failed operation', () =>
  expectRecoveryFromEachFault(() => parseDts(benchSource(board(ROUND)))));

test.runIf(isLongRun).each([FOUR, SQUARE, ROUND])(
  '%s passes the checks with all its wires',
  async (compatible) => {
    const drivers = workspaceDrivers();
    const driver = drivers.packages.find(({ name }) => name.endsWith(folder));
    const { checks } = await checkDriver(driver, {
      drivers,
      board: parseDts(benchSource(board(compatible))),
    });
    expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
  },
);

describe('the model', () => {
  const replacing = (from, to) => mistakes.spiWords((words) => (words[0] === from ? to : words));
  const waitsOnly = (from, to) => (need, clock) =>
    need === 'clock' ? { delayMs: (ms) => clock.delayMs(ms === from ? to : ms) } : clock;

  test.each([
    ['a short wait after sleep out', FOUR, waitsOnly(200, 119), 'short-delay'],
    ['a short wait after sleep out', ROUND, waitsOnly(120, 119), 'short-delay'],
    ['a short wait after the soft reset', ROUND, waitsOnly(240, 119), 'short-delay'],
    ['a missing supply', SQUARE, mistakes.skippedSupply('power'), 'unpowered-traffic'],
    ['a missing supply', ROUND, mistakes.skippedSupply('IOVCC'), 'unpowered-traffic'],
    ['a reset that stays', ROUND, mistakes.stuckGpio('reset', 0), 'traffic-in-reset'],
    ['the wrong SPI mode', FOUR, mistakes.spiMode(1), 'wrong-spi-mode'],
    ['a wrong pixel format', FOUR, replacing(0x3a, [0x3a, 0x170]), 'wrong-video'],
    ["the other glass's polarities", SQUARE, replacing(0x21, [0x21, 0x10d]), 'wrong-video'],
    ['a wrong number of lines', ROUND, replacing(0xc0, [0xc0, 0x163, 0x100]), 'wrong-video'],
    ['a register that is left out', FOUR, replacing(0xa7, [0xa6, 0x106]), 'no-picture'],
    ['a command that is cut short', ROUND, replacing(0xe5, [0xe5, 0x105]), 'no-picture'],
    [
      'sleep out on another page',
      FOUR,
      replacing(0x35, [0xff, 0x1ff, 0x198, 0x106, 0x104, 0x101]),
      'no-picture',
    ],
    [
      "the other controller's page key",
      ROUND,
      replacing(0xff, [0xff, 0x1ff, 0x198, 0x106, 0x104, 0x101]),
      'bad-frame',
    ],
    ['a parameter before any command', ROUND, replacing(0x01, [0x101]), 'bad-frame'],
  ])('catches %s on %s', async (_, compatible, mistake, code) => {
    const drivers = driversWithMistake(folder, mistake);
    expect(await violationsOf(board(compatible), { drivers })).toContain(code);
  });

  test('catches red and blue that are not swapped for the Square', async () => {
    const drivers = driversWithHooks(folder, { outputFormats: () => ['RGB666_1X24_CPADHI'] });
    expect(await violationsOf(board(SQUARE), { drivers })).toContain('wrong-video');
  });
});
