import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import {
  ANY_NODE,
  BACKLIGHT,
  DEVICE,
  ENDPOINT,
  LOOK_ALIKES,
  PORT,
  REGULATOR,
  TIMING,
} from '../../text/property-names.js';
import { mayBeWithin } from '../../text/letters.js';
import { editDistance, mayBeSpeltByEar } from '../../text/suggest.js';
import { isFixedRegulator } from '../wiring/supply.js';
import type { Part } from '../topology/graph.js';
import { BUILT_IN_COMPATIBLES, propertiesRead, type Reading } from './reading.js';

const SHARED_ENDINGS = ['-gpios', '-supply'];

/** Without the ending that all lines or all supplies share, which would make any two of them seem close. */
function stemOf(property: string, ending: string): string {
  return property.slice(0, -ending.length);
}

function isSlipFor(written: string, candidate: string): boolean {
  const ending = SHARED_ENDINGS.find((end) => written.endsWith(end) && candidate.endsWith(end));
  const [seen, wanted] = ending ? [stemOf(written, ending), stemOf(candidate, ending)] : [written, candidate];
  const usual = wanted.length >= 9 ? 2 : wanted.length >= 3 ? 1 : 0;
  const limit = usual === 2 && seen.length < wanted.length && mayBeSpeltByEar(seen, wanted) ? 3 : usual;
  return mayBeWithin(seen, wanted, limit) && editDistance(seen, wanted, limit) <= limit;
}

/** A line may be spelt "-gpio" as well as "-gpios". */
function plural(property: string): string {
  return property.endsWith('gpio') ? `${property}s` : property;
}

/** The property, of those that are read and that the node lacks, for which `property` seems to be a slip. */
export function intendedFor(node: DtNode, property: string, read: readonly string[]): string | undefined {
  const own = plural(property);
  const isKnown = (name: string): boolean => plural(name) === own;
  if (ANY_NODE.includes(own) || read.includes(own) || read.some(isKnown) || LOOK_ALIKES.includes(property))
    return undefined;
  const written = plural(property.toLowerCase().replaceAll('_', '-'));
  const isPresent = (name: string): boolean =>
    node.has(plural(name)) || node.has(name.replace(/gpios$/, 'gpio'));
  const isMeant = (name: string): boolean =>
    Math.abs(name.length - written.length) <= 2 && isSlipFor(written, name) && !isPresent(name);
  return read.map(plural).concat(ANY_NODE).find(isMeant) ?? read.find(isMeant);
}

function checkNode(node: DtNode, read: readonly string[]): Diagnosis[] {
  return node.propertyNames.flatMap((property) => {
    const meant = intendedFor(node, property, read);
    if (meant === undefined) return [];
    return diagnose('misspelt-property', `Nothing reads "${property}". Did you mean "${meant}"?`, {
      node,
      property,
      severity: 'warning',
      remedy: `Rename it to "${meant}".`,
    });
  });
}

/** Data sheets and bindings often call one rail by different names, such as vdd and vcc. */
function checkSupplyNames(node: DtNode, read: readonly string[]): Diagnosis[] {
  const isSupply = (name: string): boolean => name.endsWith('-supply');
  const lacking = read.filter((name) => isSupply(name) && !node.has(name));
  if (lacking.length === 0) return [];
  return node.propertyNames
    .filter((name) => isSupply(name) && !read.includes(name) && !lacking.some((own) => isSlipFor(name, own)))
    .map((property) =>
      diagnose('unread-supply', `Nothing reads "${property}", so that supply is never switched on.`, {
        node,
        property,
        severity: 'warning',
        remedy: `If it is the chip's ${lacking.join(' or ')}, rename it.`,
      }),
    );
}

export function checkPartSpelling({ node, match, ends }: Part): Diagnosis[] {
  const read = propertiesRead(match.device ?? {});
  const onEndpoints = [...ENDPOINT, ...read, ...Object.values(match.device?.endpointProperties ?? {}).flat()];
  const timing = node.child('panel-timing');
  const ports = new Set(
    ends.flatMap(({ endpoint }) => (endpoint?.parent === node ? [] : (endpoint?.parent ?? []))),
  );
  return [
    ...checkNode(node, [...read, ...DEVICE]),
    ...checkSupplyNames(node, read),
    ...ends.flatMap(({ endpoint }) => (endpoint ? checkNode(endpoint, onEndpoints) : [])),
    ...[...ports].flatMap((port) => checkNode(port, PORT)),
    ...(timing ? checkNode(timing, TIMING) : []),
  ];
}

export function checkEndpointSpelling(endpoint: DtNode): Diagnosis[] {
  return checkNode(endpoint, ENDPOINT);
}

/** For a fixed regulator or a backlight. */
export function checkHelperSpelling(node: DtNode, reading: Reading): Diagnosis[] {
  return [
    ...checkNode(node, isFixedRegulator(node) ? REGULATOR : BACKLIGHT),
    ...checkSupplyNames(node, propertiesRead(reading)),
  ];
}

/** For a regulator or backlight that is left to the kernel. */
export function checkSupplierSpelling(supplier: DtNode): Diagnosis[] {
  return supplier.compatible.slice(0, 1).flatMap((written) => {
    // "led-backlight" is three edits from "pwm-backlight" too, but at the start.
    const meant = BUILT_IN_COMPATIBLES.find((name) => {
      const limit = mayBeSpeltByEar(written, name) ? 3 : 2;
      return mayBeWithin(written, name, limit) && editDistance(written, name, limit) <= limit;
    });
    if (meant === undefined || supplier.compatible.includes(meant)) return [];
    return diagnose('misspelt-compatible', `"${written}" is left to the kernel. Did you mean "${meant}"?`, {
      node: supplier,
      property: 'compatible',
      severity: 'warning',
      remedy: `Change it to "${meant}".`,
    });
  });
}
