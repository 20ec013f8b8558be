// Rules for the shape of data that people write: manifests, panel records, what plain JavaScript returns.
import { describeJson, isJsonObject } from './json.js';
import { didYouMean } from './suggest.js';

/** The first fault of a value, if any, as a sentence that begins with the value's `place`. */
export type Rule = (value: unknown, place: string) => string | undefined;
export type Rules = Readonly<Record<string, Rule>>;

export function rule(wanted: string, holds: (value: unknown) => boolean): Rule {
  return (value, place) =>
    holds(value) ? undefined : `${place} must be ${wanted}, but is ${describeJson(value)}.`;
}

/** Each rule is asked only if those before it hold. */
export function all(...rules: readonly Rule[]): Rule {
  return (value, place) => firstFault(rules, (each) => each(value, place));
}

export function firstFault<T>(
  items: Iterable<T>,
  check: (item: T) => string | undefined,
): string | undefined {
  for (const item of items) {
    const fault = check(item);
    if (fault !== undefined) return fault;
  }
  return undefined;
}

export const anything: Rule = () => undefined;
export const object = rule('an object', isJsonObject);
export const trueOrFalse = rule('true or false', (value) => typeof value === 'boolean');
export const amount = rule('a number of at least 0', (value) => Number.isFinite(value) && Number(value) >= 0);

export function whole(min: number, max = Infinity): Rule {
  return rule(
    max === Infinity ? `a whole number of at least ${min}` : `a whole number from ${min} to ${max}`,
    (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
  );
}

export function text(pattern: RegExp, wanted: string): Rule {
  return rule(wanted, (value) => typeof value === 'string' && pattern.test(value));
}

export function among(choices: readonly unknown[], what = 'one of'): Rule {
  const isChoice = rule(`${what} ${choices.join(', ') || 'none'}`, (value) => choices.includes(value));
  return (value, place) => {
    const fault = isChoice(value, place);
    return fault && typeof value === 'string' ? fault + didYouMean(value, choices.map(String)) : fault;
  };
}

export function optional(inner: Rule): Rule {
  return (value, place) => (value === undefined ? undefined : inner(value, place));
}

export function list(item: Rule, leastLength: 0 | 1 = 0): Rule {
  const wanted = leastLength > 0 ? 'a list with at least one entry' : 'a list';
  return all(
    rule(wanted, (value) => Array.isArray(value) && value.length >= leastLength),
    (value, place) =>
      firstFault((value as unknown[]).entries(), ([index, each]) => item(each, `${place}[${index}]`)),
  );
}

/** An object whose keys are the writer's own choice. */
export function dictionary(key: Rule, item: Rule): Rule {
  return all(object, (value, place) =>
    firstFault(
      Object.entries(value as object),
      ([name, each]) => key(name, `a name in ${place}`) ?? item(each, `${place}.${name}`),
    ),
  );
}

/** With "slips", an unknown key is let through unless it looks like a slip for one that is missing. */
export function fields(rules: Rules, refuses: 'unknown-keys' | 'slips' | 'no-key' = 'unknown-keys'): Rule {
  const known = Object.keys(rules);
  const checkKey = (key: string, place: string, value: object): string | undefined => {
    if (refuses === 'no-key' || Object.hasOwn(rules, key)) return undefined;
    const hint = didYouMean(
      key,
      known.filter((name) => refuses === 'unknown-keys' || !(name in value)),
    );
    return hint || refuses === 'unknown-keys' ? `${place} has an unknown key "${key}".${hint}` : undefined;
  };
  return all(
    object,
    (value, place) =>
      firstFault(Object.keys(value as object), (key) => checkKey(key, place, value as object)),
    (value, place) =>
      firstFault(known, (key) => rules[key]?.((value as Record<string, unknown>)[key], `${place}.${key}`)),
  );
}
