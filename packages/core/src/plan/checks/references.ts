import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf, isError } from '../../contracts/diagnosis.js';

export function asWarning(problem: Diagnosis): Diagnosis {
  return isError(problem) ? { ...problem, severity: 'warning' } : problem;
}

/** The node or ancestor whose status makes `node` unavailable. */
export function nearestDisabled(node: DtNode): DtNode | undefined {
  for (let holder: DtNode | undefined = node; holder; holder = holder.parent)
    if (!holder.enabled) return holder;
  return undefined;
}

/** For a `supplier` that `user` names in `property`. */
export function ifDisabled(code: string, supplier: DtNode, user: DtNode, property?: string): Diagnosis[] {
  const disabled = nearestDisabled(supplier);
  if (!disabled) return [];
  const where = disabled === supplier ? 'is disabled' : `lies in the disabled ${disabled.path}`;
  return [
    diagnose(
      code,
      `${property === undefined ? 'It is on' : `${property} names`} ${supplier.path}, which ${where}.`,
      {
        node: user,
        property,
        remedy: `Set status = "okay" on ${disabled.path}.`,
      },
    ),
  ];
}

/** The result of a check that throws on a malformed reference. */
export function orItsFault(node: DtNode, check: () => Diagnosis[]): Diagnosis[] {
  try {
    return check();
  } catch (error) {
    return [diagnosisOf(error, node)];
  }
}

/** A malformed reference claims nothing. Where it matters, another check reports it. */
export function orNothing<T>(read: () => T[]): T[] {
  try {
    return read();
  } catch {
    return [];
  }
}
