import type { DtNode } from '@firstlight/devicetree';
import type { GpioSpec } from '../../contracts/host.js';
import { badReference, type Specifier, specifiers } from './references.js';

/** A line that a node names, followed to its controller. */
export interface GpioReference {
  /** As drivers and traces call it: "reset" for `reset-gpios`, "" for `gpios`. */
  readonly name: string;
  readonly index: number;
  readonly property: string;
  readonly spec: GpioSpec;
  /** Set where the line passes through a `gpio-delay` node. The times follow the physical level. */
  readonly delay?: { readonly node: DtNode; readonly riseUs: number; readonly fallUs: number };
}

const ACTIVE_LOW = 0x01;
const SINGLE_ENDED = 0x02;
const OPEN_DRAIN = 0x04;
const PULL_UP = 0x10;
const PULL_DOWN = 0x20;
const NO_PULL = 0x40;
const IRQ_EDGE_FALLING = 2;
const IRQ_LEVEL_LOW = 8;
const LINES_PER_BANK = 32;

const HIMAX_PANELS = ['himax,hx8357', 'himax,hx8369'];
const UNNAMED_CHIP_SELECTS = ['fsl,spi', 'aeroflexgaisler,spictrl', 'ibm,ppc4xx-spi'];

function isAnyOf(node: DtNode, compatibles: readonly string[]): boolean {
  return node.compatible.some((compatible) => compatibles.includes(compatible));
}

/** The properties that may hold a line, in the order they are tried. */
export function gpioPropertyNames(node: DtNode, name: string): string[] {
  const names = name === '' ? ['gpios', 'gpio'] : [`${name}-gpios`, `${name}-gpio`];
  if (name === 'reset' && isAnyOf(node, HIMAX_PANELS)) names.push('gpios-reset');
  if (['sck', 'mosi', 'miso'].includes(name) && isAnyOf(node, ['spi-gpio'])) names.push(`gpio-${name}`);
  if (name === 'cs' && isAnyOf(node, UNNAMED_CHIP_SELECTS)) names.push('gpios');
  return names;
}

/** Bindings that take the polarity from elsewhere than the flag. */
function activeLowByQuirk(node: DtNode, name: string, index: number, property: string): boolean | undefined {
  const isRegulatorSwitch =
    (name === '' && isAnyOf(node, ['regulator-fixed'])) ||
    (name === 'enable' && isAnyOf(node, ['regulator-gpio']));
  if (isRegulatorSwitch) return !node.has('enable-active-high');
  if (property === 'gpios-reset') return true;
  const selected = name === 'cs' ? node.children.find((child) => child.u32('reg') === index) : undefined;
  return selected && !selected.has('spi-cs-high');
}

/** One step through a nexus node. Undefined if no row of its `gpio-map` matches. */
function throughNexus({ target: nexus, cells }: Specifier): Specifier | undefined {
  const map = nexus.u32s('gpio-map') ?? [];
  const mask = nexus.u32s('gpio-map-mask') ?? [];
  const passThrough = nexus.u32s('gpio-map-pass-thru') ?? [];
  for (let row = 0; row < map.length;) {
    const parent = nexus.tree.byPhandle(map[row + cells.length] ?? 0);
    const count = parent?.u32('#gpio-cells');
    const start = row + cells.length + 1;
    if (!parent || count === undefined)
      throw badReference(nexus, 'gpio-map', 'has a row that names no GPIO controller');
    if (start + count > map.length) throw badReference(nexus, 'gpio-map', 'ends in a short row');
    const matches = cells.every((cell, i) => ((cell ^ (map[row + i] ?? 0)) & (mask[i] ?? ~0)) === 0);
    if (matches && parent.enabled) {
      const mapped = map.slice(start, start + count).map((cell, i) => {
        const pass = i < cells.length ? (passThrough[i] ?? 0) : 0;
        return ((cell & ~pass) | ((cells[i] ?? 0) & pass)) >>> 0;
      });
      return { target: parent, cells: mapped };
    }
    row = start + count;
  }
  return undefined;
}

