import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { isFixedRegulator, type SupplyReference } from '../wiring/supply.js';
import { describedAs } from '../topology/hints.js';
import type { Reading } from './reading.js';
import { ifDisabled } from './references.js';
import { checkSupplierSpelling } from './spelling.js';

const MIN = 'regulator-min-microvolt';
const MAX = 'regulator-max-microvolt';
/** No rail is below 0.1 V, so a smaller figure is in millivolts or volts. */
const LEAST_MICROVOLTS = 100_000;
/** What chips allow around a nominal voltage. */
const TOLERANCE = 0.1;

/** Whether enabling this regulator would give firstlight nothing to switch. */
export type IsRedundant = (node: DtNode) => boolean;

function volts(...microvolts: number[]): string {
  return `${[...new Set(microvolts)].map((each) => each / 1e6).join(' to ')} V`;
}

const NAME_THE_RAIL = 'Name the node of the regulator that feeds this pin.';

/**
 * What the node in a supply property is, and what to do, if it is plainly no regulator. A regulator may have no
 * property at all, and a PHY or a display's microcontroller may be one besides, so the cells alone prove nothing.
 */
function mistakenFor(node: DtNode, hasCells: boolean): readonly [kind: string, remedy: string] | undefined {
  if (node.child('regulators')) return ['power chip', 'Name one of the outputs in its "regulators" node.'];
  const text = describedAs(node);
  if (/regulator/.test(text) || node.propertyNames.some((name) => name.startsWith('regulator-')))
    return undefined;
  const provides = (cells: string, name: RegExp): boolean => node.has(cells) && (hasCells || name.test(text));
  if (provides('#gpio-cells', /pio|pinctrl|expander/)) {
    return [
      'GPIO controller',
      'Give the line as enable-gpios, or make it the "gpio" of a regulator-fixed and name that.',
    ];
  }
  if (/backlight/.test(text)) return ['backlight', 'Name it in the property "backlight".'];
  if (provides('#pwm-cells', /pwm/)) return ['PWM controller', NAME_THE_RAIL];
  if (provides('#clock-cells', /clock|clk/)) return ['clock', NAME_THE_RAIL];
  if (provides('#power-domain-cells', /power-(?:controller|domain)/)) return ['power domain', NAME_THE_RAIL];
  if (/[-_]pins |grp /.test(text)) return ['group of pins', NAME_THE_RAIL];
  return node.has('gpio-hog') ? ['GPIO hog', NAME_THE_RAIL] : undefined;
}

/** Only `enable-active-high` counts, here as in Linux. */
export function checkSwitchPolarity(regulator: DtNode): Diagnosis[] {
  const names = isFixedRegulator(regulator) ? ['gpios', 'gpio'] : ['enable-gpios', 'enable-gpio'];
  const property = names.find((name) => regulator.has(name));
  if (property === undefined) return [];
  const controller = regulator.reference(property);
  const cellCount = controller?.u32('#gpio-cells') ?? 0;
  const flags = regulator.u32s(property)?.[Math.min(cellCount, 3)];
  if (cellCount < 2 || flags === undefined || controller?.compatible.includes('gpio-delay')) return [];
  const isFlaggedHigh = (flags & 1) === 0;
  if (isFlaggedHigh === regulator.has('enable-active-high')) return [];
  const [message, remedy] = isFlaggedHigh
    ? [
        'active high, but enable-active-high is missing, so the line goes low',
        'add enable-active-high. If on low, flag it GPIO_ACTIVE_LOW',
      ]
    : [
        'active low, but enable-active-high overrides that, so the line goes high',
        'flag it GPIO_ACTIVE_HIGH. If on low, delete enable-active-high',
      ];
  return [
    diagnose('regulator-polarity', `${property} is flagged ${message} to switch the supply on.`, {
      node: regulator,
      property,
      severity: 'warning',
      remedy: `If the switch closes on a high level, ${remedy}.`,
    }),
  ];
}

