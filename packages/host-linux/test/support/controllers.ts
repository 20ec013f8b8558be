import { applyOverlay, parseOverlay } from '@firstlight/devicetree';
import { workspaceDrivers } from '../../../../test/support/drivers.js';
import { rehearse } from '../../../cli/src/commands/handover/rehearsal.js';
import { handOver } from '../../src/index.js';
import { board, INPUT } from './boards.js';

/** Makes the small SoC's controller one of this kind. */
export const on = (compatible, properties = '') => `&source { compatible = "${compatible}"; ${properties} };`;

export const panel = (compatible, properties = '') =>
  `/ { panel: panel { compatible = "${compatible}"; ${properties} ${INPUT} }; };`;

/** Hands a board over as the command does: with what its drivers ask for in the simulator. */
export async function rehearsed(source, options = {}) {
  const { tree, plan, output } = board(source);
  const request = await rehearse({ tree, drivers: workspaceDrivers() }, options);
  if (request.problems.length > 0) throw new Error(request.problems[0].message);
  const handover = handOver(tree, plan, request);
  const booted = tree.clone();
  applyOverlay(booted, parseOverlay(handover.source));
  const codes = handover.problems.map(({ code }) => code);
  return { ...handover, codes, tree, plan, output, booted, video: request.video.get(output.id) };
}
