// Plain JavaScript may return anything, so what a hook answers is held to the rules of a panel record.
import { diagnose, FirstlightError } from '../../contracts/diagnosis.js';
import type { CheckResult } from '../../contracts/driver.js';
import type { BusFormat, ConnectorStatus, Mode, ModeRefusal } from '../../contracts/video.js';
import { busFlags, busFormats, DISPLAY_RULES, MODE_RULES } from '../../kit/video-rules.js';
import { among, anything, fields, list, optional, type Rule, rule } from '../../text/shape.js';
import { isKnownFormat, nearestFormat } from '../../video/modes/bus-formats.js';
import { formatMode, refreshHz } from '../../video/modes/timing.js';
import type { Checkable } from './element.js';

/** A clock in the wrong unit is a thousand times off. */
const POSSIBLE_HZ = { least: 1, most: 1000 };
/** A clock with a digit too few or too many lies outside this. */
const USUAL_HZ = { least: 20, most: 250 };

// A class may compute its clock, and may keep figures of its own beside the mode's.
const clockKHz = rule('a number above 0', (value) => Number.isFinite(value) && Number(value) > 0);
const flag = optional(among([true, false, 0, 1]));
const mode = fields({ ...MODE_RULES, clockKHz, preferred: flag, interlaced: flag }, 'slips');
const modes = optional(list(mode));
const display = optional(fields(DISPLAY_RULES, 'slips'));
const status = optional(among(['connected', 'disconnected', 'unknown']));
const edid = optional(rule('a Uint8Array', (value) => value instanceof Uint8Array));
const words = rule('a text', (value) => typeof value === 'string');
const refusalFields = fields({ code: words, limit: words }, 'no-key');
const refusal = optional(
  rule('nothing, or a refusal with a code and a limit', (value) => !refusalFields(value, '')),
);
const checkResult = optional(
  fields({ mode: anything, inputFlags: busFlags, outputFlags: busFlags, refusal }, 'slips'),
);

function badDriver({ node }: Checkable, fault: string): FirstlightError {
  return new FirstlightError('bad-driver', `the driver's ${fault}`, {
    node,
    remedy: 'Correct the driver. The type Driver in @firstlight/core says what each hook returns.',
  });
}

/** Null counts as no answer. */
function checked<T>(element: Checkable, shape: Rule, answer: T, place: string): NonNullable<T> | undefined {
  if (answer instanceof Promise)
    throw badDriver(element, `${place} must answer at once, and cannot be async.`);
  const fault = shape(answer ?? undefined, place);
  if (fault !== undefined) throw badDriver(element, fault);
  return answer ?? undefined;
}

function checkRefresh(element: Checkable, each: Mode, place: string): void {
  // A display with a frame memory refreshes itself, and its rate is that of its bus.
  if (element.driver.pixels) return;
  const hz = refreshHz(each);
  const result = `${place}.clockKHz is ${each.clockKHz}, which gives ${Number(hz.toPrecision(5))} frames a second`;
  if (!(hz >= POSSIBLE_HZ.least && hz <= POSSIBLE_HZ.most))
    throw badDriver(element, `${result}; is it in kHz?`);
  const { node, device } = element;
  // The plan has judged a timing that comes from the tree.
  if ((hz >= USUAL_HZ.least && hz <= USUAL_HZ.most) || node.child('panel-timing')) return;
  const remedy = `Check the clock and the porches of ${formatMode(each)} against the datasheet.`;
  device?.warnings.add(
    diagnose('unusual-mode', `the driver's ${result}`, { node, severity: 'warning', remedy }),
  );
}

export function checkedModes(element: Checkable, answer: readonly Mode[] | undefined): readonly Mode[] {
  const all = checked(element, modes, answer, 'modes()') ?? [];
  for (const [index, each] of all.entries()) checkRefresh(element, each, `modes()[${index}]`);
  return all;
}

/** An unknown name may be a newer kernel's, so it costs a warning only. */
export function checkedFormats(
  element: Checkable,
  answer: readonly BusFormat[] | undefined,
  place: string,
): readonly BusFormat[] | undefined {
  const formats = checked(element, busFormats, answer, place);
  for (const format of formats?.filter((each) => !isKnownFormat(each)) ?? []) {
    const nearest = nearestFormat(format);
    const hint = nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
    element.device?.warnings.add(
      diagnose('unknown-bus-format', `the driver names "${format}", which is no known bus format.${hint}`, {
        node: element.node,
        severity: 'warning',
        remedy: 'In the driver, write a Linux media bus format without its prefix, such as "RGB888_1X24".',
      }),
    );
  }
  return formats;
}

export function checkDisplay(element: Checkable): void {
  checkedFormats(
    element,
    checked(element, display, element.driver.display, 'display')?.busFormats,
    'display',
  );
}

export function checkedStatus(element: Checkable, answer: ConnectorStatus | undefined): ConnectorStatus {
  const given: unknown = answer;
  if (typeof given === 'boolean') return given ? 'connected' : 'disconnected';
  return checked(element, status, answer, 'detect()') ?? 'unknown';
}

export function checkedEdid(element: Checkable, answer: Uint8Array | undefined): Uint8Array | undefined {
  return checked(element, edid, answer, 'readEdid()');
}

export function checkedRefusal(element: Checkable, answer: ModeRefusal | undefined): ModeRefusal | undefined {
  return checked(element, refusal, answer, 'modeValid()');
}

export function checkedResult(element: Checkable, answer: CheckResult | undefined): CheckResult | undefined {
  // `isWrong && { refusal }` is a common way to return nothing.
  const result = (answer as unknown) === false ? undefined : checked(element, checkResult, answer, 'check()');
  if (result?.mode)
    checkRefresh(element, checked(element, mode, result.mode, 'check().mode') ?? result.mode, 'check().mode');
  return result;
}
