import type { Clock, DsiSettings, Mode } from '@firstlight/core';
import * as reg from './registers.js';
import { BYTES_PER_PIXEL, type LinkTiming, type Pll } from './timing.js';

type Write = readonly [register: number, value: number];

const { ceil, floor } = Math;

/** The chip has a lock flag, but the known set-up only waits. */
const PLL_LOCK_MS = 1;

function clamp(value: number, max: number): number {
  return Math.min(Math.max(value, 0), max);
}

/** The D-PHY's minimum times, in ns and bit periods, as counts of the byte clock. */
function phyTimings({ rateBps }: Pll, lanes: number): Write[] {
  const clockLaneHz = floor(rateBps / 2);
  const byteClockPs = floor(1e12 / floor(clockLaneHz / 4));
  const bitPs = floor(floor(1e12 / clockLaneHz) / 2);
  const count = (ns: number): number => ceil((ns * 1000) / byteClockPs);
  const bits = (n: number): number => floor((n * bitPs) / 1000);
  const pulse = count(50) - 1;
  return [
    [reg.INITIAL_IDLE, count(100_000) - 1],
    [reg.LOW_POWER_PULSE, pulse],
    [reg.CLOCK_HEADER, ((count(300 - bits(2)) - 2) << 8) | (count(65) - 1)],
    [reg.CLOCK_TRAIL, clamp(count(60 + bits(2)) - 5, 127)],
    [reg.DATA_HEADER, (clamp(count(145 - bits(3)) - 10, 127) << 8) | (count(50 + bits(4)) - 1)],
    [reg.WAKE_UP, floor(count(1_020_000) / (pulse + 1)) - 1],
    [reg.CLOCK_POST, count(60 + bits(52)) - 3],
    [reg.DATA_TRAIL, clamp(count(60 + bits(18)) - 4, 15)],
    [reg.LANE_REGULATORS, 2 ** (lanes + 1) - 1],
    [reg.CONTINUOUS_CLOCK, 1],
    [reg.TURN_AROUND, (pulse << 16) | Math.max(pulse - 1, 0)],
  ];
}

function videoTimings(mode: Mode, { isEventMode, hsync, hbackPorch }: LinkTiming): Write[] {
  return [
    [reg.EVENT_MODE, Number(isEventMode)],
    [reg.VACTIVE, mode.vactive],
    [reg.VSYNC_WIDTH, isEventMode ? mode.vsyncLen + mode.vbackPorch : mode.vsyncLen],
    [reg.VBACK_PORCH, isEventMode ? 0 : mode.vbackPorch],
    [reg.HSYNC_WIDTH, hsync],
    [reg.HBACK_PORCH, hbackPorch],
    [reg.HACTIVE, BYTES_PER_PIXEL * mode.hactive],
  ];
}

/** Takes a powered chip from reset to a link that carries commands. */
export async function setUp(
  { registers, clock }: { registers: reg.Registers; clock: Clock },
  mode: Mode,
  { lanes, flags }: DsiSettings,
  timing: LinkTiming,
): Promise<void> {
  const write = async (...writes: Write[]): Promise<void> => {
    for (const [register, value] of writes) await registers.write(register, value);
  };
  const { pll } = timing;
  const pllOn = (pll.range << 10) | reg.PLL_ON;
  await write(
    [reg.SYSTEM_CONTROL, reg.SOFT_RESET],
    [reg.SYSTEM_CONTROL, 0],
    [reg.PLL_DIVIDERS, ((pll.preDivider - 1) << 12) | (pll.multiplier - 1)],
    [reg.PLL_CONTROL, pllOn],
  );
  await clock.delayMs(PLL_LOCK_MS);
  await write(
    [reg.PLL_CONTROL, pllOn | reg.PLL_OUTPUT_ON],
    [reg.START_DELAY, timing.startDelay],
    [reg.DATA_FORMAT, reg.FORMAT_RGB888],
    [reg.PIXEL_PACKET_TYPE, reg.PACKET_RGB888],
    [reg.CLOCK_LANE, 0],
    ...Array.from({ length: lanes }, (_, lane): Write => [reg.FIRST_DATA_LANE + 4 * lane, 0]),
    ...phyTimings(pll, lanes),
    [reg.PHY_START, 1],
    ...videoTimings(mode, timing),
  );
  await registers.update(reg.CONFIGURATION, reg.VSYNC_HIGH, mode.vsync === 'high');
  await registers.update(reg.INPUT_CONTROL, reg.HSYNC_HIGH, mode.hsync === 'high');

  const always = reg.CONTROL_HIGH_SPEED | reg.CONTROL_CONTINUOUS_CLOCK;
  const chosen = ((lanes - 1) << 1) | (flags.includes('no-eot') ? reg.CONTROL_NO_EOT : 0);
  await write(
    [reg.DSI_START, 1],
    [reg.CONTROL_EDIT, reg.CLEAR_BITS | always | reg.CONTROL_LANES | reg.CONTROL_NO_EOT],
    [reg.CONTROL_EDIT, reg.SET_BITS | always | chosen],
    [reg.CONTROL_EDIT, reg.CLEAR_BITS | reg.CONTROL_NOT_DSI],
  );
}
