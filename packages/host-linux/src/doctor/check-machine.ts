import type { BoardPlan, DeviceTree, Diagnosis, DtNode, OutputPlan } from '@firstlight/core';
import { diagnose, diagnosisOf, isError } from '@firstlight/core/host';
import { isSpiDisplay } from '../display/spi-display.js';
import { Machine, SYSTEM_TREE } from '../machine/machine.js';
import type { LinuxHostOptions } from '../options.js';
import { lockedBy } from '../ownership/locks.js';
import { runningTreeOf, standInOf } from '../stand-ins/booted.js';
import { checkChain } from './chips.js';
import { checkDisplay } from './display.js';
import type { CheckContext } from './findings.js';

/** Something that stands between this machine and a picture. */
export interface MachineFinding extends Diagnosis {
  /** The ids of the outputs that it keeps from coming up. None for a warning. */
  readonly outputs: readonly string[];
}

/** Boards with one SoC have the same node paths, so another board's tree would drive this board's pins. */
function checkBoard(machine: Machine, tree: DeviceTree): Diagnosis | undefined {
  const remedy = 'To try a board without its hardware, add --sim to firstlight up.';
  if (!machine.exists(SYSTEM_TREE))
    return diagnose('no-system-tree', `This machine has no device tree: ${SYSTEM_TREE} does not exist`, {
      remedy,
    });
  const [board] = tree.root.compatible;
  const running = machine.treeStrings('/', 'compatible');
  if (board === undefined || running.length === 0 || running.includes(board)) return undefined;
  return diagnose('wrong-board', 'The tree describes another board than the one that is running', {
    node: tree.root,
    expected: running[0],
    seen: board,
    remedy: `Leave out BOARD to use the running system's tree. ${remedy}`,
  });
}

async function checkOutput(context: CheckContext, output: OutputPlan): Promise<Diagnosis[]> {
  for (const { node } of output.chain) {
    if (context.driven.some(({ path }) => path === node.path)) continue;
    // Everything else that is held is then held by that process.
    const refusal = await lockedBy(context.machine, node);
    if (refusal) return [refusal.diagnosis];
  }
  try {
    if (isSpiDisplay(output)) return checkChain(context, output, false);
    const standIn = standInOf(runningTreeOf(context.machine), output);
    return [
      ...checkChain(context, output, standIn?.kind === 'link'),
      ...checkDisplay(context, output, standIn),
    ];
  } catch (error) {
    // The plan has reported a malformed reference already.
    return output.problems.some(isError) ? [] : [diagnosisOf(error)];
  }
}

/**
 * Finds what a `LinuxHost` with these options would trip over, without claiming a line or sending a bit. The
 * problems of the plan itself, such as a missing driver package, are not repeated. `driven` are the nodes that the
 * caller has claimed or drives already, for another output: what they hold is no obstacle.
 */
export async function checkMachine(
  tree: DeviceTree,
  plan: BoardPlan,
  options: LinuxHostOptions = {},
  driven: readonly DtNode[] = [],
): Promise<MachineFinding[]> {
  const context = { machine: new Machine(options.root), options, driven };
  const mismatch = checkBoard(context.machine, tree);
  if (mismatch) return [{ ...mismatch, outputs: plan.outputs.map(({ id }) => id) }];
  const findings = new Map<string, MachineFinding>();
  for (const output of plan.outputs) {
    for (const problem of await checkOutput(context, output)) {
      const key = `${problem.severity ?? ''} ${problem.message}`;
      const first = findings.get(key) ?? { ...problem, outputs: [] };
      const outputs = isError(problem) ? [...new Set([...first.outputs, output.id])] : [];
      findings.set(key, { ...first, outputs });
    }
  }
  return [...findings.values()];
}
