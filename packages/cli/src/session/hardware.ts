import type { BoardPlan, Output, OutputPlan } from '@firstlight/core';
import { type HardwareRoute, hardwareRouteOf } from '@firstlight/host-linux';
import type { BoardInput } from '../files/board.js';

/** Whether and how an output can be driven on a real board. With `live` lit, the answer is exact. */
export function hardwareOf(
  { booted }: BoardInput,
  board: Pick<BoardPlan, 'outputs'>,
  plan: OutputPlan,
  live?: Output,
): HardwareRoute {
  const video = live?.mode && {
    mode: live.mode,
    busFormat: live.busFormat ?? 'FIXED',
    busFlags: live.busFlags,
  };
  return hardwareRouteOf(plan, board, { video, booted });
}
