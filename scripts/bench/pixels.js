// Frames from a program to an SPI display: how busy the bus stays, and what a frame costs beside luma.lcd.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Board, DriverSet } from '@firstlight/core';
import { readDriverPackage } from '@firstlight/core/host';
import { parseDts } from '@firstlight/devicetree';
import { SimHost } from '@firstlight/host-sim';
import { root } from '../workspace.js';
import { median, parseJson, timed } from './measure.js';

/**
 * @import { Frame } from '@firstlight/core'
 * @import { HostGpio, HostSpiDevice } from '@firstlight/core/host'
 * @import { Row } from './measure.js'
 * @typedef {{ cpuMs: number, bytes: number }} Cost Of one frame.
 */

const [WIDTH, HEIGHT] = [320, 240];
const SPEED_HZ = 31_250_000;
const SQUARE = { side: 32, step: 8, top: 100 };
/** Until then, much of the time is the compiler's. */
const WARMING_FRAMES = 3000;
const ROUNDS = 7;
const FRAMES_A_ROUND = 720;
const TIMED_FRAMES = 100;
/** Debian's own, which sees its packages. */
const PYTHON = '/usr/bin/python3';

const BOARD = `/dts-v1/; / {
  #address-cells = <1>; #size-cells = <1>;
  gpio: gpio@1000 { reg = <0x1000 0x100>; gpio-controller; #gpio-cells = <2>; };
  spi@2000 {
    reg = <0x2000 0x100>; #address-cells = <1>; #size-cells = <0>;
    display@0 {
      compatible = "multi-inno,mi0283qt"; reg = <0>; spi-max-frequency = <${SPEED_HZ}>; dc-gpios = <&gpio 0 0>; write-only;
    };
  };
};`;

/** Its SPI bus counts bytes and drops them, and its lines lead nowhere. No model is fitted, whose work would count as the driver's. */
class BareHost extends SimHost {
  bytes = 0;
  takesTime = false;

  constructor() {
    super({ realtime: true });
  }

  /** @override */
  adopt() {
    return Promise.resolve();
  }

  /**
   * @override
   * @returns {Promise<HostGpio>}
   */
  openGpio() {
    const nothing = () => Promise.resolve();
    const input = () => Promise.resolve(false);
    return Promise.resolve({
      output: nothing,
      set: nothing,
      close: nothing,
      input,
      get: () => Promise.resolve(0),
    });
  }

  /**
   * @override
   * @returns {Promise<HostSpiDevice>}
   */
  openSpi() {
    /** @type {(bytes: number, speedHz?: number) => Promise<void>} */
    const carry = async (bytes, speedHz = SPEED_HZ) => {
      this.bytes += bytes;
      if (this.takesTime) await this.clock.delayUs(Math.ceil((bytes * 8e6) / speedHz));
    };
    return Promise.resolve({
      async transfer(parts, { speedHz }) {
        for (const part of parts) await carry('write' in part ? part.write.length : part.readLength, speedHz);
        return [];
      },
      writeBytes: (bytes, { speedHz }) => carry(bytes.length, speedHz),
      close: () => Promise.resolve(),
    });
  }
}

/**
 * @param {Uint8Array} data
 * @returns {Frame}
 */
function opaque(data) {
  for (let at = 3; at < data.length; at += 4) data[at] = 0xff;
  return { width: WIDTH, height: HEIGHT, data };
}

/** @returns {Frame[]} */
function noise() {
  return Array.from({ length: 8 }, (_, seed) => {
    const data = createHash('shake128', { outputLength: WIDTH * HEIGHT * 4 })
      .update(String(seed))
      .digest();
    return opaque(data);
  });
}

/** @returns {Frame[]} White on black, from the left edge to the right and back. */
function movingSquare() {
  const { side, step, top } = SQUARE;
  const steps = (WIDTH - side) / step;
  return Array.from({ length: 2 * steps }, (_, index) => {
    const left = step * Math.min(index, 2 * steps - index);
    const data = new Uint8Array(WIDTH * HEIGHT * 4);
    for (let y = top; y < top + side; y++)
      data.fill(0xff, (y * WIDTH + left) * 4, (y * WIDTH + left + side) * 4);
    return opaque(data);
  });
}