function specOf({ target, cells }: Specifier): GpioSpec {
  const [first = 0, second = 0, third = 0] = cells;
  const [line, flags] = cells.length >= 3 ? [first * LINES_PER_BANK + second, third] : [first, second];
  const bias =
    flags & PULL_UP ? 'pull-up' : flags & PULL_DOWN ? 'pull-down' : flags & NO_PULL ? 'none' : undefined;
  const singleEnded = flags & OPEN_DRAIN ? 'open-drain' : 'open-source';
  return {
    controller: target,
    line,
    activeLow: (flags & ACTIVE_LOW) !== 0,
    drive: flags & SINGLE_ENDED ? singleEnded : 'push-pull',
    ...(bias && { bias }),
  };
}

/** Follows nexus and delay nodes to a real controller. Undefined if the line is absent. */
export function findGpio(node: DtNode, name: string, index = 0): GpioReference | undefined {
  const property = gpioPropertyNames(node, name).find((candidate) => node.has(candidate));
  if (property === undefined) return undefined;
  return follow(node, { name, index, property }, specifiers(node, property, '#gpio-cells')[index]);
}

function follow(
  node: DtNode,
  place: Pick<GpioReference, 'name' | 'index' | 'property'>,
  first: Specifier | undefined,
): GpioReference | undefined {
  const { name, index, property } = place;
  let entry = first;
  let delay: GpioReference['delay'];
  const visited = new Set<DtNode>();
  while (entry && (entry.target.has('gpio-map') || isAnyOf(entry.target, ['gpio-delay']))) {
    const { target, cells } = entry;
    if (visited.has(target)) throw badReference(node, property, `leads in a circle through ${target.path}`);
    visited.add(target);
    if (target.has('gpio-map')) {
      entry = throughNexus(entry);
      continue;
    }
    const [position = 0, riseUs = 0, fallUs = 0] = cells;
    delay = { node: target, riseUs: riseUs + (delay?.riseUs ?? 0), fallUs: fallUs + (delay?.fallUs ?? 0) };
    entry = specifiers(target, 'gpios', '#gpio-cells')[position];
    if (!entry)
      throw badReference(node, property, `names line ${position} of ${target.path}, which has none such`);
  }
  if (!entry) return undefined;
  const spec = specOf(entry);
  const activeLow = activeLowByQuirk(node, name, index, property) ?? spec.activeLow;
  return { name, index, property, spec: { ...spec, activeLow }, ...(delay && { delay }) };
}

/** Every line that the node names. Throws on a malformed entry. */
export function gpiosOf(node: DtNode): GpioReference[] {
  return node.propertyNames.flatMap((property) => {
    const match = /^(?:(.+)-)?gpios?$/.exec(property);
    const name = match?.[1] ?? '';
    // "nr-gpios" is a count, and "x-gpio" beside "x-gpios" is never read.
    if (!match || /(?:^|,)nr$/.test(name) || (property.endsWith('gpio') && node.has(`${property}s`)))
      return [];
    return specifiers(node, property, '#gpio-cells').flatMap(
      (entry, index) => follow(node, { name, index, property }, entry) ?? [],
    );
  });
}

function firstInterrupt(node: DtNode): Specifier | undefined {
  if (node.has('interrupts-extended')) return specifiers(node, 'interrupts-extended', '#interrupt-cells')[0];
  const cells = node.u32s('interrupts');
  for (let holder: DtNode | undefined = node; cells && holder; holder = holder.parent) {
    const target = holder.reference('interrupt-parent');
    if (target) return { target, cells: cells.slice(0, target.u32('#interrupt-cells')) };
  }
  return undefined;
}

/** The node's interrupt as a line that reads 1 while it is raised. User space can hear only those on a GPIO. */
export function findInterrupt(node: DtNode): GpioReference | undefined {
  const entry = firstInterrupt(node);
  if (!entry?.target.has('gpio-controller') || entry.cells.length < 2) return undefined;
  const trigger = entry.cells.at(-1);
  const flags = trigger === IRQ_EDGE_FALLING || trigger === IRQ_LEVEL_LOW ? ACTIVE_LOW : 0;
  const cells = [...entry.cells.slice(0, -1), flags];
  const spec = { ...specOf({ target: entry.target, cells }), isInterrupt: true as const };
  return {
    name: 'interrupt',
    index: 0,
    property: node.has('interrupts-extended') ? 'interrupts-extended' : 'interrupts',
    spec,
  };
}
