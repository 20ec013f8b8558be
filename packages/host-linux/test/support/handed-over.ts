import { applyOverlay, parseOverlay } from '@firstlight/devicetree';
import { handOver } from '../../src/index.js';
import { VGA } from './boards.js';

/** Hands over the first output, and gives the tree that the kernel would then boot with. */
export function handedOver({ tree, plan }, { video = {}, ...request } = {}) {
  const chosen = new Map([[plan.outputs[0].id, { mode: VGA, busFormat: 'FIXED', busFlags: [], ...video }]]);
  const handover = handOver(tree, plan, { video: chosen, ...request });
  const booted = tree.clone();
  applyOverlay(booted, parseOverlay(handover.source));
  return { ...handover, booted };
}
