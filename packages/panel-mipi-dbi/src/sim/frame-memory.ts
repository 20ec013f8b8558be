import type { Frame } from '@firstlight/core';
import { MADCTL, type Module, type SimGlass } from './module.js';

/** The first and the last, both included. */
export type Span = readonly [number, number];

/** Above the 24 bits of a colour: the pixel has been written since power came. */
const WRITTEN = 1 << 24;

/** Turns a colour of 0xrrggbb into what the glass makes of it. */
export type Shade = (colour: number) => number;

/** Calls `visit` for each pixel as the user sees it, with its place on the glass. */
export function pictureOf(glass: SimGlass, colourAt: (x: number, y: number) => number): Frame {
  const { width: columns, height: rows, mirrored, turnedDegrees } = glass;
  const [width, height] = turnedDegrees % 180 === 0 ? [columns, rows] : [rows, columns];
  const data = new Uint8Array(width * height * 4);
  const view = new DataView(data.buffer);
  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++) {
      let at = y * width + x;
      if (turnedDegrees === 90) at = x * width + (rows - 1 - y);
      else if (turnedDegrees === 180) at = columns * rows - 1 - at;
      else if (turnedDegrees === 270) at = (columns - 1 - x) * width + y;
      view.setUint32(at * 4, (colourAt(mirrored ? columns - 1 - x : x, y) << 8) | 0xff);
    }
  }
  return { width, height, data };
}

/** The chip's memory, and the pointer that pixels move through it. */
export class FrameMemory {
  private readonly cells: Int32Array;
  private columns: Span = [0, 0];
  private rows: Span = [0, 0];
  private addressMode = 0;
  private column = 0;
  private row = 0;

  constructor(readonly module: Module) {
    this.cells = new Int32Array(module.memory.width * module.memory.height);
    // Noise, and the same on every run.
    for (let at = 0, state = 1; at < this.cells.length; at++) {
      state = Math.imul(state, 1_664_525) + 1_013_904_223;
      this.cells[at] = state >>> 8;
    }
  }

  get isGlassWritten(): boolean {
    const { x, y, width, height } = this.module.glass;
    for (let row = y; row < y + height; row++)
      for (let column = x; column < x + width; column++) if (!(this.at(column, row) & WRITTEN)) return false;
    return true;
  }

  /** Moves the pointer to the start of a window, which is all of the memory unless given. Returns its fault, if any. */
  start(addressMode: number, columns: Span | undefined, rows: Span | undefined): string | undefined {
    const { width, height } = this.module.memory;
    const [across, down] = addressMode & MADCTL.MV ? [height, width] : [width, height];
    this.addressMode = addressMode;
    this.columns = columns ?? [0, across - 1];
    this.rows = rows ?? [0, down - 1];
    [this.column, this.row] = [this.columns[0], this.rows[0]];
    const window = `the window of columns ${this.columns.join(' to ')} and rows ${this.rows.join(' to ')}`;
    if (this.column > this.columns[1] || this.row > this.rows[1]) return `${window} is reversed`;
    if (this.columns[1] >= across || this.rows[1] >= down)
      return `${window} lies outside the memory of ${across}x${down}`;
    return undefined;
  }

  /** Stores three channels of eight bits, in the order of the wire. */
  write(first: number, green: number, last: number): void {
    const { addressMode, column, row } = this;
    const { width, height } = this.module.memory;
    const a = addressMode & MADCTL.MV ? row : column;
    const b = addressMode & MADCTL.MV ? column : row;
    const x = addressMode & MADCTL.MX ? width - 1 - a : a;
    const y = addressMode & MADCTL.MY ? height - 1 - b : b;
    const isExchanged = ((addressMode & MADCTL.BGR) !== 0) !== this.module.glass.needsBgr;
    const colour = (isExchanged ? (last << 16) | first : (first << 16) | last) | (green << 8);
    if (a < width && b < height) this.cells[y * width + x] = colour | WRITTEN;
    if (++this.column <= this.columns[1]) return;
    this.column = this.columns[0];
    if (++this.row > this.rows[1]) this.row = this.rows[0];
  }

  picture(shade: Shade): Frame {
    const { glass } = this.module;
    return pictureOf(glass, (x, y) => shade(this.at(glass.x + x, glass.y + y) & ~WRITTEN));
  }

  private at(x: number, y: number): number {
    return this.cells[y * this.module.memory.width + x] ?? 0;
  }
}
