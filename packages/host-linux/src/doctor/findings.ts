import type { Diagnosis, DtNode } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import type { Machine } from '../machine/machine.js';
import type { LinuxHostOptions } from '../options.js';

export interface CheckContext {
  readonly machine: Machine;
  readonly options: LinuxHostOptions;
  /** Nodes that the caller has claimed or drives already, so that their locks and lines are its own. */
  readonly driven: readonly DtNode[];
}

/** Runs the look-up that the host would make later, and returns its failure instead of throwing it. */
export function failureOf(node: DtNode, look: () => unknown): Diagnosis[] {
  try {
    look();
    return [];
  } catch (error) {
    return [diagnosisOf(error, node)];
  }
}

export function asWarning(problem: Diagnosis): Diagnosis {
  return { ...problem, severity: 'warning' };
}
