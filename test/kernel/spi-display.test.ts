// Pictures for an SPI display, read back from the pins of a real kernel's bus.
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, it } from 'vitest';
import { spiFrames, writesIn } from './guest/wire.js';
import { prepare } from './support/boards.js';
import { Guest } from './support/guest.js';

const OVERLAY = '--overlay /opt/test/kernel/guest/spi-display.dtso';
const [WIDTH, HEIGHT] = [16, 12];
const [DATA_OR_COMMAND, BACKLIGHT] = [4, 6];
const [SET_COLUMNS, SET_ROWS, WRITE_MEMORY] = [0x2a, 0x2b, 0x2c];
/** A third of a frame. */
const BUFFER_BYTES = 128;

let guest;

beforeAll(async () => {
  const { rig, folder, base } = prepare('spidev', ['-@']);
  guest = await Guest.boot(rig, base, folder);
  // A frame past the real limit would take too long to trace, so a smaller one is laid over it.
  await guest.sh(`echo ${BUFFER_BYTES} > bufsiz; mount --bind bufsiz /sys/module/spidev/parameters/bufsiz`);
});
afterEach(() => guest.stopUp());
afterAll(() => guest?.powerOff());

/** Each command with its data, and the length of the longest message. */
async function commandsOnTheWire() {
  const trace = await guest.takeTrace();
  const [base, pinBase] = [await guest.gpioBase('1001f014'), await guest.gpioBase('48000000')];
  const levels = writesIn(trace).filter(({ line }) => line === pinBase + DATA_OR_COMMAND);
  const messages = spiFrames(trace, { base, chipSelect: 0, mode: 0 });
  const commands = [];
  for (const { bits, startUs } of messages) {
    const bytes = bits.match(/.{8}/g).map((byte) => parseInt(byte, 2));
    if (levels.findLast(({ us }) => us <= startUs).level === 1) commands.at(-1).data.push(...bytes);
    else commands.push(...bytes.map((code) => ({ code, data: [] })));
  }
  return { commands, longestBytes: Math.max(...messages.map(({ bits }) => bits.length / 8)) };
}

/** The RGB565 words that the commands leave in the display's memory, row by row. */
function memoryAfter(commands) {
  const memory = new Array(WIDTH * HEIGHT);
  let [left, right, top] = [];
  for (const { code, data } of commands) {
    const words = data.flatMap((byte, at) => (at % 2 === 0 ? (byte << 8) | data[at + 1] : []));
    if (code === SET_COLUMNS) [left, right] = words;
    if (code === SET_ROWS) [top] = words;
    if (code !== WRITE_MEMORY) continue;
    const across = right - left + 1;
    words.forEach(
      (word, at) => (memory[(top + Math.floor(at / across)) * WIDTH + left + (at % across)] = word),
    );
  }
  return memory;
}

it("a picture's bits on the wire decode to that picture, in messages that fit spidev", async () => {
  const picture = Array.from({ length: WIDTH * HEIGHT }, (_, pixel) => (pixel * 40503 + 1) & 0xffff);
  const rgba = picture.flatMap((word) => [(word >> 8) & 0xf8, (word >> 3) & 0xfc, (word << 3) & 0xf8, 0xff]);
  await guest.sh(`echo ${Buffer.from(rgba).toString('base64')} | base64 -d > frame.raw`);
  await guest.takeTrace();
  const { status, json } = await guest.json(`up ${OVERLAY} --output SPI-1 --once --show - < frame.raw`);
  expect([status, json.problems, json.outputs[0]]).toMatchObject([0, [], { state: 'on', problems: [] }]);
  const { commands, longestBytes } = await commandsOnTheWire();
  expect(memoryAfter(commands)).toEqual(picture);
  expect(longestBytes).toBe(126);
});

it("the kernel's framebuffer is mirrored, under a backlight that only the overlay has", async () => {
  await guest.sh('modprobe -a i2c-versatile sii902x pl111_drm');
  await guest.until('test -e /dev/fb0');
  const attributes = await guest.sh('cd /sys/class/graphics/fb0; cat virtual_size bits_per_pixel');
  const [width, , bits] = attributes.match(/\d+/g).map(Number);
  const [red, blue] = bits === 16 ? ['00f8', '1f00'] : ['0000ff00', 'ff000000'];
  const row = Buffer.from(red.repeat(width / 2) + blue.repeat(width / 2), 'hex');
  await guest.sh(`echo ${gzipSync(row).toString('base64')} | base64 -d | gunzip > rows
    for _ in 1 2 3 4 5 6 7 8 9 10 11; do cat rows rows > more; mv more rows; done
    cat rows > /dev/fb0 || true`);
  await guest.takeTrace();
  await guest.startUp(`${OVERLAY} --output SPI-1 --show /dev/fb0`);
  const whileOn = await guest.pins(BACKLIGHT);
  expect([whileOn, await guest.stopUp(), await guest.pins(BACKLIGHT)]).toEqual([[1], 0, [0]]);
  const middleRow = memoryAfter((await commandsOnTheWire()).commands).slice((HEIGHT / 2) * WIDTH);
  expect([middleRow[4], middleRow[11]]).toEqual([0xf800, 0x001f]);
});
