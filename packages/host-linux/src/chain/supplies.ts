import type { DtNode } from '@firstlight/core';
import { findGpio, type GpioSpec, gpiosOf, isFixedRegulator } from '@firstlight/core/host';
import { isSameLine } from '../gpio/lines.js';
import { lineRefusal, type NumberedLine } from '../gpio/numbering.js';

/** Who is to switch each regulator that some chips depend on, directly or through another regulator. */
export interface SupplySplit {
  /** Switched by a GPIO and used by nothing else, so user space can have them. Each comes before its parent. */
  readonly ours: readonly DtNode[];
  /** The rest, each with the reason why it stays. */
  readonly kernels: ReadonlyMap<DtNode, string>;
}

export function regulatorsOf(node: DtNode): DtNode[] {
  return node.propertyNames.flatMap((name) => (name.endsWith('-supply') ? (node.reference(name) ?? []) : []));
}

/** A malformed property elsewhere on the board is not this display's concern. */
export function linesOf(node: DtNode): GpioSpec[] {
  try {
    return gpiosOf(node).map(({ spec }) => spec);
  } catch {
    return [];
  }
}

/** Why `up` will refuse this line on any kernel. Completes "its GPIO …". */
export function whyUnreachable(line: NumberedLine): string | undefined {
  const code = lineRefusal(line)?.code;
  const { path } = line.controller;
  if (code === 'gpio-ambiguous') return `is on ${path}, whose banks user space cannot tell apart`;
  if (code === 'no-such-line') return `does not exist on ${path}`;
  return code && `is on ${path}, whose numbering firstlight does not know`;
}

function whyItStays(regulator: DtNode, others: readonly DtNode[]): string | undefined {
  if (!isFixedRegulator(regulator)) return 'only its kernel driver can switch it';
  if (regulator.has('regulator-always-on')) return 'it is always on';
  const line = findGpio(regulator, '')?.spec;
  if (!line) return 'it has no switch';
  // Such a chip may report its own supply as off while the line is low, as the Touch Display's ATtiny does.
  if (regulatorsOf(regulator).includes(line.controller)) return 'the chip that feeds it has its switch too';
  const why = whyUnreachable(line);
  if (why !== undefined) return `its GPIO ${why}`;
  const consumer = others.find((node) => regulatorsOf(node).includes(regulator));
  if (consumer) return `${consumer.path} uses it too`;
  const sharer = others.find((node) => linesOf(node).some((other) => isSameLine(line, other)));
  return sharer && `${sharer.path} shares its GPIO`;
}

/** For `chips` that leave the kernel. */
export function splitSupplies(chips: readonly DtNode[]): SupplySplit {
  const live = chips[0]?.tree.nodes().filter((node) => node.available) ?? [];
  const kernels = new Map<DtNode, string>();
  // A regulator that stays is itself a kernel user of its parent and its GPIO, so each one found starts afresh.
  for (;;) {
    const wanted = new Set(chips.flatMap(regulatorsOf));
    for (const regulator of wanted) {
      if (kernels.has(regulator)) continue;
      for (const parent of regulatorsOf(regulator)) wanted.add(parent);
    }
    const ours = [...wanted].filter((regulator) => regulator.available && !kernels.has(regulator));
    const others = live.filter((node) => !chips.includes(node) && !ours.includes(node));
    const staying = ours.find((regulator) => whyItStays(regulator, others) !== undefined);
    if (!staying) return { ours, kernels: new Map([...kernels].filter(([node]) => wanted.has(node))) };
    kernels.set(staying, whyItStays(staying, others) ?? '');
  }
}
