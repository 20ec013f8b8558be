import { DriverSet } from '@firstlight/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench } from '../../../test/support/bench.js';
import { chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';

const [RED, BLUE, BLACK] = [
  [255, 0, 0, 255],
  [0, 0, 255, 255],
  [0, 0, 0, 255],
];
const frameOf = (width, height, colourAt) => ({
  width,
  height,
  data: Uint8ClampedArray.from(
    Array.from({ length: width * height }, (_, i) => colourAt(i % width, Math.floor(i / width))).flat(),
  ),
});

/** A display of that size, which takes a millisecond for each write. */
async function light(size = [64, 48]) {
  const glass = { log: [], writes: [], memory: undefined, fails: false };
  class Display {
    static needs = { clock: 'clock' };
    constructor({ clock }) {
      this.pixels = {
        get width() {
          return size[0];
        },
        get height() {
          return size[1];
        },
        async write(frame, areas) {
          glass.log.push('write');
          glass.writes.push(areas);
          await clock.delayMs(1);
          if (glass.fails) throw new Error('broken');
          for (const { x, y, width, height } of areas) {
            for (let at = y * frame.width + x, row = 0; row < height; row++, at += frame.width)
              glass.memory.set(frame.data.subarray(at * 4, (at + width) * 4), at * 4);
          }
        },
      };
    }
    controls = {
      turned: { kind: 'switch', description: '', get: () => false, set: () => void size.reverse() },
    };
    modes = () => [{ ...VGA, clockKHz: 10, hactive: size[0], vactive: size[1] }];
    preEnable = () => void (glass.memory = new Uint8ClampedArray(size[0] * size[1] * 4).fill(7));
    enable = () => void glass.log.push('enable');
    disable = () => void glass.log.push('disable');
  }
  const bench = openBench(chainSource(1), {
    drivers: new DriverSet([panelPackage(Display, { provides: ['pixels'] })]),
  });
  await bench.board.up();
  const pixelAt = (x, y) => [...glass.memory.subarray((y * size[0] + x) * 4).subarray(0, 4)];
  return { ...bench, glass, pixelAt, output: bench.board.outputs[0] };
}

test('the whole memory is written before the enable, and again after each power-up', async () => {
  const bench = await light();
  const { output, glass } = bench;
  expect([glass.log, glass.memory, output.problems]).toEqual([
    ['write', 'enable'],
    frameOf(64, 48, () => BLACK).data,
    [],
  ]);
  await output.off();
  const red = frameOf(64, 48, () => RED);
  await output.show(red);
  await output.on();
  expect([glass.log.slice(2), glass.memory]).toEqual([['disable', 'write', 'enable'], red.data]);
  await expectCleanClose(bench);
});

test('after any frames, awaited or not, the glass equals the last', async () => {
  const { output, glass } = await light();
  const patch = fc.tuple(
    fc.nat(63),
    fc.nat(47),
    fc.nat(40),
    fc.nat(40),
    fc.nat(255),
    fc.integer({ min: 1, max: 13 }),
  );
  const frame = frameOf(64, 48, () => BLACK);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.array(patch, { maxLength: 4 }), fc.boolean()), { minLength: 1, maxLength: 4 }),
      async (frames) => {
        let sent;
        for (const [patches, isAwaited] of frames) {
          for (const [left, top, width, height, shade, stride] of patches)
            for (let y = top; y <= Math.min(47, top + height); y++)
              for (let x = left + (y % stride); x <= Math.min(63, left + width); x += stride)
                frame.data[(y * 64 + x) * 4 + (shade % 3)] = shade;
          sent = output.show(frame);
          if (isAwaited) await sent;
        }
        await sent;
        expect(Buffer.compare(Buffer.from(glass.memory), Buffer.from(frame.data))).toBe(0);
      },
    ),
    { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 150) },
  );
});

