import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import { workspacePackages } from '../../../test/support/drivers.js';
import { expectExampleLights } from '../../../test/support/example.js';
import { isLongRun, sweep } from '../../../test/support/long.js';
import {
  BACKLIGHT,
  chart,
  COMMANDS,
  configured,
  DC,
  display,
  eightBitsOnly,
  expectChart,
  FBTFT,
  firstDifference,
  FOLDER,
  frameOf,
  generic,
  light,
  NODE,
  RUN,
  withBus,
  withCommands,
} from './support.js';

const SMALL = 'hactive = <37>; vactive = <23>; hback-porch = <5>; vback-porch = <2>;';
const AT_18_BITS = COMMANDS.replace('0x55', '0x66');

const pixelOf = ({ width, data }, x, y) => [...data.subarray((y * width + x) * 4).subarray(0, 3)];
const turnedRight = (frame) =>
  frameOf(frame.height, frame.width, (x, y) => pixelOf(frame, y, frame.height - 1 - x));
const mapped = (frame, colourAt) =>
  frameOf(frame.width, frame.height, (x, y) => colourAt(pixelOf(frame, x, y), x, y));

test('lights its example', () =>
  expectExampleLights(FOLDER, {
    id: 'SPI-1',
    mode: { hactive: 160, vactive: 128 },
    display: { widthMm: 35, heightMm: 28 },
  }));

describe('the picture is upright and in its colours', () => {
  const { devices } = workspacePackages().find(({ name }) => name.endsWith(FOLDER)).manifest;
  const all = devices
    .filter((device) => device.export !== 'CommandFilePanel')
    .flatMap((device) =>
      device.compatible.flatMap((compatible) =>
        [0, 90, 180, 270].map((degrees) => [
          compatible,
          device.export === 'FbtftPanel'
            ? `${FBTFT} rotate = <${degrees}>;`
            : `${DC} ${RUN} rotation = <${degrees}>;`,
        ]),
      ),
    );

  test.each([
    ...sweep(all.length, 4).map((index) => all[index]),
    ['fbtft,minipitft13', `${FBTFT} rotate = <90>;`],
    ['fbtft,adafruit18_green', `${FBTFT} rotate = <270>; bgr;`],
    ['sitronix,st7735r', 'buswidth = <9>; width = <20>; height = <30>;'],
    ['ilitek,ili9486', `${FBTFT} width = <20>; height = <30>;`],
    ['himax,hx8357d', `${FBTFT} width = <20>; height = <30>;`],
    ['newhaven,1.8-128160EF', ''],
  ])('on %s with %s', async (compatible, properties) => {
    const bench = await light(display(compatible, properties));
    await expectChart(bench);
    await expectCleanClose(bench);
  });

  test.each([0x00, 0x28, 0x48, 0x60, 0x80, 0xa8, 0xc0, 0xe0])(
    'after a command file with address mode %i',
    async (mode) =>
      expectChart(
        await light(
          generic(DC, SMALL),
          withCommands(`${COMMANDS}command 0x36 ${mode}`.replace('command 0x36 0\n', '')),
        ),
      ),
  );

  test.each(['r5g6b5', 'b5g6r5', 'r6x2g6x2b6x2', 'b6x2g6x2r6x2'])('in the format %s', async (format) =>
    expectChart(
      await light(
        generic(`${DC} format = "${format}";`, SMALL),
        withCommands(format.includes('x') ? AT_18_BITS : COMMANDS),
      ),
    ),
  );

  test('with 240x240 glass on an ST7789, whose memory is longer', async () => {
    const bench = await light(display('sitronix,st7789v', `${FBTFT} height = <240>; rotate = <180>;`));
    expect(bench.host.model(NODE).controller.registers.get(0x2b)).toEqual([0, 80, 0x01, 0x3f]);
    await expectChart(bench);
  });
});

