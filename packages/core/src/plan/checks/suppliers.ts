import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import { editDistance, mayBeSpeltByEar } from '../../text/suggest.js';
import { resolveBus } from '../wiring/bus.js';
import { gpiosOf } from '../wiring/gpio.js';
import { findPwm } from '../wiring/pwm.js';
import { referencedNode } from '../wiring/references.js';
import { isFixedRegulator, suppliesOf, type SupplyReference } from '../wiring/supply.js';
import { baseName } from '../topology/hints.js';

/** The node or ancestor whose status makes `node` unavailable. */
export function nearestDisabled(node: DtNode): DtNode | undefined {
  for (let holder: DtNode | undefined = node; holder; holder = holder.parent)
    if (!holder.enabled) return holder;
  return undefined;
}

/** For a `supplier` that `user` names in `property`. */
export function ifDisabled(code: string, supplier: DtNode, user: DtNode, property?: string): Diagnosis[] {
  const disabled = nearestDisabled(supplier);
  if (!disabled) return [];
  const where = disabled === supplier ? 'is disabled' : `lies in the disabled ${disabled.path}`;
  return [
    diagnose(
      code,
      `${property === undefined ? 'It is on' : `${property} names`} ${supplier.path}, which ${where}.`,
      {
        node: user,
        property,
        remedy: `Set status = "okay" on ${disabled.path}.`,
      },
    ),
  ];
}

/** The result of a check that throws on a malformed reference. */
export function orItsFault(node: DtNode, check: () => Diagnosis[]): Diagnosis[] {
  try {
    return check();
  } catch (error) {
    return [diagnosisOf(error, node)];
  }
}

function isOurBacklight(node: DtNode): boolean {
  return node.compatible.some(
    (compatible) => compatible === 'gpio-backlight' || compatible === 'pwm-backlight',
  );
}

/** What a node is that gets named in place of the backlight that it feeds. */
function otherKindOf(node: DtNode): string | undefined {
  if (isFixedRegulator(node)) return 'regulator';
  if (node.has('#pwm-cells') && baseName(node) === 'pwm') return 'PWM controller';
  return node.has('gpio-controller') && baseName(node) === 'gpio' ? 'GPIO controller' : undefined;
}

interface Findings {
  readonly problems: Diagnosis[];
  /** The fixed regulators and backlights that it names, which firstlight switches too. */
  readonly helpers: DtNode[];
}

/** Firstlight has drivers of its own for these, and leaves any other to the kernel. */
const BUILT_IN = ['regulator-fixed', 'gpio-backlight', 'pwm-backlight'];

function checkSpelling(supplier: DtNode): Diagnosis[] {
  return supplier.compatible.slice(0, 1).flatMap((written) => {
    // "led-backlight" is three edits from "pwm-backlight" too, but at the start.
    const meant = BUILT_IN.find((name) => {
      const limit = mayBeSpeltByEar(written, name) ? 3 : 2;
      return editDistance(written, name, limit) <= limit;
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

/** Whether enabling this regulator would give firstlight nothing to switch. */
type IsRedundant = (node: DtNode) => boolean;

function checkSupply(
  user: DtNode,
  { name, regulator }: SupplyReference,
  isRedundant: IsRedundant,
): Diagnosis[] {
  const property = `${name}-supply`;
  const disabled = ifDisabled('supply-disabled', regulator, user, property);
  if (isFixedRegulator(regulator)) {
    if (disabled.length === 0 || !isRedundant(regulator)) return disabled;
    return disabled.map((problem) => ({
      ...problem,
      severity: 'warning',
      message: `${problem.message} It has no switch of its own, so it is taken to be on.`,
      remedy: `If that is right, delete ${property}.`,
    }));
  }
  // The rails above a switch are of no interest, as long as they are there.
  if (disabled.length > 0 || isFixedRegulator(user)) return disabled;
  return [
    diagnose(
      'kernel-supply',
      `${property} is ${regulator.path}, which the kernel keeps: user space cannot switch it.`,
      {
        node: user,
        property,
        severity: 'note',
        remedy: 'If it is off while the display is in use, mark it regulator-always-on.',
      },
    ),
    ...checkSpelling(regulator),
  ];
}

function examine(node: DtNode, isRedundant: IsRedundant): Findings {
  const helpers: DtNode[] = [];
  const gpios = (): Diagnosis[] =>
    gpiosOf(node).flatMap(({ spec, property }) =>
      ifDisabled('gpio-controller-disabled', spec.controller, node, property),
    );
  const supplies = (): Diagnosis[] =>
    suppliesOf(node).flatMap((supply) => {
      if (isFixedRegulator(supply.regulator) && supply.regulator.available) helpers.push(supply.regulator);
      return checkSupply(node, supply, isRedundant);
    });
  const backlight = (): Diagnosis[] => {
    const light = referencedNode(node, 'backlight');
    if (!light) return [];
    const seen = otherKindOf(light);
    if (seen !== undefined) {
      return [
        diagnose('wrong-kind', `backlight names ${light.path}, which is a ${seen}.`, {
          node,
          property: 'backlight',
          expected: 'backlight',
          seen,
          remedy: 'Describe the backlight in a pwm-backlight or gpio-backlight node, and name that.',
        }),
      ];
    }
    if (light.available && isOurBacklight(light)) helpers.push(light);
    return [...ifDisabled('backlight-disabled', light, node, 'backlight'), ...checkSpelling(light)];
  };
  const pwm = (): Diagnosis[] => {
    const controller = node.has('pwms') && isOurBacklight(node) ? findPwm(node)?.controller : undefined;
    return controller ? ifDisabled('pwm-disabled', controller, node, 'pwms') : [];
  };
  const ddc = (): Diagnosis[] => {
    const bus = referencedNode(node, 'ddc-i2c-bus');
    return bus ? ifDisabled('bus-disabled', resolveBus(bus, 'i2c'), node, 'ddc-i2c-bus') : [];
  };
  return {
    problems: [gpios, supplies, backlight, pwm, ddc].flatMap((check) => orItsFault(node, check)),
    helpers,
  };
}

/** No board has this many switches behind one chip; the bound keeps the time linear. */
const MAX_HELPERS = 64;

/** Checks what chain elements rest on: their lines, supplies and backlights, and what those rest on in turn. */
export class Suppliers {
  readonly #findings = new Map<DtNode, Findings>();
  readonly #isRedundant: IsRedundant;

  constructor(isRedundant: IsRedundant) {
    this.#isRedundant = isRedundant;
  }

  /** The element itself, then its fixed regulators and backlights. */
  usersFor(element: DtNode): DtNode[] {
    const users = new Set([element]);
    for (const user of users) {
      for (const helper of this.#examine(user).helpers) if (users.size <= MAX_HELPERS) users.add(helper);
    }
    return [...users];
  }

  problemsOf(user: DtNode): readonly Diagnosis[] {
    return this.#examine(user).problems;
  }

  #examine(node: DtNode): Findings {
    const findings = this.#findings.get(node) ?? examine(node, this.#isRedundant);
    this.#findings.set(node, findings);
    return findings;
  }
}
