import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { API_VERSION, type DeviceManifest, type DriverPackage } from '../../contracts/manifest.js';
import type { NodeMatch } from '../../contracts/plan.js';
import { didYouMean } from '../../text/suggest.js';
import { CATALOGUE } from './catalogue.js';
import { installCommand } from './install.js';
import { isFor, salvageCompatibles } from './manifest.js';
import { apiMismatch, type UnusablePackage } from './package.js';
import { type NearCompatible, nearCompatible } from './spelling.js';
import { type Family, familyOf, noDriver, otherWiring, passedOver } from './unmatched.js';

/** What a `DriverSet` needs to know besides the usable packages. */
export interface DriverSetOptions {
  /** For a compatible that several packages claim, the name of the one to use. */
  readonly pins?: ReadonlyMap<string, string>;
  /** Reported with the set's own problems. */
  readonly problems?: readonly Diagnosis[];
  /** Packages that were found and cannot be used. A node that needs one gets its problem. */
  readonly unusable?: readonly UnusablePackage[];
  /** Names of the packages that beat all others, pinned or not. */
  readonly preferred?: readonly string[];
}

/** One package's answer to a compatible: a usable driver, or the reason why not. */
interface Claim {
  readonly packageName: string | null;
  readonly device?: DeviceManifest;
  readonly package?: DriverPackage;
  readonly problem?: Diagnosis;
}

const UNPUBLISHED = ' (on no registry yet: give npm its tarball, as docs/install.md shows)';

let catalogued: Map<string, Claim[]> | undefined;

function catalogue(): NonNullable<typeof catalogued> {
  if (catalogued) return catalogued;
  catalogued = new Map();
  for (const [packageName, devices] of Object.entries(CATALOGUE)) {
    for (const device of devices) {
      const claim = { packageName, device };
      for (const compatible of device.compatible)
        catalogued.set(compatible, [...(catalogued.get(compatible) ?? []), claim]);
    }
  }
  return catalogued;
}

function listedFor(compatible: string, node: DtNode): Claim | undefined {
  return catalogue()
    .get(compatible)
    ?.find(({ device }) => isFor(device, node));
}

function pinAdvice(compatible: string, packageName: string): string {
  return `"--pin ${compatible}=${packageName}", or "pins" in firstlight.config.json`;
}

/** The installed driver packages, and which of them drives a node. It imports nothing. */
export class DriverSet {
  /** Those that can be used. */
  readonly packages: readonly DriverPackage[];
  /** Packages that cannot be used, and pins that choose nothing. */
  readonly problems: readonly Diagnosis[];
  readonly #claims = new Map<string, Claim[]>();
  readonly #near = new Map<string, NearCompatible | undefined>();
  readonly #pins: ReadonlyMap<string, string>;
  readonly #preferred: ReadonlySet<string | null>;
  readonly #unusable: readonly UnusablePackage[];
  readonly #options: DriverSetOptions;
  #families: (readonly [name: string, devices: readonly DeviceManifest[]])[] | undefined;

