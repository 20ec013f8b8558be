import { type Clock, htotal, type Mode } from '@firstlight/core';
import { bytesOf, Register, type Registers } from './registers.js';
import { pllSetting } from './timing.js';

const SWAP_LANE_3 = 0x10;
const FROM_DSI = 0x20;
const LANE_COUNT = 0x03;
const RATE_TRACKING = 0x3d;
/** IVO's panels lose the picture if the output follows the input's rate as far as others allow. */
const IVO_RATE_TRACKING = 0x3b;
const PLL_RANGE = 0x02;
const PLL_DIVIDER = 0xf0;
const PLL_TUNING = 0x30;
const PLL_RUNS = 0x02;
const LOAD_M_AND_N = 0x18;
const LOAD_MS = 1;
const RECEIVER_ON = 0x80;

function writeClock(registers: Registers, { clockKHz }: Mode): Promise<void> {
  return registers.writeEach(Register.clockMHz16, bytesOf(Math.floor(clockKHz / 1000), 2));
}

async function writeTiming(registers: Registers, mode: Mode): Promise<void> {
  await registers.writeEach(Register.htotal16, bytesOf(htotal(mode), 2));
  await registers.writeEach(Register.hactive16, bytesOf(mode.hactive, 2));
  await registers.writeEach(Register.hfrontPorch16, bytesOf(mode.hfrontPorch, 2));
  await registers.writeEach(Register.hsyncLen16, bytesOf(mode.hsyncLen, 2));
  await registers.writeEach(Register.hbackPorch16, bytesOf(mode.hbackPorch, 2));
  await registers.writeEach(Register.vactive16, bytesOf(mode.vactive, 2));
  await registers.write(Register.vfrontPorch, mode.vfrontPorch);
  await registers.write(Register.vsyncLen, mode.vsyncLen);
  await registers.write(Register.vbackPorch, mode.vbackPorch);
}

async function startPll(registers: Registers, clock: Clock, mode: Mode, isIvo: boolean): Promise<void> {
  const { m, n, divider } = pllSetting(mode.clockKHz);
  await registers.writeEach(Register.pllM, bytesOf(m, 3).reverse());
  await registers.writeEach(Register.pllN, bytesOf(n, 3).reverse());
  await registers.write(Register.rateTracking, isIvo ? IVO_RATE_TRACKING : RATE_TRACKING);
  await registers.clear(Register.pllRange, PLL_RANGE);
  await registers.set(Register.pllRange, PLL_RANGE);
  await registers.clear(Register.pllDivider, PLL_DIVIDER);
  await registers.set(Register.pllDivider, (divider - 1) << 4);
  await registers.clear(Register.pllControl, PLL_TUNING);
  await registers.clear(Register.pllControl, PLL_RUNS);
  await registers.set(Register.pllControl, PLL_RUNS);
  await registers.clear(Register.pllLoad, LOAD_M_AND_N);
  await clock.delayMs(LOAD_MS);
  await registers.set(Register.pllLoad, LOAD_M_AND_N);
}

/** Values without a name are the maker's, which says no more of them. */
export async function setUpDsi(
  registers: Registers,
  clock: Clock,
  { mode, lanes, isIvo }: { mode: Mode; lanes: number; isIvo: boolean },
): Promise<void> {
  await registers.set(Register.dsiSwap, SWAP_LANE_3);
  await registers.write(Register.dsiPhy, 0x18);
  await registers.write(Register.dsiPrepareTime, 0x10);
  await registers.set(Register.inputSelect, FROM_DSI);
  await writeClock(registers, mode);
  await registers.clear(Register.dsiLanes, LANE_COUNT);
  await registers.set(Register.dsiLanes, lanes - 1);
  await writeTiming(registers, mode);
  await startPll(registers, clock, mode, isIvo);
  await registers.write(Register.dsiPower, 0x02);
  await registers.write(Register.receiver, 0);
  await registers.write(Register.receiver, RECEIVER_ON);
}

/** The chip measures a parallel input's timing itself. */
export async function setUpParallel(registers: Registers, mode: Mode): Promise<void> {
  const bitMap = Array.from({ length: 13 }, (_, index) => 0x18 + index);
  await registers.set(Register.audioControl, 0x80);
  await registers.writeEach(Register.parallelBitMap, bitMap);
  await writeClock(registers, mode);
  await registers.write(Register.parallelPll, 0x20);
  await registers.write(Register.receiver, 0x08);
  await registers.write(Register.inputSelect, 0x1c);
  await registers.write(Register.videoControl, 0x06);
}
