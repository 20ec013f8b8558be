import { badProperty, type DtNode, missingProperty } from '@firstlight/core';
import { MAX_SIDE, type Rotation, ROTATIONS } from '../driver/description.js';

export function hasLine(node: DtNode, name: string): boolean {
  return node.has(`${name}-gpios`) || node.has(`${name}-gpio`);
}

export function requireLine(node: DtNode, name: string): void {
  if (!hasLine(node, name)) throw missingProperty(node, `${name}-gpios`);
}

/** One cell; undefined if the property is absent. */
export function cellOf(node: DtNode, property: string): number | undefined {
  const bytes = node.bytes(property);
  if (bytes && bytes.length !== 4)
    throw badProperty(node, property, 'one cell', `${bytes.length} bytes long`);
  return node.u32(property);
}

export function pixelsOf(node: DtNode, property: string, least: number): number | undefined {
  const pixels = cellOf(node, property);
  if (pixels === undefined || (pixels >= least && pixels <= MAX_SIDE)) return pixels;
  throw badProperty(node, property, `${least} to ${MAX_SIDE}`, pixels);
}

export function rotationOf(node: DtNode, property: string): Rotation {
  const degrees = cellOf(node, property) ?? 0;
  const rotation = ROTATIONS.find((each) => each === degrees);
  if (rotation === undefined) throw badProperty(node, property, '0, 90, 180 or 270', degrees);
  return rotation;
}
