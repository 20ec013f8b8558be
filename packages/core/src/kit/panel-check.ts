import { FirstlightError } from '../contracts/diagnosis.js';
import type { DsiFlag, DsiPixelFormat } from '../contracts/dsi.js';
import type { BusFlag } from '../contracts/video.js';
import { describeJson, isJsonObject } from '../text/json.js';
import { didYouMean } from '../text/suggest.js';
import type { PanelBus, PanelRecord } from './panel-record.js';

/** Throws unless the value, which stands at `place` in the record, is acceptable. */
type Rule = (value: unknown, place: string) => void;
type Rules = Readonly<Record<string, Rule>>;

// prettier-ignore
const BUS_FLAGS: readonly BusFlag[] = [
  'de-low', 'de-high', 'pixdata-sample-negedge', 'pixdata-sample-posedge', 'data-msb-to-lsb', 'data-lsb-to-msb',
  'sync-sample-negedge', 'sync-sample-posedge', 'sharp-signals',
];
// prettier-ignore
const DSI_FLAGS: readonly DsiFlag[] = [
  'video', 'burst', 'sync-pulse', 'auto-vert', 'hsync-end', 'no-hfp', 'no-hbp', 'no-hsa', 'vsync-flush', 'no-eot',
  'non-continuous-clock', 'low-power-commands', 'packet-end-aligned',
];
const DSI_FORMATS: readonly DsiPixelFormat[] = ['RGB888', 'RGB666', 'RGB666_PACKED', 'RGB565'];

function fault(place: string, what: string): FirstlightError {
  return new FirstlightError('bad-driver', `${place} ${what}`, {
    remedy: 'Correct the record in the driver. Its type is PanelRecord in @firstlight/core.',
  });
}

function rule(wanted: string, holds: (value: unknown) => boolean): Rule {
  return (value, place) => {
    if (holds(value)) return;
    const isJson = !['function', 'symbol', 'bigint'].includes(typeof value);
    throw fault(place, `must be ${wanted}, but is ${isJson ? describeJson(value) : `a ${typeof value}`}.`);
  };
}

