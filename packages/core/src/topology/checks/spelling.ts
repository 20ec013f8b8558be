import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { editDistance } from '../../text/suggest.js';
import { isFixedRegulator } from '../../wiring/supply.js';
import type { Part } from '../graph.js';

function names(list: string): readonly string[] {
  return list.trim().split(/\s+/);
}

const ANY_NODE = names('compatible status reg label phandle #address-cells #size-cells pinctrl-names');
const DEVICE = names(`
  interrupts interrupts-extended interrupt-parent clocks clock-names
  spi-max-frequency spi-cpol spi-cpha spi-cs-high spi-3wire spi-lsb-first
`);
const ENDPOINT = names('remote-endpoint data-lanes data-lines bus-width pclk-sample data-mapping');
const PORT = names('dual-lvds-odd-pixels dual-lvds-even-pixels');
const TIMING = names(`
  clock-frequency hactive hfront-porch hsync-len hback-porch vactive vfront-porch vsync-len vback-porch
  hsync-active vsync-active de-active pixelclk-active syncclk-active interlaced doublescan doubleclk
`);
const REGULATOR = names(`
  gpios enable-active-high startup-delay-us off-on-delay-us vin-supply regulator-name regulator-boot-on
  regulator-always-on regulator-min-microvolt regulator-max-microvolt regulator-enable-ramp-delay
`);
const BACKLIGHT = names(`
  gpios pwms power-supply enable-gpios default-on brightness-levels default-brightness-level
  num-interpolated-steps post-pwm-on-delay-ms pwm-off-delay-ms
`);
/** Properties of other bindings that happen to lie close to one of the above. */
const LOOK_ALIKES = names('interrupt-names clock-lanes reg-names name ngpios pinctrl-0');

const SHARED_ENDINGS = ['-gpios', '-supply'];

/** Without the ending that all lines or all supplies share, which would make any two of them seem close. */
function stemOf(property: string, ending: string): string {
  return property.slice(0, -ending.length);
}

function isSlipFor(written: string, candidate: string): boolean {
  const ending = SHARED_ENDINGS.find((end) => written.endsWith(end) && candidate.endsWith(end));
  const [seen, wanted] = ending ? [stemOf(written, ending), stemOf(candidate, ending)] : [written, candidate];
  const limit = wanted.length >= 9 ? 2 : wanted.length >= 3 ? 1 : 0;
  return editDistance(seen, wanted, limit) <= limit;
}

/** A line may be spelt "-gpio" as well as "-gpios". */
function plural(property: string): string {
  return property.endsWith('gpio') ? `${property}s` : property;
}

function checkNode(node: DtNode, read: readonly string[]): Diagnosis[] {
  const known = read.map(plural).concat(ANY_NODE);
  const present = new Set(node.propertyNames.map(plural));
  return node.propertyNames.flatMap((property) => {
    if (known.includes(plural(property)) || LOOK_ALIKES.includes(property)) return [];
    const written = plural(property.toLowerCase().replaceAll('_', '-'));
    const meant = known.find(
      (name) => Math.abs(name.length - written.length) <= 2 && !present.has(name) && isSlipFor(written, name),
    );
    if (meant === undefined) return [];
    return diagnose('misspelt-property', `Nothing reads "${property}". Did you mean "${meant}"?`, {
      node,
      property,
      severity: 'warning',
      remedy: `Rename it to "${meant}".`,
    });
  });
}

export function checkPartSpelling({ node, match, ends }: Part): Diagnosis[] {
  const read = match.device?.properties ?? [];
  const timing = node.child('panel-timing');
  const ports = new Set(
    ends.flatMap(({ endpoint }) => (endpoint?.parent === node ? [] : (endpoint?.parent ?? []))),
  );
  return [
    ...checkNode(node, [...read, ...DEVICE]),
    ...ends.flatMap(({ endpoint }) => (endpoint ? checkNode(endpoint, [...ENDPOINT, ...read]) : [])),
    ...[...ports].flatMap((port) => checkNode(port, PORT)),
    ...(timing ? checkNode(timing, TIMING) : []),
  ];
}

export function checkEndpointSpelling(endpoint: DtNode): Diagnosis[] {
  return checkNode(endpoint, ENDPOINT);
}

/** For a fixed regulator or a backlight. */
export function checkHelperSpelling(node: DtNode): Diagnosis[] {
  return checkNode(node, isFixedRegulator(node) ? REGULATOR : BACKLIGHT);
}
