import { type DtNode, endpointsOf } from '@firstlight/core';
import type { SimDpSink, VideoSignal } from '@firstlight/host-sim';

export type ReadByte = (register: number) => number;

type Setting = readonly [what: string, set: unknown, needed: unknown];

function mismatchIn(settings: readonly Setting[]): string | undefined {
  const [what, set, needed] = settings.find((setting) => setting[1] !== setting[2]) ?? [];
  return what && `${what}: the registers give ${String(set)}, and it has to be ${String(needed)}`;
}

/** Why the first `lanes` lanes do not reach the sink as the board wires them. */
export function laneFault(byte: ReadByte, node: DtNode, lanes: number): string | undefined {
  const outputs = endpointsOf(node).filter(({ port }) => port === 1);
  const endpoint = (outputs.find(({ remote }) => remote?.available) ?? outputs[0])?.node;
  const wired = endpoint?.u32s('data-lanes') ?? [0, 1, 2, 3];
  const inverted = endpoint?.u32s('lane-polarities') ?? [];
  if (lanes > wired.length) return `${lanes} lanes are trained, and the board has ${wired.length}`;
  return mismatchIn(
    wired.slice(0, lanes).flatMap((physical, lane): Setting[] => [
      [`the pins of lane ${lane}`, (byte(0x59) >> (2 * lane)) & 3, physical],
      [`the polarity of lane ${lane}`, (byte(0x5a) >> (4 + lane)) & 1, inverted[lane] ?? 0],
    ]),
  );
}

/** Why the chip cannot make a picture of this video on its trained link. */
export function videoFault(byte: ReadByte, { mode, dsi }: VideoSignal, sink: SimDpSink): string | undefined {
  const word = (register: number): number => byte(register) | (byte(register + 1) << 8);
  const polarity = (register: number): string => (byte(register) & 0x80 ? 'low' : 'high');
  const mismatch = mismatchIn([
    ['the DSI format', 'RGB888', dsi?.format],
    ['the DSI lanes', 4 - ((byte(0x10) >> 3) & 3), dsi?.lanes],
    ['hactive', word(0x20), mode.hactive],
    ['vactive', word(0x24), mode.vactive],
    ['hsyncLen', word(0x2c) & 0x7fff, mode.hsyncLen],
    ['vsyncLen', word(0x30) & 0x7fff, mode.vsyncLen],
    ['hsync', polarity(0x2d), mode.hsync ?? 'high'],
    ['vsync', polarity(0x31), mode.vsync ?? 'high'],
    ['hbackPorch', byte(0x34), mode.hbackPorch],
    ['vbackPorch', byte(0x36), mode.vbackPorch],
    ['hfrontPorch', byte(0x38), mode.hfrontPorch],
    ['vfrontPorch', byte(0x3a), mode.vfrontPorch],
  ]);
  if (mismatch) return mismatch;

  // The pixel clock may be rounded down to whole MHz first, or not.
  const dsiMHz = (pixelMHz: number): number => (pixelMHz * 12) / (dsi?.lanes ?? 4);
  const exactMHz = dsiMHz(mode.clockKHz / 1000);
  const ranges = [dsiMHz(Math.floor(mode.clockKHz / 1000)), exactMHz].map((mHz) => Math.floor(mHz / 5));
  if (exactMHz < 40 || exactMHz > 750) return `the DSI clock of ${exactMHz} MHz is outside 40 to 750 MHz`;
  if (!ranges.includes(byte(0x12))) return mismatchIn([["the DSI clock's range", byte(0x12), ranges[0]]]);

  const bitsPerPixel = byte(0x5b) & 1 ? 18 : 24;
  if (bitsPerPixel > 3 * (sink.bitsPerColor ?? 8))
    return '24 bits a pixel go to a display with 6 bits a colour';
  if (sink.carries(mode.clockKHz, bitsPerPixel)) return undefined;
  return `${mode.clockKHz} kHz at ${bitsPerPixel} bits a pixel does not fit the link`;
}
