import type { DtNode } from '@firstlight/devicetree';
import { findGpio, type GpioReference, gpiosOf } from './gpio.js';
import { specifiers } from './references.js';

/** One GPIO property of a node. */
export interface LineProperty {
  readonly property: string;
  /** "reset" for `reset-gpios`, "" for `gpios`. */
  readonly name: string;
  readonly lines: readonly GpioReference[];
  /** What following it threw. */
  readonly fault?: unknown;
}

/** Beside a malformed property, the others are followed entry by entry; the bound keeps that linear. */
const MAX_ENTRIES = 64;

/** The line that a property is named for; undefined if it is no list of lines. */
export function lineNameOf(property: string): string | undefined {
  const match = /^(?:(.+)-)?gpios?$/.exec(property);
  const name = match?.[1] ?? '';
  return match && !/(?:^|,)nr$/.test(name) ? name : undefined;
}

export function linePropertyOf(name: string): string {
  return name === '' ? 'gpios' : `${name}-gpios`;
}

function followAlone(node: DtNode, property: string, name: string): LineProperty {
  try {
    const entries = specifiers(node, property, '#gpio-cells').slice(0, MAX_ENTRIES);
    return { property, name, lines: entries.flatMap((_, index) => findGpio(node, name, index) ?? []) };
  } catch (fault) {
    return { property, name, lines: [], fault };
  }
}

function allLines(node: DtNode): GpioReference[] | undefined {
  try {
    return gpiosOf(node);
  } catch {
    return undefined;
  }
}

/** The node's GPIO properties. A malformed one carries its fault, and hides no other. */
export function linePropertiesOf(node: DtNode): LineProperty[] {
  const found: { property: string; name: string; lines: GpioReference[] }[] = [];
  for (const property of node.propertyNames) {
    const name = property.includes('gpio') ? lineNameOf(property) : undefined;
    const isShadowed = name !== undefined && property.endsWith('gpio') && node.has(`${property}s`);
    if (name !== undefined && !isShadowed) found.push({ property, name, lines: [] });
  }
  if (found.length === 0) return found;
  const lines = allLines(node);
  if (!lines) return found.map(({ property, name }) => followAlone(node, property, name));
  const byProperty = new Map(found.map((each) => [each.property, each.lines]));
  for (const line of lines) byProperty.get(line.property)?.push(line);
  return found;
}