function whole(min: number, max = Infinity): Rule {
  return rule(
    max === Infinity ? `a whole number of at least ${min}` : `a whole number from ${min} to ${max}`,
    (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
  );
}

function among(choices: readonly unknown[], what = 'one of'): Rule {
  return rule(`${what} ${choices.join(', ') || 'none'}`, (value) => choices.includes(value));
}

function optional(inner: Rule): Rule {
  return (value, place) => {
    if (value !== undefined) inner(value, place);
  };
}

function list(item: Rule, mayBeEmpty = true): Rule {
  const shape = rule(
    mayBeEmpty ? 'a list' : 'a list with at least one entry',
    (value) => Array.isArray(value) && (mayBeEmpty || value.length > 0),
  );
  return (value, place) => {
    shape(value, place);
    for (const [index, each] of (value as unknown[]).entries()) item(each, `${place}[${index}]`);
  };
}

function entriesOf(value: unknown, place: string): Map<string, unknown> {
  rule('an object', isJsonObject)(value, place);
  return new Map(Object.entries(value as object));
}

/** An unknown key is refused, because a step that is passed over could harm the panel. */
function fields(rules: Rules): Rule {
  const known = Object.keys(rules);
  return (value, place) => {
    const given = entriesOf(value, place);
    const stray = [...given.keys()].find((key) => !known.includes(key));
    if (stray !== undefined) throw fault(place, `has an unknown key "${stray}".${didYouMean(stray, known)}`);
    for (const [key, check] of Object.entries(rules)) check(given.get(key), `${place}.${key}`);
  };
}

const flag = optional(among([true, false]));
const level = among([0, 1]);
const polarity = optional(among(['high', 'low']));
const amount = rule('a number of at least 0', (value) => Number.isFinite(value) && Number(value) >= 0);
const text = (pattern: RegExp, example: string): Rule =>
  rule(`a text such as "${example}"`, (value) => typeof value === 'string' && pattern.test(value));
const checkedLater: Rule = () => undefined;

const mode = fields({
  clockKHz: whole(1),
  hactive: whole(1),
  hfrontPorch: whole(0),
  hsyncLen: whole(0),
  hbackPorch: whole(0),
  vactive: whole(1),
  vfrontPorch: whole(0),
  vsyncLen: whole(0),
  vbackPorch: whole(0),
  hsync: polarity,
  vsync: polarity,
  interlaced: flag,
  preferred: flag,
  doubleClock: flag,
  doubleScan: flag,
  ycbcr420Only: flag,
  aspect: optional(text(/^\d+:\d+$/, '16:9')),
});

const display = fields({
  widthMm: optional(amount),
  heightMm: optional(amount),
  bitsPerColor: optional(whole(1)),
  rotationDegrees: optional(among([0, 90, 180, 270])),
  busFormats: optional(list(text(/^[A-Z\d_]+$/, 'RGB888_1X24'))),
  busFlags: optional(list(among(BUS_FLAGS))),
});

const BUSES: Readonly<Record<PanelBus['type'], Rules>> = {
  i2c: {},
  dsi: { lanes: whole(1, 4), format: among(DSI_FORMATS), flags: list(among(DSI_FLAGS)) },
  spi: {
    bits: whole(8, 32),
    dataFlag: checkedLater,
    mode: optional(whole(0, 3)),
    maxSpeedHz: optional(whole(1)),
  },
};

const bus: Rule = (value, place) => {
  const given = entriesOf(value, place);
  const type = given.get('type');
  among(Object.keys(BUSES))(type, `${place}.type`);
  fields({ type: checkedLater, ...BUSES[type as PanelBus['type']] })(value, place);
  optional(word(value as PanelBus))(given.get('dataFlag'), `${place}.dataFlag`);
};

const pins: Rule = (value, place) => {
  for (const [name, pin] of entriesOf(value, place)) {
    text(/^[\w,.+-]+(:\d+)?$/, 'reset')(name, `a name in ${place}`);
    fields({ whenOff: level, optional: flag })(pin, `${place}.${name}`);
  }
};

const outline = fields({
  modes: list(mode, false),
  display: optional(display),
  bus: optional(bus),
  pins: optional(pins),
  supplies: optional(list(text(/^[\w,.+-]+$/, 'vdd'))),
  backlight: flag,
  preEnable: checkedLater,
  enable: checkedLater,
  disable: checkedLater,
  postDisable: checkedLater,
});

function word(on: PanelBus): Rule {
  return whole(0, 2 ** (on.type === 'spi' ? on.bits : 8) - 1);
}

/** Which steps there are depends on the phase, and on what the record has declared. */
function step(record: PanelRecord, switching: 'on' | 'off'): Rule {
  const kinds = new Map<string, Rules>([
    [switching, { [switching]: among(record.supplies ?? [], 'among the supplies:') }],
    ['pin', { pin: among(Object.keys(record.pins ?? {}), 'among the pins:'), level }],
    ['delayMs', { delayMs: amount }],
  ]);
  if (record.bus) kinds.set('write', { write: list(word(record.bus), false) });
  if (record.bus?.type === 'dsi') kinds.set('genericWrite', { genericWrite: list(word(record.bus)) });
  return (value, place) => {
    const keys = [...entriesOf(value, place).keys()];
    const rules = keys.map((key) => kinds.get(key)).find(Boolean);
    const possible = [...kinds.keys()].join(', ');
    if (!rules)
      throw fault(place, `must have one of ${possible} here, but has ${keys.join(', ') || 'none'}.`);
    fields(rules)(value, place);
  };
}

/** Throws "bad-driver" for the first fault, and names its place after `name`. */
export function checkPanelRecord(value: unknown, name: string): asserts value is PanelRecord {
  outline(value, name);
  const record = value as PanelRecord;
  for (const phase of ['preEnable', 'enable', 'disable', 'postDisable'] as const) {
    const switching = phase === 'preEnable' || phase === 'enable' ? 'on' : 'off';
    optional(list(step(record, switching)))(record[phase], `${name}.${phase}`);
  }
  const wayUp = [...(record.preEnable ?? []), ...(record.enable ?? [])];
  for (const supply of record.supplies ?? []) {
    const count = wayUp.filter((each) => 'on' in each && each.on === supply).length;
    if (count !== 1)
      throw fault(name, `must switch the supply ${supply} on once, but does so ${count} times.`);
  }
}
