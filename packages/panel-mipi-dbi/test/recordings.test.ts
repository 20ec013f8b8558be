import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench, rail } from '../../../test/support/bench.js';
import { isLongRun } from '../../../test/support/long.js';
import { readRecording } from '../../../test/support/recording.js';
import {
  BACKLIGHT,
  DC,
  display,
  eightBitsOnly,
  FBTFT,
  frameOf,
  generic,
  LED,
  NODE,
  RESET,
  RUN,
  withCommands,
} from './support.js';

const RED = [255, 0, 0];
const COLOURS = [RED, [0, 255, 0], [0, 0, 255], [255, 255, 255], [0, 0, 0], [0x10, 0x34, 0x58]];

function unpacked(bytes) {
  const wordAt = (bit) => (((bytes[bit >> 3] << 8) | bytes[(bit >> 3) + 1]) >> (7 - (bit & 7))) & 0x1ff;
  return Array.from({ length: (bytes.length * 8) / 9 }, (_, index) => wordAt(index * 9));
}

/**
 * Each command with its data as one step, however the transfers were cut, and each change of a line or a supply. A
 * step has the waits before it. `wire.hasDc` says whether bytes are bytes, or packed words.
 */
function stepsOf(events, wire) {
  const steps = [];
  let waitUs = 0;
  const add = (text) => void (steps.push({ text, data: [], waitUs }), (waitUs = 0));
  for (const { op, ...event } of events) {
    if (op === 'delay') waitUs += event.us;
    else if (op === 'gpio' && event.name === 'dc') wire.dc = event.value;
    else if (op === 'gpio') {
      if (wire[event.name] !== event.value) add(`${event.name}=${event.value}`);
      wire[event.name] = event.value;
    } else if (op !== 'spi') add(`${event.name ?? op} ${event.on ? 'on' : 'off'}`);
    else if (event.parts) add(`read ${event.parts[0].write}`);
    else {
      const words = wire.hasDc || event.bits === 9 ? event.write : unpacked(event.write);
      if (wire.hasDc && !wire.dc) add(Buffer.from(words).toString('hex'));
      else
        for (let round = event.repeat ?? 1; round > 0; round--)
          for (const word of words)
            if (wire.hasDc || word > 0xff) steps.at(-1).data.push(word & 0xff);
            else if (word !== 0) add(Buffer.of(word).toString('hex'));
    }
  }
  return steps.map(({ text, data, waitUs }) => ({
    text: `${text} ${Buffer.from(data).toString('hex')}`.trim(),
    waitUs,
  }));
}

const cells = (text) =>
  text
    .split(' ')
    .map((word) => `0x${word}`)
    .join(' ');

/** A recorded set-up as the property `init`: from the end of the reset to the last address mode. */
function initOf(file, width) {
  const steps = stepsOf(readRecording(file).phases[0].events, { hasDc: true });
  const first = steps.findLastIndex(({ text }) => text === 'reset=0') + 1;
  const last = steps.findLastIndex(({ text }) => /^(00)?36 /.test(text));
  const entries = steps.slice(first, last + 1).flatMap(({ text, waitUs }, index) => {
    const [command, ...data] = text.replace(' ', '').match(new RegExp(`.{${width}}`, 'g'));
    const wait = index > 0 && waitUs ? [0x2000000 + waitUs / 1000] : [];
    return first + index === last ? wait : [...wait, 0x1000000 + parseInt(command, 16), ...data.map(cells)];
  });
  return `init = <${entries.join(' ')}>;`;
}

const SUPPLIES = 'power-supply = <&vdd>; io-supply = <&vio>;';
const RAILS = `${rail('vdd', 10)} ${rail('vio', 11)}`;