export function checkVoltageRange(regulator: DtNode): Diagnosis[] {
  const [min, max] = [regulator.u32(MIN), regulator.u32(MAX)];
  const warn = (property: string, message: string, remedy: string): Diagnosis[] => [
    diagnose('supply-voltage', message, { node: regulator, property, severity: 'warning', remedy }),
  ];
  if (isFixedRegulator(regulator) && min !== max) {
    const message = `${MIN} is ${min ?? 'absent'} and ${MAX} is ${max ?? 'absent'}, but a regulator-fixed has one voltage.`;
    return warn(max === undefined ? MIN : MAX, message, 'Make the two equal, or delete both.');
  }
  if (min === undefined || max === undefined) return [];
  if (min > max) return warn(MIN, `${MIN} is ${min}, which is above ${MAX}, ${max}.`, 'Correct one of them.');
  if (max === 0 || max >= LEAST_MICROVOLTS) return [];
  return warn(
    MAX,
    `${MAX} is ${max}, which is only ${volts(max)}.`,
    'Give it in microvolts: 3.3 V is 3300000.',
  );
}

function checkVoltageFits(
  user: DtNode,
  { name, regulator }: SupplyReference,
  { supplyMillivolts = {} }: Reading,
): Diagnosis[] {
  const [min, max] = [regulator.u32(MIN), regulator.u32(MAX)];
  const nominal = Object.hasOwn(supplyMillivolts, name) ? supplyMillivolts[name] : undefined;
  if (!nominal || min === undefined || max === undefined || min > max || max < LEAST_MICROVOLTS) return [];
  const [lowest, highest] = [Math.min(...nominal) * 1000, Math.max(...nominal) * 1000];
  if (max >= lowest * (1 - TOLERANCE) && min <= highest * (1 + TOLERANCE)) return [];
  return [
    diagnose(
      'supply-voltage',
      `${name}-supply is ${regulator.path}, which gives ${volts(min, max)}, but the chip takes ${volts(lowest, highest)} there.`,
      {
        node: user,
        property: `${name}-supply`,
        severity: 'warning',
        remedy:
          'Check for swapped supplies. If a converter that the tree leaves out lies between them, all is well.',
      },
    ),
  ];
}

function checkKernelSupply(user: DtNode, property: string, regulator: DtNode): Diagnosis[] {
  const [kind, remedy] = mistakenFor(regulator, (user.u32s(property)?.length ?? 0) > 1) ?? [];
  if (kind !== undefined) {
    const message = `${property} names ${regulator.path}, which is a ${kind} and no regulator, so nothing is switched on.`;
    return [diagnose('not-a-regulator', message, { node: user, property, severity: 'warning', remedy })];
  }
  // The rails above a switch are of no interest, as long as they are there.
  if (isFixedRegulator(user)) return [];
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
    ...checkSupplierSpelling(regulator),
    ...(regulator.compatible.includes('regulator-gpio') ? checkSwitchPolarity(regulator) : []),
    ...checkVoltageRange(regulator),
  ];
}

/** That what `user` names as a supply is an enabled regulator of the right voltage. */
export function checkSupply(
  user: DtNode,
  supply: SupplyReference,
  reading: Reading,
  isRedundant: IsRedundant,
  isLent: boolean,
): Diagnosis[] {
  const { name, regulator } = supply;
  const property = `${name}-supply`;
  const disabled = ifDisabled('supply-disabled', regulator, user, property);
  if (disabled.length === 0) {
    return [
      ...(isFixedRegulator(regulator) || isLent ? [] : checkKernelSupply(user, property, regulator)),
      ...checkVoltageFits(user, supply, reading),
    ];
  }
  if (!isFixedRegulator(regulator) || !isRedundant(regulator)) return disabled;
  return disabled.map((problem) => ({
    ...problem,
    severity: 'warning',
    message: `${problem.message} It has no switch of its own, so it is taken to be on.`,
    remedy: `If that is right, delete ${property}.`,
  }));
}