/**
 * @param {{ scratch: string }} context
 * @returns {Promise<Row[]>}
 */
export async function pixels({ scratch }) {
  const host = new BareHost();
  const drivers = new DriverSet([readDriverPackage(join(root, 'packages/panel-mipi-dbi'))]);
  const board = new Board(parseDts(BOARD), { host, drivers });

  /** @type {(frames: Frame[], count: number) => Promise<Cost & { wallMs: number }>} */
  const play = async (frames, count) => {
    const output = board.output('SPI-1');
    const sequence = Array.from({ length: count }, (_, index) => frames[index % frames.length] ?? []).flat();
    for (const frame of frames.slice(-1)) await output.show(frame);
    host.bytes = 0;
    const [before, startMs] = [process.cpuUsage(), performance.now()];
    for (const frame of sequence) await output.show(frame);
    const { user, system } = process.cpuUsage(before);
    const wallMs = (performance.now() - startMs) / count;
    return { cpuMs: (user + system) / 1000 / count, bytes: host.bytes / count, wallMs };
  };

  /** @type {(name: string, frames: Frame[]) => Promise<Row[]>} */
  const besideLuma = async (name, frames) => {
    const file = join(scratch, 'frames.rgba');
    writeFileSync(file, Buffer.concat(frames.map(({ data }) => new Uint8Array(data))));
    const args = [join(root, 'scripts/bench/luma.py'), file, ...[WIDTH, HEIGHT, FRAMES_A_ROUND].map(String)];
    /** @type {[Cost, Cost][]} */
    const rounds = [];
    await play(frames, WARMING_FRAMES);
    for (let round = 0; round < ROUNDS; round++) {
      const theirs = /** @type {Cost} */ (parseJson(timed(PYTHON, args).stdout));
      // After the fork for Python, each page of this process faults at its first write.
      await play(frames, FRAMES_A_ROUND);
      rounds.push([await play(frames, FRAMES_A_ROUND), theirs]);
    }
    /** @type {(key: keyof Cost, what: string, limit: number, text: (value: number) => string) => Row} */
    const rowOf = (key, what, limit, text) => {
      const [ours, theirs] = [
        median(rounds.map(([own]) => own[key])),
        median(rounds.map(([, other]) => other[key])),
      ];
      return {
        measure: `${name}: ${what} over luma.lcd`,
        value: ours / theirs,
        limit,
        detail: `${text(ours)} / ${text(theirs)}`,
      };
    };
    return [
      rowOf('cpuMs', 'CPU time a frame', 0.5, (ms) => `${ms.toFixed(3)} ms`),
      rowOf('bytes', 'bytes a frame', 0.7, (bytes) => bytes.toFixed(0)),
    ];
  };

  try {
    await board.up();
    const { state, problems } = board.output('SPI-1');
    if (state !== 'on') throw new Error(`The display is ${state}: ${problems[0]?.message ?? ''}`);
    const frames = noise();
    const rows = [
      ...(await besideLuma('Noise', frames)),
      ...(await besideLuma('Moving square', movingSquare())),
    ];
    host.takesTime = true;
    const { wallMs, bytes } = await play(frames, TIMED_FRAMES);
    if (bytes < WIDTH * HEIGHT * 2) throw new Error(`A whole frame had only ${bytes} bytes.`);
    const [rate, limit] = [1000 / wallMs, SPEED_HZ / (WIDTH * HEIGHT * 16)];
    const detail = `${rate.toFixed(2)} of ${limit.toFixed(2)} frames a second`;
    return [
      {
        measure: "Whole frames: % below the bus's limit",
        value: 100 - (100 * rate) / limit,
        limit: 5,
        detail,
      },
      ...rows,
    ];
  } finally {
    await board.close();
  }
}
