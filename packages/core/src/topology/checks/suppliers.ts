import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import { resolveBus } from '../../wiring/bus.js';
import { gpiosOf } from '../../wiring/gpio.js';
import { findPwm } from '../../wiring/pwm.js';
import { referencedNode } from '../../wiring/references.js';
import { isFixedRegulator, suppliesOf } from '../../wiring/supply.js';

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

interface Findings {
  readonly problems: Diagnosis[];
  /** The fixed regulators and backlights that it names, which firstlight switches too. */
  readonly helpers: DtNode[];
}

function examine(node: DtNode): Findings {
  const helpers: DtNode[] = [];
  const gpios = (): Diagnosis[] =>
    gpiosOf(node).flatMap(({ spec, property }) =>
      ifDisabled('gpio-controller-disabled', spec.controller, node, property),
    );
  const supplies = (): Diagnosis[] =>
    suppliesOf(node).flatMap(({ name, regulator }) => {
      const property = `${name}-supply`;
      if (!regulator.available) return ifDisabled('supply-disabled', regulator, node, property);
      if (isFixedRegulator(regulator)) helpers.push(regulator);
      // Only a chip's own supplies are of interest, not the rails above a switch.
      if (isFixedRegulator(regulator) || isFixedRegulator(node)) return [];
      const message = `${property} is ${regulator.path}, which the kernel keeps: user space cannot switch it.`;
      const remedy = 'If it is off while the display is in use, mark it regulator-always-on.';
      return diagnose('kernel-supply', message, { node, property, severity: 'note', remedy });
    });
  const backlight = (): Diagnosis[] => {
    const light = referencedNode(node, 'backlight');
    if (light?.available && isOurBacklight(light)) helpers.push(light);
    return light ? ifDisabled('backlight-disabled', light, node, 'backlight') : [];
  };
  const pwm = (): Diagnosis[] => {
    const controller = isOurBacklight(node) ? findPwm(node)?.controller : undefined;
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

/** No board has this many switches behind one chip; the bound keeps a hostile tree from taking quadratic time. */
const MAX_HELPERS = 64;

/** Checks what chain elements rest on: their lines, supplies and backlights, and what those rest on in turn. */
export class Suppliers {
  readonly #findings = new Map<DtNode, Findings>();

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
    const findings = this.#findings.get(node) ?? examine(node);
    this.#findings.set(node, findings);
    return findings;
  }
}
