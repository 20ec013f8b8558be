import { chmodSync, readFileSync, readdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/command.js';
import { FakeMachine } from '../../host-linux/test/support/fake-machine.js';
import { saveOptions } from '../src/files/configuration.js';
import { Framebuffer } from '../src/files/pictures/framebuffer.js';
import { readImage } from '../src/files/pictures/image.js';
import { openPicture } from '../src/files/pictures/picture.js';
import { FrameMaker, pixelFormat } from '../src/files/pictures/pixel-formats.js';
import { encodePng } from '../src/files/pictures/png.js';
import { playRawFrames } from '../src/files/pictures/raw-frames.js';
import { BLUE, DRIVER, frameOf, GREEN, imageOf, isSame, pixelAt, RED, speckled, WHITE } from './pictures.js';

function fileWith(content, name = 'picture') {
  const file = join(scratchFolder(), name);
  writeFileSync(file, content);
  return file;
}

describe('an image', () => {
  const read = (bytes) => readImage(fileWith(bytes), [DRIVER]);
  const picture = speckled(40, 30);

  test.each([
    ['with alpha', (image) => image.png()],
    ['without alpha, interlaced', (image) => image.removeAlpha().png({ progressive: true })],
    ['with a palette', (image) => image.png({ palette: true })],
    ['of 16 bits', (image) => image.toColourspace('rgb16').png()],
  ])('comes out of a PNG %s untouched', async (_, encode) => {
    expect(isSame(await read(await encode(imageOf(picture)).toBuffer()), picture)).toBe(true);
  });

  test('in grey gets four bytes a pixel', async () => {
    const grey = imageOf(frameOf(2, 1, () => WHITE))
      .removeAlpha()
      .toColourspace('b-w');
    expect([...(await read(await grey.png().toBuffer())).data]).toEqual([...WHITE, ...WHITE]);
  });

  test('is turned as its EXIF says', async () => {
    const halves = imageOf(frameOf(64, 32, (x) => (x < 32 ? RED : BLUE)));
    const frame = await read(await halves.withMetadata({ orientation: 6 }).jpeg().toBuffer());
    const coarse = (y) => pixelAt(frame, 16, y).map((value) => (value > 127 ? 255 : 0));
    expect([frame.width, frame.height, coarse(8), coarse(56)]).toEqual([32, 64, RED, BLUE]);
  });

  test('that is very large is shrunk', async () => {
    expect(await read(encodePng(frameOf(4096, 4, () => RED)))).toMatchObject({ width: 2048, height: 2 });
  });

  test.each([
    ['a PNG that is cut short', async () => encodePng(picture).subarray(0, -40), 'damaged PNG'],
    [
      'a JPEG that is cut short',
      async () => (await imageOf(picture).jpeg().toBuffer()).subarray(0, -200),
      'damaged JPEG',
    ],
    ['a signature alone', async () => Buffer.from('ffd8ff', 'hex'), 'damaged JPEG'],
    ['an SVG', async () => '<svg width="1" height="1"/>', 'neither a PNG nor a JPEG'],
    ['an empty file', async () => '', 'is empty'],
  ])('is refused: %s', async (_, make, words) => {
    await expect(read(await make())).rejects.toMatchObject({
      code: 'bad-picture',
      message: expect.stringContaining(words),
    });
  });

  test('past the limit is refused by its header', async () => {
    const png = encodePng(picture);
    for (const at of [16, 20]) png.writeUInt32BE(6000, at);
    png.writeUInt32BE(crc32(png.subarray(12, 29)), 29);
    await expect(read(png)).rejects.toThrow('has 6000x6000 pixels, and the limit is 33554432');
  });
});

test.each([
  ['rgba', '10203040', [0x10, 0x20, 0x30, 0x40]],
  ['bgra', '30201040', [0x10, 0x20, 0x30, 0x40]],
  ['rgb0', '10203000', [0x10, 0x20, 0x30, 0xff]],
  ['bgr0', '30201000', [0x10, 0x20, 0x30, 0xff]],
  ['rgb24', '102030', [0x10, 0x20, 0x30, 0xff]],
  ['bgr24', '302010', [0x10, 0x20, 0x30, 0xff]],
  ['rgb565le', '01fc', [0xff, 0x82, 0x08, 0xff]],
  ['rgb565be', 'fc01', [0xff, 0x82, 0x08, 0xff]],
  ['gray', '55', [0x55, 0x55, 0x55, 0xff]],
])('a pixel of %s', (name, hex, rgba) => {
  const format = pixelFormat(name);
  const layout = { width: 2, height: 1, format, strideBytes: 2 * format.bytes };
  expect([...new FrameMaker().frameOf(Buffer.from(hex + hex, 'hex'), layout).data]).toEqual([
    ...rgba,
    ...rgba,
  ]);
});

describe('raw frames', () => {
  const RAW = { width: 2, height: 1, format: pixelFormat('gray') };
  const greysOf = ({ data }) => [data[0], data[4]];
  const turn = () => new Promise(setImmediate);

  test('give way to the newest while the bus is busy, and are never torn', async () => {
    const [input, shown] = [new PassThrough(), []];
    let release;
    const show = (frame) => (shown.push(greysOf(frame)), new Promise((resolve) => (release = resolve)));
    const played = playRawFrames(input, RAW, show, new AbortController().signal);
    for (const bytes of [[1], [1, 2], [2, 3, 3, 4, 4, 5]]) {
      input.write(Buffer.from(bytes));
      await turn();
    }
    release();
    await turn();
    input.end(Buffer.from([5]));
    for (let times = 0; times < 2; times++) await turn().then(() => release());
    await played;
    expect(shown).toEqual([
      [1, 1],
      [4, 4],
      [5, 5],
    ]);
  });

  test.each([
    [[7, 7, 8], [[7, 7]], 'after 1 of the 2 bytes of frame 2'],
    [[], [], 'after 0 of the 2 bytes of frame 1'],
  ])('that end in %j are an error', async (bytes, whole, words) => {
    const shown = [];
    const show = async (frame) => void shown.push(greysOf(frame));
    const input = Readable.from([Buffer.from(bytes)]);
    await expect(playRawFrames(input, RAW, show, new AbortController().signal)).rejects.toThrow(words);
    expect(shown).toEqual(whole);
  });
});

describe('a framebuffer', () => {
  const SYSFS = '/sys/class/graphics/fb1';
  function machineWith(attributes, hex) {
    const machine = new FakeMachine();
    machine.putAll(SYSFS, { mode: '', pan: '0,0', ...attributes });
    machine.put('/dev/fb1', Buffer.from(hex.replaceAll(' ', ''), 'hex'));
    return machine;
  }
  const PAGES = { virtual_size: '2,4', modes: 'U:2x2p-0', bits_per_pixel: 16, stride: 6 };
  const PIXELS = '00f8 e007 aaaa  1f00 ffff aaaa  ffff ffff aaaa  00f8 00f8 aaaa';
  const coloursOf = async (framebuffer) => [...(await framebuffer.changedFrame()).data];

  test('gives its visible page without the padding, and nothing while that stays', async () => {
    const machine = machineWith(PAGES, PIXELS);
    symlinkSync('fb1', join(machine.root, 'dev/fb'));
    const framebuffer = Framebuffer.at('/dev/fb', undefined, machine.root);
    expect(await coloursOf(framebuffer)).toEqual([RED, GREEN, BLUE, WHITE].flat());
    expect(await framebuffer.changedFrame()).toBeUndefined();
    machine.put(`${SYSFS}/pan`, '0,2');
    expect(await coloursOf(framebuffer)).toEqual([WHITE, WHITE, RED, RED].flat());
  });

  test('of 32 bits has blue first and no alpha, unless told otherwise', async () => {
    const { root } = machineWith({ virtual_size: '1,1', bits_per_pixel: 32, stride: 4 }, 'ff000000');
    expect(await coloursOf(Framebuffer.at('/dev/fb1', undefined, root))).toEqual(BLUE);
    expect(await coloursOf(Framebuffer.at('/dev/fb1', pixelFormat('rgb0'), root))).toEqual(RED);
  });

  test.each([
    [{ bits_per_pixel: 8 }, '/dev/fb1', 'has 8 bits a pixel'],
    [{ stride: 60 }, '/dev/fb1', 'gave 24 of the 64 bytes'],
    [{ virtual_size: '' }, '/dev/fb1', 'has no size'],
    [{}, '/dev/fb0', 'there is no such file'],
  ])('is refused with %j as %s', async (change, file, words) => {
    const { root } = machineWith({ ...PAGES, ...change }, PIXELS);
    await expect(openPicture(file, { root, packageFolders: [] })).rejects.toThrow(words);
  });

  test('is mirrored as it changes', async () => {
    const machine = machineWith(PAGES, PIXELS);
    const picture = await openPicture('/dev/fb1', { root: machine.root, packageFolders: [] });
    const [aborter, shown] = [new AbortController(), []];
    const show = async (frame) => void shown.push(pixelAt(frame, 0, 0));
    const played = picture.play({ isLit: () => true, show, signal: aborter.signal });
    machine.put(`${SYSFS}/pan`, '0,2');
    await vi.waitUntil(() => shown.length > 0, { timeout: 60_000, interval: 5 });
    aborter.abort();
    await expect(played).rejects.toMatchObject({ name: 'AbortError' });
    expect(shown).toEqual([WHITE]);
  });
});

describe('saved options', () => {
  const OPTIONS = new Map([['/spi/tft@0', { invert: true, rotation: '90' }]]);

  test('leave all else in the file as it is', () => {
    const textOf = (own) => {
      const json = { $schema: 's', devices: { 'a,b': { x: [1] }, '/spi/tft@0': own }, pins: { 'a,b': 'c' } };
      return `${JSON.stringify(json, undefined, '\t')}\n`.replaceAll('\n', '\r\n');
    };
    const file = fileWith(textOf({ rotation: 0, speed: 5 }), 'settings.json');
    chmodSync(file, 0o660);
    saveOptions(file, OPTIONS);
    expect(readFileSync(file, 'utf8')).toBe(textOf({ rotation: '90', speed: 5, invert: true }));
    expect([statSync(file).mode & 0o777, readdirSync(join(file, '..'))]).toEqual([0o660, ['settings.json']]);
  });

  test('do not replace a file that has become wrong', () => {
    const file = fileWith('{ "devices": [1] }');
    expect(() => saveOptions(file, OPTIONS)).toThrow('must be an object');
    expect(readFileSync(file, 'utf8')).toBe('{ "devices": [1] }');
  });
});