/** The recording; the node's properties; the options of the bench; and what replaces a fault of Linux. */
// prettier-ignore
const CASES = [
  ['ili9341', DC],
  ['ili9341-mi0283qt', `${DC} ${RUN} ${BACKLIGHT} power-supply = <&vdd>;`],
  ['ili9341-already-on', `${DC} ${RUN} ${BACKLIGHT}`, () => ({ models: { [NODE]: { running: true } } })],
  ['ili9486', `${DC} ${RUN}`, undefined, { '00b0': '00b0 0000' }],
  ['st7735r', `${DC} ${RUN} ${BACKLIGHT}`],
  ['st7735r-rh128128t', `${DC} ${RUN} ${BACKLIGHT}`],
  ['hx8357d', `${DC} ${BACKLIGHT}`, undefined, { 'b3 0240002a2a0d78': 'b4 0240002a2a0d78' }],
  ['ili9163', `${DC} ${RUN} ${BACKLIGHT}`],
  ['generic', `${DC} ${RUN} ${BACKLIGHT} ${SUPPLIES}`],
  ['generic-rgb666', `${DC} ${RUN} ${BACKLIGHT} write-only; format = "b6x2g6x2r6x2";`],
  ['generic-9bit-packed', `${RUN} ${BACKLIGHT} write-only;`, eightBitsOnly],
  ['ili9340-fbtft', `${FBTFT} bgr;`],
  ['ili9341-fbtft', `${FBTFT} ${RESET} ${LED} bgr = <0>;`],
  ['ili9341-fbtft-9bit', `buswidth = <9>; ${RESET} bgr;`],
  ['ili9486-fbtft', `${FBTFT} ${RESET} ${LED} bgr; regwidth = <16>; ${initOf('dbi-ili9486-fbtft.json', 4)}`],
  ['hx8357d-fbtft', `${FBTFT} bgr;`],
  ['st7735r-fbtft', `${FBTFT} ${RESET}`],
  ['st7789v', `${FBTFT} ${RESET} ${LED}`],
  ['ili9163-fbtft', `${FBTFT} ${RESET}`],
  ['gc9a01', `${FBTFT} ${RESET} ${LED} bgr; width = <240>; height = <240>; ${initOf('dbi-gc9a01.json', 2)}`],
].map(([name, properties, options = () => ({}), mended = {}]) => ({ name, properties, options, mended }));

function open(recording, properties, options = {}, rotation = recording.rotation ?? 0) {
  const { firmware, compatible } = recording;
  const turn = `${properties.includes('buswidth') ? 'rotate' : 'rotation'} = <${rotation}>;`;
  const node = firmware ? generic(properties) : display(compatible, `${properties} ${turn}`);
  const bench = openBench(node + RAILS, {
    ...options,
    ...(firmware && withCommands(Buffer.from(firmware, 'hex'))),
  });
  const wire = { hasDc: properties.includes('dc-gpios') };
  const events = () => bench.trace.splice(0).filter(({ node, op }) => node === NODE && op !== 'video');
  return { ...bench, output: bench.board.outputs[0], events, take: () => stepsOf(events(), wire) };
}

function expectSteps(seen, recorded, mended = {}) {
  const short = (text) => (text.length > 200 ? `${text.slice(0, 40)}… ${text.length}` : text);
  const wanted = recorded.map(({ text }) => mended[text] ?? text);
  expect(seen.map(({ text }) => short(text))).toEqual(wanted.map(short));
  expect(seen.findIndex(({ text }, index) => text !== wanted[index])).toBe(-1);
  expect(recorded.filter(({ waitUs }, index) => seen[index].waitUs < waitUs)).toEqual([]);
}