test('only the edges of a square that moves are sent, and nothing for the same frame', async () => {
  const { output, glass } = await light();
  const square = (left) =>
    frameOf(64, 48, (x, y) => (x >= left && x < left + 32 && y >= 8 && y < 40 ? RED : BLACK));
  await output.show(square(0));
  await output.show(square(8));
  await output.show(square(8));
  expect(glass.writes.slice(1)).toEqual([
    [{ x: 0, y: 8, width: 32, height: 32 }],
    [
      { x: 0, y: 8, width: 8, height: 32 },
      { x: 32, y: 8, width: 8, height: 32 },
    ],
  ]);
});

test('late frames are dropped for the newest, and the power-down waits for the one on its way', async () => {
  const { output, glass, host, pixelAt } = await light();
  const first = output.show(frameOf(64, 48, () => RED));
  await host.clock.delayUs(100);
  await Promise.all([
    first,
    ...[1, 2, 3].map((shade) => output.show(frameOf(64, 48, () => [shade, 0, 0, 255]))),
  ]);
  expect([glass.writes.length, pixelAt(0, 0)]).toEqual([3, [3, 0, 0, 255]]);
  void output.show(frameOf(64, 48, () => BLUE));
  await host.clock.delayUs(100);
  await output.off();
  expect(pixelAt(0, 0)).toEqual(BLUE);
});

describe('a frame of another size', () => {
  test('is scaled to fit, between black bars', async () => {
    const { output, pixelAt } = await light();
    await output.show(frameOf(2, 1, (x) => (x === 0 ? RED : BLUE)));
    expect(
      [
        [0, 7],
        [0, 8],
        [31, 39],
        [32, 39],
        [63, 40],
      ].map(([x, y]) => pixelAt(x, y)),
    ).toEqual([BLACK, RED, RED, BLUE, BLACK]);
  });

  test('is averaged when it shrinks, over black where it is transparent', async () => {
    const { output, pixelAt } = await light();
    await output.show(frameOf(128, 96, (x) => (x % 2 ? [200, 0, 0, 255] : [0, 200, 0, 51])));
    expect(pixelAt(5, 5)).toEqual([100, 20, 0, 255]);
  });
});

test('a control that turns the display gives it its new size and picture, without a power cycle', async () => {
  const { board, output, glass, pixelAt } = await light();
  await output.show(frameOf(48, 64, () => RED));
  await board.device('/e0').set('turned', true);
  expect([output.state, output.mode.hactive, pixelAt(0, 0), pixelAt(47, 63)]).toEqual(['on', 48, RED, RED]);
  expect(glass.log).not.toContain('disable');
});

test.each([
  [{ width: 64, height: 48, data: new Uint8Array(64 * 48 * 3) }, 'has 12288 bytes, but this one has 9216'],
  [{ width: 1e5, height: 1e5, data: new Uint8Array(4) }, 'passes the limit'],
  [{ width: 1, height: 1, data: RED }, 'frame.data must be'],
  [new Uint8Array(4), 'frame.width must be'],
])('a bad frame leaves the picture as it was', async (frame, text) => {
  const { output, pixelAt } = await light();
  await output.show(frameOf(64, 48, () => RED));
  await expect(output.show(frame)).rejects.toMatchObject({
    code: 'bad-picture',
    message: expect.stringContaining(text),
  });
  await output.off();
  await output.on();
  expect(pixelAt(0, 0)).toEqual(RED);
});

test('a frame that cannot be sent fails the output', async () => {
  const { board, output, glass } = await light();
  glass.fails = true;
  await expect(output.show(frameOf(64, 48, () => RED))).rejects.toThrow('broken');
  await board.settled();
  expect([output.state, glass.log.at(-1)]).toEqual(['failed', 'disable']);
});

test('an output that the SoC feeds takes no frames', async () => {
  const { board } = openFakes(chainSource(1));
  await expect(board.outputs[0].show(frameOf(1, 1, () => RED))).rejects.toMatchObject({ code: 'no-pixels' });
});
