import { isOnBoard, type Part } from './graph.js';
import { purposeOf } from './hints.js';

// The port graph also describes cameras, video inputs, audio, USB and trace buses.

function isConnector(part: Part): boolean {
  return part.kind === 'connector';
}

/** Inputs are numbered before outputs, so a socket on a chip's first ports feeds that chip. */
function isFedFromInside(connector: Part): boolean {
  return connector.wires.every(({ far }) => {
    const chip = far.part;
    if (chip.kind !== 'chip' || chip.wires.some(({ leads }) => leads === 'in')) return true;
    const sockets = new Set(chip.wires.filter((wire) => isConnector(wire.far.part)).map(({ near }) => near));
    return chip.ends.some((end) => end.port < far.port && !sockets.has(end));
  });
}

function showsPictures(group: readonly Part[]): boolean {
  const purposes = new Set(group.flatMap(({ wires }) => wires.map(({ far }) => far.part.purpose)));
  if (group.some(({ kind }) => kind === 'panel') || purposes.has('display')) return true;
  if (purposes.has('capture')) return false;
  if (group.some(({ kind, look }) => kind === 'bridge' || look === 'panel')) return true;
  const connectors = group.filter(isConnector);
  if (connectors.length > 0) return connectors.some(isFedFromInside);
  return purposes.has('unknown') && group.some(({ node }) => purposeOf(node) === 'display');
}

/** The board-level parts that belong to displays. Those that are wired together stand or fall together. */
export function displayParts(parts: readonly Part[]): Part[] {
  const seen = new Set<Part>();
  const kept = new Set<Part>();
  for (const start of parts) {
    if (!isOnBoard(start) || seen.has(start)) continue;
    const group = [start];
    seen.add(start);
    for (const member of group) {
      for (const { far } of member.wires) {
        if (!isOnBoard(far.part) || seen.has(far.part)) continue;
        seen.add(far.part);
        group.push(far.part);
      }
    }
    if (showsPictures(group)) for (const member of group) kept.add(member);
  }
  return parts.filter((part) => kept.has(part));
}
