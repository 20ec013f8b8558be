import { htotal } from '@firstlight/core';
import type { VideoSignal } from '@firstlight/host-sim';

/** Reads a register, numbered 0xAARR for register RR at the I2C address AA. */
export type ReadByte = (register: number) => number;

/** What the PLL has taken over from its registers. */
export interface PllRatio {
  readonly m: number;
  readonly n: number;
}

type Setting = readonly [what: string, set: number, needed: number];

function mismatchIn(settings: readonly Setting[]): string | undefined {
  const [what, set, needed] = settings.find((setting) => setting[1] !== setting[2]) ?? [];
  return what && `${what}: the registers give ${String(set)}, and it has to be ${String(needed)}`;
}

function dsiFault(byte: ReadByte, { m, n }: PllRatio, { mode, dsi }: VideoSignal): string | undefined {
  if (dsi?.format !== 'RGB888') return 'the chip is set up for RGB888 on DSI, and something else arrives';
  const word = (register: number, bits: number): number =>
    (byte(register) | (byte(register + 1) << 8)) % 2 ** bits;
  const vcoKHz = (27_000 * m) / n;
  const mismatch = mismatchIn([
    ['the DSI lanes', (byte(0x4205) & 3) + 1, dsi.lanes],
    ['the swap of DSI lane 3', (byte(0x424a) >> 4) & 1, 1],
    ['the whole line', word(0x2a19, 14), htotal(mode)],
    ['hactive', word(0x2a1b, 14), mode.hactive],
    ['hfrontPorch', word(0x2a1d, 12), mode.hfrontPorch],
    ['hsyncLen', word(0x2a1f, 12), mode.hsyncLen],
    ['hbackPorch', word(0x2a21, 12), mode.hbackPorch],
    ['vactive', word(0x2a14, 14), mode.vactive],
    ['vfrontPorch', byte(0x2a16), mode.vfrontPorch],
    ['vsyncLen', byte(0x2a17), mode.vsyncLen],
    ['vbackPorch', byte(0x2a18), mode.vbackPorch],
    ["the PLL's clock in kHz", Math.round(vcoKHz / ((byte(0x4233) >> 4) + 1)), Math.round(mode.clockKHz)],
  ]);
  if (mismatch) return mismatch;
  if (vcoKHz < 300_000 || vcoKHz > 800_000) return `the PLL runs at ${vcoKHz} kHz, outside 300 to 800 MHz`;
  return undefined;
}

function parallelFault(byte: ReadByte, { dsi }: VideoSignal): string | undefined {
  if (dsi) return 'the chip is set up for parallel RGB, and DSI arrives';
  return mismatchIn(
    Array.from({ length: 13 }, (_, bit): Setting => [
      `entry ${bit} of the bit map`,
      byte(0x394c + bit),
      24 + bit,
    ]),
  );
}

/** Which input the registers have set running, if any. */
export function runningInput(byte: ReadByte): 'dsi' | 'parallel' | undefined {
  if (byte(0x423d) & 0x20) return byte(0x420f) & 0x80 && byte(0x422b) & 0x02 ? 'dsi' : undefined;
  return byte(0x423d) === 0x1c && byte(0x420f) === 0x08 && byte(0x3908) === 0x06 ? 'parallel' : undefined;
}

/** Why the chip cannot make a picture of this video. `pll` is absent for a parallel input. */
export function videoFault(
  byte: ReadByte,
  pll: PllRatio | undefined,
  input: VideoSignal,
): string | undefined {
  const { clockKHz, hfrontPorch, hsyncLen, hbackPorch } = input.mode;
  if ((hfrontPorch | hsyncLen | hbackPorch) & 1) return 'a horizontal porch or sync is odd';
  if (Math.min(hfrontPorch, hbackPorch) < 8) return 'a horizontal porch is below 8';
  return (
    mismatchIn([
      ['the clock in MHz', byte(0x3f25) | (byte(0x3f26) << 8), Math.floor(clockKHz / 1000)],
      ['compression', byte(0x3f40) & 1, 0],
    ]) ?? (pll ? dsiFault(byte, pll, input) : parallelFault(byte, input))
  );
}
