import type { DtNode } from '@firstlight/core';
import { wiringProperties } from '@firstlight/core/host';

/** Differs whenever a model of the chip would be connected differently: its own properties, and its regulators'. */
export function wiringOf(chip: DtNode): string {
  const nodes = new Set([chip]);
  const lines: string[] = [];
  for (const node of nodes) {
    for (const name of wiringProperties(node)) {
      lines.push(`${name}=${node.bytes(name)?.join() ?? ''}`);
      const regulator = name.endsWith('-supply') ? node.reference(name) : undefined;
      if (regulator) nodes.add(regulator);
    }
  }
  return lines.join('\n');
}
