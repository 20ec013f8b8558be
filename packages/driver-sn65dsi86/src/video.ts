import type { Clock, Mode, ModeRefusal, RegisterMap, SyncPolarity } from '@firstlight/core';
import { dsiCode, PIXEL_CLOCKS_WITHOUT_REFERENCE_KHZ } from './clocks.js';
import { Register, Stream, word } from './registers.js';

/** One DSI channel, with a clock of 40 to 750 MHz. */
const MIN_CLOCK_KHZ = 14_000;
const MAX_CLOCK_KHZ = 250_000;
const SYNC_ACTIVE_LOW = 0x8000;
const TIMING_SETTLE_MS = 10;

export function refusalOf(mode: Mode, hasReferenceClock: boolean): ModeRefusal | undefined {
  if (mode.clockKHz < MIN_CLOCK_KHZ) return { code: 'clock-too-low', limit: `at least ${MIN_CLOCK_KHZ} kHz` };
  if (mode.clockKHz > MAX_CLOCK_KHZ)
    return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz on one DSI link` };
  if (!hasReferenceClock && dsiCode(mode) === undefined) {
    const clocks = PIXEL_CLOCKS_WITHOUT_REFERENCE_KHZ.join(', ');
    return { code: 'no-pll-setting', limit: `only ${clocks} kHz, to within 0.1 %, as it has no refclk` };
  }
  const tooLarge = [
    {
      what: 'porches',
      values: [mode.hfrontPorch, mode.hbackPorch, mode.vfrontPorch, mode.vbackPorch],
      max: 0xff,
    },
    { what: 'sync pulses', values: [mode.hsyncLen, mode.vsyncLen], max: 0x7fff },
    { what: 'sizes', values: [mode.hactive, mode.vactive], max: 0xffff },
  ].find(({ values, max }) => Math.max(...values) > max);
  return (
    tooLarge && {
      code: 'timing-too-large',
      limit: `${tooLarge.what} of at most ${tooLarge.max}, not ${Math.max(...tooLarge.values)}`,
    }
  );
}

/** On a link that is up. */
export async function startVideo(registers: RegisterMap, clock: Clock, mode: Mode): Promise<void> {
  const writeSync = async (register: number, length: number, polarity?: SyncPolarity): Promise<void> => {
    const [low, high] = word(length | (polarity === 'low' ? SYNC_ACTIVE_LOW : 0));
    await registers.write(register, low);
    await registers.write(register + 1, high);
  };
  await registers.write(Register.hactive16, ...word(mode.hactive));
  await registers.write(Register.vactive16, ...word(mode.vactive));
  await writeSync(Register.hsyncLen16, mode.hsyncLen, mode.hsync);
  await writeSync(Register.vsyncLen16, mode.vsyncLen, mode.vsync);
  await registers.write(Register.hbackPorch, mode.hbackPorch);
  await registers.write(Register.vbackPorch, mode.vbackPorch);
  await registers.write(Register.hfrontPorch, mode.hfrontPorch);
  await registers.write(Register.vfrontPorch, mode.vfrontPorch);
  await clock.delayMs(TIMING_SETTLE_MS);
  await registers.update(Register.stream, Stream.videoOn, Stream.videoOn);
}

export function stopVideo(registers: RegisterMap): Promise<void> {
  return registers.update(Register.stream, Stream.videoOn, 0);
}
