import { type DriverOptions, type DtNode, FirstlightError } from '@firstlight/core';

/** With their largest values, a plug still ends well within the time that a hook may take. */
const TIMES_MS = {
  debounceMs: { usual: 50, min: 0, max: 2000 },
  resetMs: { usual: 10, min: 10, max: 2000 },
  settleMs: { usual: 10, min: 10, max: 2000 },
  pollMs: { usual: 100, min: 5, max: 10_000 },
};
const NAMES = ['baseOverlay', 'models', ...Object.keys(TIMES_MS)];
const MAX_ID = 0xff;

export const HOW_TO_CONFIGURE =
  'In firstlight.config.json, give the connector\'s entry of "devices" a "baseOverlay": "base.dtso" and ' +
  '"models": { "23": "model.dtso" }.';

export interface Settings extends Readonly<Record<keyof typeof TIMES_MS, number>> {
  /** Absent only where the connector has no options at all. */
  readonly baseOverlay: string | undefined;
  /** Files by model ID. Absent where there is one kind of add-on, which the base overlay describes in full. */
  readonly models: ReadonlyMap<number, string> | undefined;
}

/** Throws "bad-options" for the first that is wrong. */
export function readSettings(node: DtNode, options: DriverOptions): Settings {
  const values = new Map(Object.entries(options.values));
  const bad = (message: string, remedy = HOW_TO_CONFIGURE): Error =>
    new FirstlightError('bad-options', message, { node, remedy });
  const mustBe = (name: string, wanted: string, value: unknown, remedy?: string): Error =>
    bad(
      `the option ${name} must be ${wanted}, but is ${value === undefined ? 'missing' : JSON.stringify(value)}`,
      remedy,
    );

  const fileOf = (name: string, value: unknown): string => {
    if (typeof value !== 'string' || value === '') throw mustBe(name, "an overlay's file name", value);
    return options.resolvePath(value);
  };
  const timeOf = (name: keyof typeof TIMES_MS): number => {
    const { usual, min, max } = TIMES_MS[name];
    const value = values.has(name) ? values.get(name) : usual;
    if (typeof value === 'number' && value >= min && value <= max) return value;
    throw mustBe(name, `a number from ${min} to ${max}`, value, `Correct it, or leave it out for ${usual}.`);
  };
  const tableOf = (value: unknown): Map<number, string> => {
    const entries = typeof value === 'object' && !Array.isArray(value) ? Object.entries(value ?? {}) : [];
    if (entries.length === 0) throw mustBe('models', 'an object of file names by model ID', value);
    const table = new Map<number, string>();
    for (const [key, file] of entries) {
      const id = /^(\d+|0x[\da-f]+)$/i.test(key) ? Number(key) : Infinity;
      if (id > MAX_ID)
        throw bad(`the option models has the key "${key}", which is no ID from 0 to ${MAX_ID}`);
      if (table.has(id)) throw bad(`the option models has the ID ${id} twice`);
      table.set(id, fileOf(`models.${key}`, file));
    }
    return table;
  };

  const stray = [...values.keys()].find((name) => !NAMES.includes(name));
  if (stray !== undefined)
    throw bad(`there is no option "${stray}"`, `The options are: ${NAMES.join(', ')}.`);
  return {
    baseOverlay: values.size === 0 ? undefined : fileOf('baseOverlay', values.get('baseOverlay')),
    models: values.has('models') ? tableOf(values.get('models')) : undefined,
    debounceMs: timeOf('debounceMs'),
    resetMs: timeOf('resetMs'),
    settleMs: timeOf('settleMs'),
    pollMs: timeOf('pollMs'),
  };
}