test.each([
  ['a D/C line', generic(DC, SMALL), () => withCommands()],
  ['three bytes a pixel', generic(DC, SMALL), () => withCommands(AT_18_BITS)],
  ['9-bit words', generic('', SMALL), () => withCommands(AT_18_BITS)],
  ['packed words', generic('', SMALL), () => ({ ...withCommands(), ...eightBitsOnly() })],
  [
    'shift registers',
    display('ilitek,ili9486', `${FBTFT} regwidth = <16>; width = <23>; height = <37>; rotate = <90>;`),
    () => ({}),
  ],
])(
  'with %s, after any frames and power cycles, awaited or not, the glass equals the last',
  async (_, dts, options) => {
    const bench = await light(dts, options());
    const { output, seen } = bench;
    const patch = fc.tuple(
      fc.nat(36),
      fc.nat(22),
      fc.nat(30),
      fc.nat(20),
      fc.nat(0xffffff),
      fc.integer({ min: 1, max: 11 }),
    );
    const then = fc.constantFrom('wait', 'wait', 'go on', 'go on', 'cycle');
    const frame = chart(output.mode);
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.array(patch, { maxLength: 3 }), then), { minLength: 1, maxLength: 4 }),
        async (frames) => {
          let sent;
          for (const [patches, next] of frames) {
            for (const [left, top, width, height, colour, stride] of patches)
              for (let y = top; y <= Math.min(22, top + height); y++)
                for (let x = left + (y % stride); x <= Math.min(36, left + width); x += stride)
                  frame.data.set([colour >> 16, colour >> 8, colour], (y * 37 + x) * 4);
            sent = output.show(frame);
            if (next === 'wait') await sent;
            if (next === 'cycle') await output.off().then(() => output.on());
          }
          await sent;
          expect(firstDifference(seen(), frame)).toBeUndefined();
        },
      ),
      { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? (isLongRun ? 500 : 15)) },
    );
    await expectCleanClose(bench);
  },
);

describe('a setting', () => {
  const CHANGES = [
    ['rotation', 90, turnedRight],
    ['rotation', '180', (frame) => turnedRight(turnedRight(frame))],
    ['mirror', true, (frame) => mapped(frame, (_, x, y) => pixelOf(frame, frame.width - 1 - x, y))],
    ['invert', true, (frame) => mapped(frame, (colour) => colour.map((value) => 255 - value))],
    ['swap-red-blue', true, (frame) => mapped(frame, (colour) => colour.reverse())],
    ['format', 'rgb666', (frame) => frame],
  ];

  test.each(CHANGES)(
    '%s = %s changes the picture while it shows, and outlives a power cycle',
    async (name, value, change) => {
      const bench = await light(generic(DC, SMALL), withCommands());
      const { output, seen, trace } = bench;
      trace.length = 0;
      await bench.set(name, value);
      const picture = chart(output.mode);
      await output.show(picture);
      expect(firstDifference(seen(), change(picture))).toBeUndefined();
      expect(trace.filter(({ op }) => op === 'delay')).toEqual([]);
      await output.off();
      await output.on();
      expect(firstDifference(seen(), change(picture))).toBeUndefined();
      await expectCleanClose(bench);
    },
  );

  test.each(CHANGES)('%s = %s does the same as an option', async (name, value, change) => {
    const { output, seen, board } = await light(
      generic(DC, SMALL),
      withCommands(COMMANDS, { [name]: value }),
    );
    const picture = chart(output.mode);
    await output.show(picture);
    expect(firstDifference(seen(), change(picture))).toBeUndefined();
    expect(String(await board.device(NODE).get(name))).toBe(String(value));
  });

  test('of each kind together suits an unknown module, in any order and at any rotation', async () => {
    const glass = {
      width: 80,
      height: 160,
      x: 26,
      y: 1,
      mirrored: true,
      needsBgr: true,
      needsInversion: true,
      turnedDegrees: 90,
    };
    const models = { [NODE]: { glass, memory: { width: 132, height: 162 } } };
    const settings = {
      rotation: 90,
      'x-offset': 26,
      invert: true,
      width: 80,
      mirror: true,
      'y-offset': 1,
      'swap-red-blue': true,
    };
    const dts = display('sitronix,st7735r', FBTFT);
    await expectChart(await light(dts, { models, ...configured(settings) }));
    const bench = await light(dts, { models });
    await bench.output.off();
    for (const [name, value] of Object.entries(settings)) await bench.set(name, value);
    await bench.output.on();
    expect(bench.host.violations.splice(0).map(({ code }) => code)).toEqual(['no-picture']);
    await expectChart(bench);
  });

  test('of size or offset moves the window while the picture shows', async () => {
    const { set, host, output } = await light(generic(DC, SMALL), withCommands());
    await set('x-offset', 9);
    await set('height', 10);
    const { registers } = host.model(NODE).controller;
    expect([registers.get(0x2a), registers.get(0x2b), output.mode.vactive]).toEqual([
      [0, 9, 0, 45],
      [0, 2, 0, 11],
      10,
    ]);
  });

  test("of speed may pass the tree's, and holds for pixels alone", async () => {
    const { set, host, output } = await light(generic(DC, SMALL), withCommands());
    const speeds = new Map();
    const model = host.model(NODE);
    const { spi } = model;
    model.spi = (parts, settings) => (
      speeds.set(parts[0].write.length, settings.speedHz),
      spi.call(model, parts, settings)
    );
    await set('speed', 48_000_000);
    expect(Object.fromEntries(speeds)).toEqual({ 1: 10_000_000, 4: 10_000_000, [37 * 23 * 2]: 48_000_000 });
    expect(output.mode.clockKHz).toBe(3000);
  });

  test('that fails half-way is not kept, and the next frame is right', async () => {
    const bench = await light(generic(DC, SMALL), withCommands());
    let count = 0;
    bench.host.injectFault(({ kind }) => kind === 'spi' && count++ === 2);
    await expect(bench.set('invert', true)).rejects.toMatchObject({ code: 'bus-error' });
    expect(await bench.board.device(NODE).get('invert')).toBe(false);
    await expectChart(bench);
  });
});

