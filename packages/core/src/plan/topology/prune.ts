import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { outputPortsOf } from '../loader/manifest.js';
import { type End, type Link, type Part, removeLinks } from './graph.js';
import { purposeOf } from './hints.js';

// Each step takes away links that are in the tree and make no output.

function switchedOff({ part, endpoint }: End): DtNode | undefined {
  // A disabled source is a fault of its output, and is reported there.
  if (part.kind !== 'kernel' && !part.node.enabled) return part.node;
  for (let node = endpoint; node && node !== part.node; node = node.parent) if (!node.enabled) return node;
  return undefined;
}

function disabledNotice(node: DtNode, consequence: string, severity: 'warning' | 'note'): Diagnosis {
  const status = node.string('status') ?? '';
  const isMeant = /^(?:disabled|reserved|fail)/.test(status);
  const state = isMeant ? 'It is disabled' : `Its status is "${status}", which counts as disabled`;
  return diagnose('node-disabled', `${state}, so ${consequence}.`, {
    node,
    property: 'status',
    severity: isMeant ? severity : 'warning',
    remedy: 'If this display is fitted, set status = "okay" here, or apply the overlay that does.',
  });
}

/** Disabling a panel or bridge is how a board says that it is not fitted. Returns the parts that are left. */
export function dropDisabled(parts: readonly Part[], problems: Diagnosis[]): Part[] {
  const dead = new Set(parts.filter(({ node }) => !node.enabled));
  const cut = new Set<Link>();
  for (const part of parts) {
    let blocker: DtNode | undefined;
    for (const link of part.inputs) {
      const disabled = switchedOff(link.from) ?? switchedOff(link.to);
      if (!disabled) continue;
      cut.add(link);
      blocker = disabled;
      const from = link.from.part;
      from.stop ??= `${disabled.path} is disabled`;
      // Where something enabled follows, that gets a warning instead.
      const isLastWord = disabled === part.node && part.outputs.every(({ to }) => !to.part.node.enabled);
      if (isLastWord && from.kind === 'kernel' && from.node.available) {
        problems.push(disabledNotice(disabled, `${from.node.path} has no output here`, 'note'));
      }
    }
    if (!blocker || dead.has(part) || !part.inputs.every((link) => cut.has(link))) continue;
    dead.add(part);
    problems.push(disabledNotice(blocker, `no video reaches ${part.node.path}`, 'warning'));
  }
  const liveInputs = new Map(
    parts.map((part) => [part, part.inputs.filter((link) => !cut.has(link)).length]),
  );
  for (const part of dead) {
    for (const link of part.outputs) {
      if (cut.has(link)) continue;
      cut.add(link);
      const left = (liveInputs.get(link.to.part) ?? 0) - 1;
      liveInputs.set(link.to.part, left);
      if (left === 0) dead.add(link.to.part);
    }
  }
  removeLinks(cut);
  return parts.filter((part) => !dead.has(part));
}

/** Lower is better. */
function demerit({ from, problems }: Link): number {
  const { kind, purpose, node } = from.part;
  if (problems.length > 0) return 3;
  if (kind !== 'kernel') return 0;
  return node.available ? Number(purpose !== 'display') : 2;
}

/**
 * Several endpoints on one input port are a choice of sources. Links into different input ports, or between the
 * same two parts, are halves of one picture, and the first stands for them all.
 */
export function mergeDualLinks(parts: readonly Part[]): void {
  const merged: Link[] = [];
  for (const part of parts) {
    const [best, ...others] = part.inputs.toSorted(
      (a, b) => demerit(a) - demerit(b) || a.to.port - b.to.port || a.to.index - b.to.index,
    );
    if (!best) continue;
    const outputPorts = part.match.device ? outputPortsOf(part.match.device) : [];
    const feeders = new Set([best.from.part]);
    for (const link of others) {
      const from = link.from.part;
      const isChoice = link.to.port === best.to.port || outputPorts.includes(link.to.port);
      const isIdle = from.kind === 'kernel' && !from.node.available;
      if (isChoice && !isIdle && !feeders.has(from)) {
        feeders.add(from);
        continue;
      }
      merged.push(link);
      if (!feeders.has(from))
        from.stop ??= `it feeds only the second link of ${part.node.path}, and is not driven`;
    }
  }
  removeLinks(merged);
}

/** A search in depth with a stack of its own, since a chain may be longer than the call stack allows. */
export function breakCycles(parts: readonly Part[]): void {
  const state = new Map<Part, 'open' | 'done'>();
  const closing: Link[] = [];
  const isHead = (part: Part): boolean =>
    part.inputs.length === 0 || part.inputs.some(({ from }) => from.part.kind === 'kernel');
  for (const start of [...parts.filter(isHead), ...parts]) {
    if (state.has(start)) continue;
    state.set(start, 'open');
    const stack = [{ part: start, next: 0 }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const link = top.part.outputs[top.next++];
      if (!link) {
        state.set(top.part, 'done');
        stack.pop();
      } else if (state.get(link.to.part) === 'open') {
        closing.push(link);
      } else if (!state.has(link.to.part)) {
        state.set(link.to.part, 'open');
        stack.push({ part: link.to.part, next: 0 });
      }
    }
  }
  for (const { from, to } of closing) {
    if (to.part.problems.some(({ code }) => code === 'graph-cycle')) continue;
    to.part.problems.push(
      diagnose('graph-cycle', `The links form a cycle: this one leads back to ${to.part.node.path}.`, {
        node: from.endpoint ?? from.part.node,
        property: 'remote-endpoint',
        remedy: 'Link each output to the next device on the way to the display, never to an earlier one.',
      }),
    );
  }
  removeLinks(closing);
}

/** An unknown chip's spare ports also lead to audio codecs and Type-C switches. Returns the parts that are left. */
export function dropSideBranches(parts: readonly Part[]): Part[] {
  const strays = new Set(
    parts.filter(({ kind, look, node, inputs, outputs }) => {
      if (kind !== 'chip' || outputs.length > 0 || look === 'panel') return false;
      if (inputs.some(({ from }) => from.part.kind === 'bridge')) return false;
      const purpose = purposeOf(node);
      const isSwitch = node.has('orientation-switch') || node.has('mode-switch');
      return purpose === 'audio' || purpose === 'capture' || (isSwitch && purpose !== 'display' && !look);
    }),
  );
  removeLinks([...strays].flatMap(({ inputs }) => inputs));
  return parts.filter((part) => !strays.has(part));
}
