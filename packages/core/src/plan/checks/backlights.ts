import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { findPwm } from '../wiring/pwm.js';
import { specifiers, surplusOf } from '../wiring/references.js';
import { isFixedRegulator } from '../wiring/supply.js';
import type { Part } from '../topology/graph.js';
import { baseName } from '../topology/hints.js';
import type { Survey } from '../topology/survey.js';
import { isUnread } from './reading.js';
import { ifDisabled } from './references.js';
import { checkSupplierSpelling, intendedFor } from './spelling.js';

const DEFAULT = 'default-brightness-level';
/** 2 MHz is beyond the dimming input of any LED driver, and below 40 Hz a backlight blinks. */
const PERIOD_NS = { shortest: 500, longest: 25_000_000 } as const;

export function isOurBacklight(node: DtNode): boolean {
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

/** For the node that `panel` names as its backlight. */
export function checkNamedBacklight(panel: DtNode, light: DtNode, isLent: boolean): Diagnosis[] {
  const seen = isLent ? undefined : otherKindOf(light);
  if (seen === undefined)
    return [...ifDisabled('backlight-disabled', light, panel, 'backlight'), ...checkSupplierSpelling(light)];
  return [
    diagnose('wrong-kind', `backlight names ${light.path}, which is a ${seen}.`, {
      node: panel,
      property: 'backlight',
      expected: 'backlight',
      seen,
      remedy: 'Describe the backlight in a pwm-backlight or gpio-backlight node, and name that.',
    }),
  ];
}

function checkPwmCells(node: DtNode): Diagnosis[] {
  const [entry] = specifiers(node, 'pwms', '#pwm-cells', 1);
  const extra = entry ? (node.u32s('pwms') ?? []).slice(1 + entry.cells.length) : [];
  const isSecondEntry = extra.length > 1 && node.tree.byPhandle(extra[0] ?? 0)?.has('#pwm-cells');
  // A flag of 0 asks for nothing.
  if (!entry || isSecondEntry || extra.every((cell) => cell === 0)) return [];
  const isFlag = entry.cells.length === 2 && extra.length === 1;
  return [
    diagnose(
      'surplus-cell',
      `pwms ${surplusOf(entry, extra.length)}, so ${isFlag ? 'the flag' : 'the rest'} has no effect.`,
      {
        node,
        property: 'pwms',
        severity: 'warning',
        remedy: `If the controller's binding allows it, raise its #pwm-cells. If not, delete the surplus${isFlag ? ', and invert by reversing brightness-levels' : ''}.`,
      },
    ),
  ];
}

function checkPeriod(node: DtNode, periodNs: number): Diagnosis[] {
  if (periodNs >= PERIOD_NS.shortest && periodNs <= PERIOD_NS.longest) return [];
  const hertz = Number((1e9 / periodNs).toPrecision(3));
  return [
    diagnose(
      'implausible-rate',
      `pwms gives a period of ${periodNs} ns, which is ${hertz >= 1e6 ? `${hertz / 1e6} MHz` : `${hertz} Hz`}.`,
      {
        node,
        property: 'pwms',
        severity: 'warning',
        remedy:
          'Give the period in nanoseconds, and not the frequency: 200 Hz is 5000000, and 20 kHz is 50000.',
      },
    ),
  ];
}

/** Works out the one level that matters, since an interpolated table can have a million. */
function checkFirstLevel(node: DtNode): Diagnosis[] {
  const [levels = [], wanted] = [node.u32s('brightness-levels'), node.u32(DEFAULT)];
  if (wanted === undefined || levels.every((level) => level === 0)) return [];
  const steps = Math.max(1, node.u32('num-interpolated-steps') ?? 1);
  const last = (levels.length - 1) * steps;
  const index = Math.min(wanted, last);
  const [from = 0, to = from] = levels.slice(Math.floor(index / steps));
  const isDark = index === 0 || from + Math.trunc(((to - from) * (index % steps)) / steps) === 0;
  const outcome =
    index === 0
      ? 'the backlight starts switched off'
      : 'the backlight starts at a duty of 0: no light, unless its input is inverted';
  const place = { node, property: DEFAULT };
  if (wanted > last) {
    const message = `${DEFAULT} is ${wanted}, but brightness-levels ends at index ${last}, which is taken instead${isDark ? `, so ${outcome}` : ''}.`;
    const remedy = `It is an index into the table, and not a level: give 1 to ${last}.`;
    return [diagnose('brightness-past-table', message, { ...place, severity: 'warning', remedy })];
  }
  if (!isDark) return [];
  const remedy =
    'If the screen is dark, give the index of another level, or use "firstlight ctl brightness".';
  return [
    diagnose('backlight-starts-dark', `${DEFAULT} is ${wanted}, so ${outcome}.`, {
      ...place,
      severity: 'note',
      remedy,
    }),
  ];
}

/** For a `pwm-backlight`. Throws on a malformed `pwms`. */
export function checkPwmBacklight(node: DtNode): Diagnosis[] {
  const pwm = findPwm(node);
  if (!pwm) return [];
  return [
    ...ifDisabled('pwm-disabled', pwm.controller, node, 'pwms'),
    ...checkPwmCells(node),
    ...checkPeriod(node, pwm.periodNs),
    ...checkFirstLevel(node),
  ];
}

/** Enough to name in one message. */
const MAX_NAMED = 3;

/** Finds the backlights that a panel without one may have been meant to name. */
export class SpareBacklights {
  readonly #nodes: Survey;
  #spare: DtNode[] | undefined;

  constructor(nodes: Survey) {
    this.#nodes = nodes;
  }

  check({ node, kind, match }: Part): Diagnosis[] {
    if (kind !== 'panel') return [];
    const isIgnored = isUnread(match.device ?? {}, 'backlight');
    const named = node.reference('backlight');
    if (named && isIgnored) {
      const message = `The panel's driver takes no backlight, so firstlight never switches ${named.path}.`;
      return [
        diagnose('backlight-unlinked', message, {
          node,
          property: 'backlight',
          severity: 'note',
          remedy: 'If the screen is dark, switch it in /sys/class/backlight.',
        }),
      ];
    }
    if (node.has('backlight')) return [];
    const spare = (this.#spare ??= this.#find());
    if (spare.length === 0 || node.propertyNames.some((name) => intendedFor(node, name, ['backlight'])))
      return [];
    const remedy = isIgnored
      ? `The driver of ${node.path} takes no backlight. If this is its light, switch it in /sys/class/backlight.`
      : `If it lights ${node.path}, name it there in "backlight".`;
    return spare.map((light) =>
      diagnose(
        'backlight-unlinked',
        `No panel names the backlight ${light.path}, so firstlight never switches it.`,
        {
          node: light,
          severity: 'note',
          remedy,
        },
      ),
    );
  }

  #find(): DtNode[] {
    const { chips, devices } = this.#nodes;
    const isForScreen = (node: DtNode): boolean =>
      node.compatible.some((name) => name.endsWith('-backlight')) && !/keyb|kbd|keypad/.test(node.name);
    const lights = chips.filter((node) => isForScreen(node) && node.available);
    if (lights.length === 0) return [];
    const named = new Set(devices.map((node) => node.reference('backlight')));
    return lights.filter((light) => !named.has(light)).slice(0, MAX_NAMED);
  }
}