describe('the chip', () => {
  const dts = display('newhaven,1.8-128160EF', `${DC} ${RUN} ${BACKLIGHT}`);

  test.each(['zeros', 'ones'])('is set up if its answer is all %s', async (reads) => {
    const { trace, output } = await light(dts, { models: { [NODE]: { reads, running: true } } });
    expect([output.state, trace.some(({ write }) => write?.[0] === 0x11)]).toEqual(['on', true]);
  });

  test('is set up if the bus cannot read, with a note', async () => {
    const bench = await light(
      dts,
      withBus(() => ({ transfer: () => Promise.reject(new Error('no MISO')) })),
    );
    expect(bench.output.problems).toMatchObject([{ code: 'display-unread', severity: 'note' }]);
    await expectChart(bench);
  });

  test('gets no light after a set-up command has failed', async () => {
    const write = (spi) => (bits, words) =>
      words[0] === 0xc5 ? Promise.reject(new Error('lost')) : spi.write(bits, words);
    const { output, trace } = await light(
      dts,
      withBus((spi) => ({ write: write(spi) })),
    );
    expect([output.state, trace.some(({ op }) => op === 'backlight')]).toEqual(['failed', false]);
  });

  test("gets the datasheet's waits from a set-up that has none", async () => {
    const bench = await light(
      generic(DC, SMALL),
      withCommands('command 0x11\ncommand 0x10\ncommand 1\ncommand 0x11\ncommand 0x29'),
    );
    await expectChart(bench);
    await expectCleanClose(bench);
  });

  test.each(['gpio', 'slow_gpio'])(
    'is given pixels at the edge of its tearing line on %s, or after 33 ms',
    async (controller) => {
      const bench = await light(
        display('sitronix,st7789v', `${FBTFT} width = <8>; height = <8>; te-gpios = <&${controller} 5 0>;`),
      );
      const { host, output } = bench;
      const model = host.model(NODE);
      expect(model.controller.registers.get(0x35)).toEqual([0]);
      const msFor = async (shade) => {
        const startUs = host.clock.nowUs();
        await output.show(frameOf(8, 8, () => [shade, 0, 0]));
        return Math.floor((host.clock.nowUs() - startUs) / 1000);
      };
      expect(await msFor(100)).toBe(33);
      void host.clock.delayUs(7000).then(() => model.chip.pin('te').drive(1));
      expect(await msFor(200)).toBe(7);
    },
  );
});

test('led-gpios is left to a backlight on the same line', async () => {
  const bench = await light(display('newhaven,1.8-128160EF', `${DC} ${BACKLIGHT} led-gpios = <&gpio 3 0>;`));
  expect([bench.output.problems, bench.trace.filter(({ name }) => name === 'led')]).toEqual([[], []]);
  await expectChart(bench);
});

describe('two displays with one D/C line', () => {
  const both = (dts) => dts + dts.replace('display@0', 'display@1').replace('reg = <0>', 'reg = <1>');

  test('take turns, if they have command files', async () => {
    const bench = await light(both(generic(DC, SMALL)), withCommands());
    const { board, host } = bench;
    const first = chart(board.outputs[0].mode);
    const pictures = [first, mapped(first, (colour) => colour.reverse())];
    const later = host.clock.delayUs(7).then(() => board.outputs[1].show(pictures[1]));
    await Promise.all([board.outputs[0].show(pictures[0]), later]);
    expect(
      board.outputs.map(({ id, problems }, index) => [
        problems,
        firstDifference(host.screenshot(id), pictures[index]),
      ]),
    ).toEqual([
      [[], undefined],
      [[], undefined],
    ]);
    await expectCleanClose(bench);
  });

  test('are refused in any other binding', async () => {
    const { output, trace } = await light(both(display('sitronix,st7735r', FBTFT)));
    expect([output.state, output.problems[0].code, trace]).toEqual(['failed', 'gpio-conflict', []]);
  });
});