  constructor(packages: readonly DriverPackage[], options: DriverSetOptions = {}) {
    this.#pins = options.pins ?? new Map();
    this.#preferred = new Set(options.preferred);
    this.packages = packages.filter(({ manifest }) => manifest.api === API_VERSION);
    this.#unusable = [
      ...(options.unusable ?? []),
      ...packages
        .filter(({ manifest }) => manifest.api !== API_VERSION)
        .map(({ name, directory, manifest }) => ({
          name,
          directory,
          compatibles: salvageCompatibles(manifest),
          problem: apiMismatch(name, directory, manifest.api),
        })),
    ];
    for (const driver of this.packages) {
      for (const device of driver.manifest.devices) {
        this.#add(device.compatible, { packageName: driver.name, device, package: driver });
      }
    }
    for (const { name, compatibles, problem } of this.#unusable) {
      // Where the manifest says nothing that can be read, the package's name still may.
      const listed = Object.hasOwn(CATALOGUE, name) ? (CATALOGUE[name] ?? []) : [];
      const claimed = new Set([...compatibles, ...listed.flatMap(({ compatible }) => compatible)]);
      this.#add(claimed, { packageName: name, problem });
    }
    this.#options = { ...options, unusable: this.#unusable };
    this.problems = [
      ...(options.problems ?? []),
      ...this.#unusable.map(({ problem }) => problem),
      ...this.#idlePins(),
    ];
  }

  /** The same packages with further pins. Where both pin a compatible, the set's own pin stays. */
  withPins(pins: ReadonlyMap<string, string>): DriverSet {
    const merged = new Map([...pins, ...this.#pins]);
    if (merged.size === this.#pins.size) return this;
    return new DriverSet(this.packages, { ...this.#options, pins: merged });
  }

  /** The node's first compatible that an installed or catalogued package claims decides. */
  match(node: DtNode): NodeMatch {
    const found = this.#resolve(node);
    if (!found) return { node, compatible: node.compatible[0] ?? '', packageName: null };
    const { compatible, claim } = found;
    // Even without a usable driver, the graph can be walked by what is known of the chip.
    const device = claim.device ?? listedFor(compatible, node)?.device;
    return {
      node,
      compatible,
      packageName: claim.packageName,
      ...(device && { device }),
      ...(claim.package && { package: claim.package }),
    };
  }

  /** Why `match` gives this node no usable package, with the remedy; undefined if it gives one. */
  explain(node: DtNode): Diagnosis | undefined {
    const found = this.#resolve(node);
    if (!found) {
      const known = node.compatible.find((each) => this.#claims.has(each) || catalogue().has(each));
      if (known !== undefined) return otherWiring(node, known);
      return noDriver(node, (compatible) => this.#nearest(compatible), this.#familyOf(node));
    }
    const { compatible, claim } = found;
    if (claim.package) return undefined;
    const place = { node, property: 'compatible' };
    if (claim.problem)
      return {
        ...diagnose('', '', { ...place, file: claim.problem.file }),
        ...claim.problem,
        node: node.path,
      };
    const name = claim.packageName ?? '';
    return diagnose('driver-not-installed', `"${compatible}" is driven by ${name}, which is not installed.`, {
      ...place,
      remedy: installCommand([name]) + (name.startsWith('@firstlight/') ? UNPUBLISHED : ''),
    });
  }

  /** A warning if the node falls back on a later compatible because an earlier one seems misspelt. */
  checkSpelling(node: DtNode): Diagnosis | undefined {
    const matched = this.#resolve(node)?.compatible;
    return matched === undefined
      ? undefined
      : passedOver(node, matched, (compatible) => this.#nearest(compatible));
  }

  #add(compatibles: Iterable<string>, claim: Claim): void {
    for (const compatible of compatibles) {
      const claims = this.#claims.get(compatible);
      if (claims) claims.push(claim);
      else this.#claims.set(compatible, [claim]);
    }
  }

  #resolve(node: DtNode): { compatible: string; claim: Claim } | undefined {
    for (const compatible of node.compatible) {
      const claim = this.#choose(compatible, node);
      if (claim) return { compatible, claim };
    }
    return undefined;
  }

  #choose(compatible: string, node: DtNode): Claim | undefined {
    const everyones = this.#claims.get(compatible);
    const wish = this.#pins.get(compatible);
    if (!everyones && wish === undefined) return listedFor(compatible, node);
    const all = (everyones ?? []).filter(({ device }) => isFor(device, node));
    // A pin says nothing about the nodes that its package leaves to others.
    const isWished = ({ packageName }: Claim): boolean => packageName === wish;
    const pin = everyones?.some(isWished) && !all.some(isWished) ? undefined : wish;
    if (all.length === 0 && pin === undefined) return listedFor(compatible, node);

    const preferred = all.filter(({ packageName }) => this.#preferred.has(packageName));
    const claims = preferred.length > 0 ? preferred : all;
    const pinned = claims.find(({ packageName }) => packageName === pin);
    if (pinned) return pinned;
    if (pin !== undefined && preferred.length === 0)
      return this.#unmetPin(compatible, pin, claims, listedFor(compatible, node));

    const usable = claims.filter((claim) => claim.package);
    if (usable.length < 2) return usable[0] ?? claims[0];
    const names = usable.map(({ packageName }) => packageName ?? '').sort();
    return {
      packageName: null,
      device: usable.find(({ packageName }) => packageName === names[0])?.device,
      problem: diagnose('driver-conflict', `"${compatible}" is claimed by ${names.join(' and ')}.`, {
        remedy: `Choose one with ${pinAdvice(compatible, names[0] ?? '')}; or uninstall the others.`,
      }),
    };
  }

  /** A pin is never quietly replaced by another package. */
  #unmetPin(compatible: string, pin: string, claims: readonly Claim[], listed: Claim | undefined): Claim {
    const broken = this.#unusable.find(({ name }) => name === pin);
    if (broken) return { packageName: pin, problem: broken.problem };
    const installed = this.packages.some(({ name }) => name === pin);
    if (!installed && listed?.packageName === pin) return listed;

    const names = [
      ...new Set([...claims, ...(listed ? [listed] : [])].map((claim) => claim.packageName ?? '')),
    ];
    const reason = installed ? 'does not list that compatible' : 'is not installed';
    return {
      packageName: null,
      device: claims[0]?.device,
      problem: diagnose(
        'bad-pin',
        `"${compatible}" is pinned to ${pin}, which ${reason}.${didYouMean(pin, names)}`,
        {
          remedy: `${installed ? 'Remove the pin' : 'Install that package, or remove the pin'}${names.length > 0 ? `, or pin ${names.join(' or ')}` : ''}.`,
        },
      ),
    };
  }

  #familyOf(node: DtNode): Family | undefined {
    this.#families ??= [
      ...this.packages.map(({ name, manifest }) => [name, manifest.devices] as const),
      ...Object.entries(CATALOGUE),
    ].filter(([, devices]) => devices.some((device) => device.controllerCompatibles));
    return familyOf(node, this.#families);
  }

  #knownCompatibles(): string[] {
    return [...this.#claims.keys(), ...catalogue().keys()];
  }

  #nearest(compatible: string): NearCompatible | undefined {
    if (!this.#near.has(compatible))
      this.#near.set(compatible, nearCompatible(compatible, this.#knownCompatibles()));
    return this.#near.get(compatible);
  }

  #idlePins(): Diagnosis[] {
    return [...this.#pins.keys()]
      .filter((compatible) => !this.#claims.has(compatible) && !catalogue().has(compatible))
      .map((compatible) =>
        diagnose(
          'bad-pin',
          `"${compatible}" is pinned, but no package claims it.${didYouMean(compatible, this.#knownCompatibles())}`,
          { severity: 'warning', remedy: 'Correct or remove the pin, or install the package that it names.' },
        ),
      );
  }
}
