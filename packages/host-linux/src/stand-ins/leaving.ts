import type { DtNode, OutputPlan, PlannedElement } from '@firstlight/core';
import { findInterrupt, type GpioSpec, gpiosOf, isError } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { linesOf, splitSupplies, whyUnreachable } from '../chain/supplies.js';
import { describeLine, isSameLine } from '../gpio/lines.js';
import { lineRefusal } from '../gpio/numbering.js';
import { orUndefined } from '../machine/machine.js';
import type { Refusal } from './choice.js';

// What leaves the kernel with an output, and whether user space can then have its lines.

const PLAIN_BACKLIGHTS = ['gpio-backlight', 'pwm-backlight'];

function isTied(a: OutputPlan, b: OutputPlan): boolean {
  return (
    a.alternatives.includes(b.id) || a.chain.some(({ node }) => b.chain.some((other) => other.node === node))
  );
}

/** The output itself, then those that share a port or a chip with it. */
export function groupOf(output: OutputPlan, outputs: readonly OutputPlan[]): OutputPlan[] {
  const group = new Map([[output.id, output]]);
  for (const member of group.values())
    for (const other of outputs)
      if (!group.has(other.id) && isTied(member, other)) group.set(other.id, other);
  return [...group.values()];
}

/** An alternative that firstlight cannot drive loses its port, but keeps its kernel drivers. */
export function isDrivable({ problems }: OutputPlan): boolean {
  return !problems.some(isError);
}

/** The socket stays with the kernel where it serves as the stand-in. */
export function chipsOf(output: OutputPlan): readonly PlannedElement[] {
  return sourceSignalOf(output) === 'socket' ? output.chain.slice(0, -1) : output.chain;
}

/** Those whose kernel driver would hold a line of one of the chips. firstlight can drive them itself. */
export function entangledBacklightsOf(chips: readonly DtNode[]): DtNode[] {
  const backlights = new Set(chips.flatMap((chip) => chip.reference('backlight') ?? []));
  return [...backlights].filter(
    (backlight) =>
      backlight.available &&
      backlight.compatible.some((name) => PLAIN_BACKLIGHTS.includes(name)) &&
      linesOf(backlight).some((line) => chips.flatMap(linesOf).some((other) => isSameLine(line, other))),
  );
}

export function delaysOf(node: DtNode): DtNode[] {
  return (orUndefined(() => gpiosOf(node)) ?? []).flatMap(({ delay }) => delay?.node ?? []);
}

function isWithin(node: DtNode | undefined, others: readonly DtNode[]): boolean {
  return node !== undefined && (others.includes(node) || isWithin(node.parent, others));
}

/** A hog gives its line up in the hand-over, and so does a `gpio-delay` node that has no user left. */
function kernelHolderOf(lines: readonly GpioSpec[], gone: readonly DtNode[]): Refusal | undefined {
  const users = (gone[0]?.tree.nodes() ?? []).filter(
    (node) =>
      node.propertyNames.some((name) => name.endsWith('gpios') || name.endsWith('gpio')) &&
      node.available &&
      !node.has('gpio-hog') &&
      !node.compatible.includes('gpio-delay') &&
      !isWithin(node, gone),
  );
  for (const user of users) {
    const held = [user, ...delaysOf(user)].flatMap(linesOf);
    const line = lines.find((spec) => held.some((other) => isSameLine(spec, other)));
    if (!line) continue;
    return {
      why: `the kernel would go on holding GPIO ${describeLine(line)} for ${user.path}`,
      remedy: `Only one driver can have a line. If ${user.path} is not fitted or not needed, disable it in the tree.`,
      node: user,
    };
  }
  return undefined;
}

/** What would make `up` refuse a GPIO line of these outputs once they are handed over. */
export function refuseLines(group: readonly OutputPlan[]): Refusal | undefined {
  const driven = group.filter(isDrivable);
  const chips = driven.flatMap(chipsOf).map(({ node }) => node);
  const devices = [...chips, ...entangledBacklightsOf(chips)];
  for (const node of devices) {
    const interrupt = orUndefined(() => findInterrupt(node))?.spec;
    for (const line of [...linesOf(node), ...(interrupt ? [interrupt] : [])]) {
      const why = whyUnreachable(line);
      if (why !== undefined)
        return { why: `a GPIO of ${node.path} ${why}`, remedy: lineRefusal(line)?.diagnosis.remedy, node };
    }
  }
  const lines = devices.flatMap(linesOf);
  if (lines.length === 0) return undefined;
  // firstlight reads the hot-plug line of a socket that stays through the kernel.
  const chains = driven.flatMap(({ chain }) => chain.map(({ node }) => node));
  const gone = [...chains, ...devices];
  // Sharing out the supplies takes longer, and can only shorten the list of holders.
  return kernelHolderOf(lines, gone) && kernelHolderOf(lines, [...gone, ...splitSupplies(devices).ours]);
}
