// Plain JavaScript programs get no help from the types.
import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import { MODE_RULES } from '../../kit/video-rules.js';
import { isJsonObject } from '../../text/json.js';
import {
  among,
  amount,
  anything,
  fields,
  list,
  type Rule,
  rule,
  trueOrFalse,
  whole,
} from '../../text/shape.js';
import { type ModeRequest, parseModeRequest, requestFor } from '../../video/modes/request.js';
import type { BoardEvents } from './types.js';

const EVENT_NAMES: readonly (keyof BoardEvents)[] = [
  'trace',
  'output',
  'output-removed',
  'hotplug',
  'device',
  'overlay',
  'firmware',
  'problem',
  'debug',
];

function having(member: string, wanted: string): Rule {
  return rule(wanted, (value) => isJsonObject(value) && member in value);
}

/** Null is as good as nothing. */
function optional(inner: Rule): Rule {
  return (value, place) => (value === undefined || value === null ? undefined : inner(value, place));
}

const text = rule('a text', (value) => typeof value === 'string');
const duration = optional(rule('a number of at least 0', (value) => Number(value) >= 0));

const ARGUMENTS = {
  tree: having('root', 'a DeviceTree, as readDeviceTree() returns it'),
  options: fields(
    {
      host: having('openSource', 'a host, such as a SimHost or a LinuxHost'),
      drivers: optional(having('withPins', 'a DriverSet, as discoverDrivers() returns it')),
      configuration: optional(having('optionsFor', 'what readConfiguration() returns')),
      hookTimeoutMs: duration,
      debounceMs: duration,
      pollIntervalMs: duration,
      tracksOrigins: optional(trueOrFalse),
    },
    'slips',
  ),
  "up()'s options": fields({ outputs: optional(list(text)), mode: anything }, 'slips'),
  event: among(EVENT_NAMES),
  listener: rule('a function', (value) => typeof value === 'function'),
  overlay: rule(
    'a file or an Overlay',
    (value) => typeof value === 'string' || value instanceof URL || (isJsonObject(value) && 'tree' in value),
  ),
  id: text,
  path: text,
  'the timing': fields({ ...MODE_RULES, clockKHz: amount }, 'no-key'),
  mode: fields({ width: whole(1), height: whole(1), refreshHz: optional(amount) }, 'no-key'),
} as const;

export function checkArgument(name: keyof typeof ARGUMENTS, value: unknown): void {
  const fault = ARGUMENTS[name](value, name);
  if (fault !== undefined)
    throw new FirstlightError('bad-argument', fault, { remedy: 'See the API reference.' });
}

/** Every form in which a program may name a mode. */
export function toModeRequest(mode: ModeRequest | Mode | string | undefined): ModeRequest | undefined {
  if (typeof mode === 'string') return parseModeRequest(mode);
  if (!mode) return undefined;
  if (isJsonObject(mode) && 'hactive' in mode) {
    checkArgument('the timing', mode);
    return requestFor(mode as Mode);
  }
  checkArgument('mode', mode);
  return mode as ModeRequest;
}
