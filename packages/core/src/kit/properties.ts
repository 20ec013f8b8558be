import type { DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../contracts/diagnosis.js';
import { isCommonProperty } from '../text/property-names.js';
import { closestName } from '../text/suggest.js';

/** The error for a property that the node must have. It points at a misspelt one, if there is one. */
export function missingProperty(node: DtNode, property: string): FirstlightError {
  // Neither vactive nor mode2-gpios is a slip for its sibling.
  const isSibling = (name: string): boolean =>
    isCommonProperty(name) || name.replace(/\d/g, '0') === property.replace(/\d/g, '0');
  const candidates = node.has(property) ? [] : node.propertyNames.filter((name) => !isSibling(name));
  const similar = closestName(property, candidates);
  return new FirstlightError('missing-property', `the required property ${property} is missing`, {
    node,
    property: similar,
    expected: property,
    seen: similar,
    remedy:
      similar === undefined
        ? `Add ${property} to the node.`
        : `Did you mean ${property} where it says ${similar}?`,
  });
}

/** The error for a property whose value is not among those that `expected` describes. */
export function badProperty(
  node: DtNode,
  property: string,
  expected: string,
  seen: string | number,
): FirstlightError {
  return new FirstlightError('bad-property', `${property} is ${seen}, but must be ${expected}`, {
    node,
    property,
    expected,
    seen: String(seen),
    remedy: `Correct ${property} in the device tree.`,
  });
}
