import type { DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Control, ControlValue, Driver } from '../../contracts/driver.js';
import { didYouMean } from '../../text/suggest.js';
import type { ControlInfo } from './types.js';

const SWITCH_WORDS = new Map([
  ...['on', 'true', 'yes', '1'].map((word) => [word, true] as const),
  ...['off', 'false', 'no', '0'].map((word) => [word, false] as const),
]);

export function describeControls(driver: Driver): ControlInfo[] {
  return Object.entries(driver.controls ?? {}).map(([name, control]) => {
    const facts = Object.entries(control).filter(([, value]) => typeof value !== 'function');
    return { name, ...Object.fromEntries(facts) } as ControlInfo;
  });
}

export function findControl(node: DtNode, driver: Driver, name: string): Control {
  const controls = new Map(Object.entries(driver.controls ?? {}));
  const control = controls.get(name);
  if (control) return control;
  const names = [...controls.keys()];
  throw new FirstlightError('no-such-control', `it has no control "${name}".${didYouMean(name, names)}`, {
    node,
    remedy: names.length > 0 ? `Its controls are: ${names.join(', ')}.` : 'This device has no controls.',
  });
}

function integer(text: string, { min, max }: { min: number; max: number }): number | undefined {
  const value = /^(-?\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;
  return value >= min && value <= max ? value : undefined;
}

/** The value as the driver wants it, if it fits; and what would fit. */
function interpret(control: Control, text: string): [ControlValue | undefined, string] {
  switch (control.kind) {
    case 'switch':
      return [SWITCH_WORDS.get(text.toLowerCase()), 'on or off'];
    case 'choice':
      return [control.choices.find((choice) => choice === text), `one of ${control.choices.join(', ')}`];
    case 'integer':
      return [integer(text, control), `a whole number from ${control.min} to ${control.max}`];
    case 'integers': {
      const words = text.split(/[\s,]+/);
      const values = words.flatMap((word) => integer(word, control) ?? []);
      const fits = values.length === control.count && words.length === control.count;
      return [
        fits ? values : undefined,
        `${control.count} whole numbers from ${control.min} to ${control.max}`,
      ];
    }
  }
}

export function checkedValue(
  node: DtNode,
  name: string,
  control: Control,
  given: ControlValue,
): ControlValue {
  const seen = String(given).trim();
  const [value, expected] = interpret(control, seen);
  if (value !== undefined) return value;
  throw new FirstlightError('bad-value', `${name} takes ${expected}, not "${seen}"`, {
    node,
    expected,
    seen,
  });
}
