import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { DriverSet } from '../loader/drivers.js';
import { resolveBus } from '../wiring/bus.js';
import { referencedNode } from '../wiring/references.js';
import { isFixedRegulator } from '../wiring/supply.js';
import { checkNamedBacklight, checkPwmBacklight, isOurBacklight } from './backlights.js';
import { isBesideTheChain, lends, signalLendersOf } from './lenders.js';
import { checkOwnLines } from './lines.js';
import { isUnread, readingOf } from './reading.js';
import { asWarning, ifDisabled, orItsFault } from './references.js';
import { checkSupply, checkSwitchPolarity, checkVoltageRange, type IsRedundant } from './regulators.js';

interface Findings {
  readonly problems: Diagnosis[];
  /** The fixed regulators, backlights and lenders that it names, which firstlight switches too. */
  readonly helpers: DtNode[];
}

function examine(node: DtNode, drivers: DriverSet, isRedundant: IsRedundant): Findings {
  const reading = readingOf(node, drivers);
  const isHelpingChip = (lender: DtNode): boolean => lender.available && isBesideTheChain(drivers, lender);
  const helpers = signalLendersOf(drivers, node, reading).filter(isHelpingChip);
  /** What nothing reads cannot fail an output. */
  const follow = (property: string, check: (target: DtNode) => Diagnosis[]): Diagnosis[] => {
    if (!node.has(property)) return [];
    const isRead = !isUnread(reading, property);
    const problems = orItsFault(node, () => {
      const target = referencedNode(node, property);
      if (!target) return [];
      const isHelper = property === 'backlight' ? isOurBacklight(target) : isFixedRegulator(target);
      const loan = property === 'backlight' ? 'backlight' : 'supply';
      const isLender = lends(drivers, target, loan) && isHelpingChip(target);
      if (isRead && (isHelper || isLender) && target.available) helpers.push(target);
      return check(target);
    });
    return isRead ? problems : problems.map(asWarning);
  };
  const supplies = node.propertyNames.filter((property) => property.endsWith('-supply'));
  const problems = [
    checkOwnLines(node, reading),
    ...supplies.map((property) =>
      follow(property, (regulator) =>
        checkSupply(
          node,
          { name: property.slice(0, -'-supply'.length), regulator },
          reading,
          isRedundant,
          lends(drivers, regulator, 'supply'),
        ),
      ),
    ),
    follow('backlight', (light) => checkNamedBacklight(node, light, lends(drivers, light, 'backlight'))),
    follow('ddc-i2c-bus', (bus) => ifDisabled('bus-disabled', resolveBus(bus, 'i2c'), node, 'ddc-i2c-bus')),
    node.compatible.includes('pwm-backlight') ? orItsFault(node, () => checkPwmBacklight(node)) : [],
    isFixedRegulator(node) ? [...checkSwitchPolarity(node), ...checkVoltageRange(node)] : [],
  ];
  return { problems: problems.flat(), helpers };
}

/** No board has this many switches behind one chip; the bound keeps the time linear. */
const MAX_HELPERS = 64;

/** Checks what chain elements rest on: their lines, supplies and backlights, and what those rest on in turn. */
export class Suppliers {
  readonly #findings = new Map<DtNode, Findings>();
  readonly #drivers: DriverSet;
  readonly #isRedundant: IsRedundant;

  constructor(drivers: DriverSet, isRedundant: IsRedundant) {
    this.#drivers = drivers;
    this.#isRedundant = isRedundant;
  }

  /** The element itself, then its fixed regulators, backlights and lenders. */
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
    const findings = this.#findings.get(node) ?? examine(node, this.#drivers, this.#isRedundant);
    this.#findings.set(node, findings);
    return findings;
  }
}
