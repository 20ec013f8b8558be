import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { portlessPanel, takesPixelsOverSpi } from './other-bindings.js';
import { checkPartSpelling } from './spelling.js';
import type { Part } from '../topology/graph.js';
import { baseName, hasPanelProperties } from '../topology/hints.js';

export function isUnlinked({ inputs, outputs, problems }: Part): boolean {
  return inputs.length === 0 && outputs.length === 0 && problems.length === 0;
}

function notConnected({ node, match, ends }: Part): Diagnosis {
  const step = ends.length === 0 ? 'give it a port, and link its endpoint' : 'link the endpoint of its port';
  return diagnose(
    'not-connected',
    `"${match.compatible}" is enabled, but linked to nothing, so it is on no output.`,
    {
      node,
      severity: 'warning',
      remedy: `If it is fitted, ${step} with that of the controller or bridge before it.`,
    },
  );
}

/** Warnings for enabled panels, sockets and bridges that are on no chain. */
export function unlinkedWarnings(parts: readonly Part[]): Diagnosis[] {
  const identity = ({ node, match }: Part): string => `${node.parent?.path ?? ''} ${match.compatible}`;
  const linked = new Set(parts.filter((part) => !isUnlinked(part)).map(identity));
  return parts.filter(isUnlinked).flatMap((part) => {
    const { node, kind, ends } = part;
    // A transmitter may answer at a second address for CEC, and have a node without ports for that.
    const isTwin = kind === 'bridge' && ends.length === 0 && linked.has(identity(part));
    // Character displays and control panels have such words in their names too.
    const isDoubtful =
      kind === 'chip' && ends.length === 0 && baseName(node) !== 'panel' && !hasPanelProperties(node);
    if (!node.available || isTwin || isDoubtful) return [];
    if (kind === 'chip' && ends.length === 0) {
      // Those get a note with the other displays that are on no output.
      if (takesPixelsOverSpi(node)) return [];
      if (part.look !== 'connector') return [portlessPanel(part), ...checkPartSpelling(part)];
    }
    return [notConnected(part), ...checkPartSpelling(part)];
  });
}
