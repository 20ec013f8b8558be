import { FirstlightError } from '../contracts/diagnosis.js';
import {
  all,
  among,
  amount,
  anything,
  dictionary,
  fields,
  firstFault,
  list,
  object,
  optional,
  type Rule,
  rule,
  type Rules,
  text,
  trueOrFalse,
  whole,
} from '../text/shape.js';
import { didYouMean } from '../text/suggest.js';
import { Dcs } from './dcs.js';
import type { PanelBus, PanelRead, PanelRecord } from './panel-record.js';
import { DISPLAY_RULES, DSI_RULES, MODE_RULES } from './video-rules.js';

const PHASES = ['preEnable', 'enable', 'disable', 'postDisable'] as const;

const level = among([0, 1]);

const BUSES: Readonly<Record<PanelBus['type'], Rules>> = {
  i2c: {},
  dsi: DSI_RULES,
  spi: {
    bits: whole(8, 32),
    dataFlag: anything,
    mode: optional(whole(0, 3)),
    maxSpeedHz: optional(whole(1)),
  },
};

function word(on: PanelBus): Rule {
  return whole(0, 2 ** (on.type === 'spi' ? on.bits : 8) - 1);
}

function command(on: PanelBus): Rule {
  const numbers = list(word(on), 1);
  return (value, place) => {
    const name: unknown = Array.isArray(value) ? value[0] : undefined;
    if (typeof name !== 'string') return numbers(value, place);
    if (Object.hasOwn(Dcs, name)) return numbers((value as unknown[]).with(0, 0), place);
    return `${place}[0] must be a number or the name of a DCS command, but is "${name}".${didYouMean(name, Object.keys(Dcs))}`;
  };
}

function read(on: PanelBus): Rule {
  const bytes = list(whole(0, 0xff), 1);
  const isAlone = rule('one DCS command without parameters', (value) => (value as unknown[]).length === 1);
  return all(
    fields({
      read: on.type === 'dsi' ? all(command(on), isAlone) : command(on),
      expect: bytes,
      mask: optional(bytes),
      ...(on.type === 'spi' && { dummyBits: optional(whole(0, 32 - on.bits)) }),
    }),
    (value, place) => {
      const { expect, mask = expect } = value as PanelRead;
      return mask.length === expect.length ? undefined : `${place}.mask must be as long as ${place}.expect.`;
    },
  );
}

const bus = all(
  fields({ type: among(Object.keys(BUSES)) }, 'no-key'),
  (value, place) => fields({ type: anything, ...BUSES[(value as PanelBus).type] })(value, place),
  (value, place) => fields({ dataFlag: optional(word(value as PanelBus)) }, 'no-key')(value, place),
);

// An unknown key is refused, because a step that is passed over could harm the panel.
const outline = fields({
  modes: list(fields(MODE_RULES), 1),
  display: optional(fields(DISPLAY_RULES)),
  bus: optional(bus),
  pins: optional(
    dictionary(
      text(/^[\w,.+-]+(:\d+)?$/, 'a text such as "reset"'),
      fields({ whenOff: level, optional: optional(trueOrFalse) }),
    ),
  ),
  supplies: optional(list(text(/^[\w,.+-]+$/, 'a text such as "vdd"'))),
  backlight: optional(trueOrFalse),
  ...Object.fromEntries(PHASES.map((phase) => [phase, anything])),
});

/** Which steps there are depends on the phase, and on what the record has declared. */
function step(record: PanelRecord, switching: 'on' | 'off'): Rule {
  const kinds = new Map<string, Rule>([
    [switching, fields({ [switching]: among(record.supplies ?? [], 'among the supplies:') })],
    ['pin', fields({ pin: among(Object.keys(record.pins ?? {}), 'among the pins:'), level })],
    ['delayMs', fields({ delayMs: amount })],
  ]);
  if (record.bus) kinds.set('write', fields({ write: command(record.bus) })).set('read', read(record.bus));
  if (record.bus?.type === 'dsi') kinds.set('genericWrite', fields({ genericWrite: list(word(record.bus)) }));
  return all(object, (value, place) => {
    const keys = Object.keys(value as object);
    const kind = keys.map((key) => kinds.get(key)).find(Boolean);
    const possible = [...kinds.keys()].join(', ');
    return kind
      ? kind(value, place)
      : `${place} must have one of ${possible} here, but has ${keys.join(', ') || 'none'}.`;
  });
}

function faultInSteps(record: PanelRecord, name: string): string | undefined {
  return firstFault(PHASES, (phase) => {
    const switching = phase === 'preEnable' || phase === 'enable' ? 'on' : 'off';
    return optional(list(step(record, switching)))(record[phase], `${name}.${phase}`);
  });
}

function faultInSupplies(record: PanelRecord, name: string): string | undefined {
  const wayUp = [...(record.preEnable ?? []), ...(record.enable ?? [])];
  return firstFault(record.supplies ?? [], (supply) => {
    const count = wayUp.filter((each) => 'on' in each && each.on === supply).length;
    return count === 1
      ? undefined
      : `${name} must switch the supply ${supply} on once, but does so ${count} times.`;
  });
}

/** Throws "bad-driver" for the first fault, and names its place after `name`. */
export function checkPanelRecord(value: unknown, name: string): asserts value is PanelRecord {
  const record = value as PanelRecord;
  const fault = outline(value, name) ?? faultInSteps(record, name) ?? faultInSupplies(record, name);
  if (fault === undefined) return;
  throw new FirstlightError('bad-driver', fault, {
    remedy: 'Correct the record in the driver. Its type is PanelRecord in @firstlight/core.',
  });
}