describe.each(CASES)('dbi-$name', ({ name, properties, options, mended }) => {
  const recording = readRecording(`dbi-${name}.json`);
  const { width, height, widthMm, heightMm, rotations } = recording;
  const isFbtft = properties.includes('buswidth');

  test('is reproduced, and ends with display off and sleep in', async () => {
    const wire = { hasDc: properties.includes('dc-gpios') };
    const recorded = (...names) =>
      stepsOf(
        recording.phases.flatMap(({ phase, events }) => (names.includes(phase) ? events : [])),
        wire,
      );
    const bench = open(recording, properties, options());
    const { output, take } = bench;
    const first = isFbtft ? [0, 0, 0] : RED;
    await output.show(frameOf(width, height, () => first));
    await bench.board.up();
    expectSteps(take(), recorded('probe', 'enable'), mended);
    expect(output.problems).toEqual([]);
    expect(output.display).toEqual(widthMm ? { widthMm, heightMm } : {});

    // Linux is told what has changed. Here a frame that differs in just those pixels has to come first.
    const isUpdated = (x, y) => (isFbtft ? y === 20 || y === 21 : x >= 10 && x < 16 && y >= 20 && y < 23);
    await output.show(frameOf(width, height, (x, y) => (isUpdated(x, y) ? [1, 1, 1] : first)));
    take();
    const updated = (x, y) => (isFbtft ? RED : COLOURS[(x - 10 + y - 20) % 6]);
    await output.show(frameOf(width, height, (x, y) => (isUpdated(x, y) ? updated(x, y) : first)));
    expectSteps(take(), recorded('update'));

    await expectCleanClose(bench);
    const down = take();
    const asleep = down.findIndex(({ text }) => /^(00)?28$/.test(text));
    expect(down.splice(asleep, 2).map(({ text }) => text.slice(-2))).toEqual(['28', '10']);
    expectSteps(down, recorded('disable', 'remove'));
  });

  test.runIf(rotations && (isLongRun || width * height < 30_000))(
    'has the recorded address mode and window at each rotation',
    async () => {
      const bench = open(recording, properties, options(), 0);
      await bench.board.up();
      await expectRotations(bench, rotations, name === 'st7735r-rh128128t');
    },
  );
});

async function expectRotations({ board, host, events }, rotations, exchangesOffsets = false) {
  events();
  for (const [degrees, { addressMode, width, height, ...origin }] of Object.entries(rotations).reverse()) {
    await board.device(NODE).set('rotation', degrees);
    const { registers } = host.model(NODE).controller;
    const [x, y] = exchangesOffsets && degrees % 180 ? [origin.y, origin.x] : [origin.x, origin.y];
    const span = (first, count) => [0, first, (first + count - 1) >> 8, (first + count - 1) & 0xff];
    expect([0x36, 0x2a, 0x2b].map((command) => registers.get(command))).toEqual([
      [addressMode],
      span(x, width),
      span(y, height),
    ]);
  }
}

test.each([
  ['ili9488', 'ilitek,ili9488'],
  ['st7796', 'sitronix,st7796'],
])('dbi-%s is reproduced', async (name, compatible) => {
  const recording = readRecording(`dbi-${name}.json`);
  const bench = open({ ...recording, compatible }, `${DC} ${RESET}`);
  await bench.board.up();
  const recorded = stepsOf(
    recording.phases.flatMap(({ events }) => events),
    { hasDc: true },
  );
  expectSteps(bench.take().slice(3, -3), recorded);
  await expectRotations(bench, recording.rotations);
});

test("the GC9A01 under its own name gets the overlay's set-up", async () => {
  const recording = readRecording('dbi-gc9a01.json');
  const bench = open({ ...recording, compatible: 'galaxycore,gc9a01' }, `${DC} ${RESET} ${LED}`);
  await bench.board.up();
  expectSteps(bench.take(), stepsOf(recording.phases[0].events, { hasDc: true }));
  await expectRotations(bench, recording.rotations);
});

test('packed words are filled as Linux fills them: before a command, and after its data', async () => {
  const recording = readRecording('dbi-generic-9bit-packed.json');
  const bench = open(recording, `${RUN} ${BACKLIGHT} write-only;`, eightBitsOnly());
  await bench.output.show(frameOf(135, 240, () => RED));
  await bench.board.up();
  const start = (events) => events.flatMap(({ write = [] }) => write.slice(0, 9)).slice(0, 9 * 14);
  expect(start(bench.events())).toEqual(start(recording.phases[1].events));
});
