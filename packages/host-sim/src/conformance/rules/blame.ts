import type { CodePlace } from '@firstlight/core';
import { diagnose } from '@firstlight/core/host';
import type { Places } from '../observe/places.js';
import type { Call, HookRun } from '../observe/record.js';
import type { CheckName, Finding } from './report.js';

export interface Charge {
  readonly check: CheckName;
  readonly code: string;
  readonly message: string;
  readonly remedy: string;
  /** What it is about. Default: the line of code, so that a loop gives one finding. */
  readonly subject?: string;
}

/** Lays a mistake at a line of the driver. A panel that is a record has none, and is blamed by its node. */
export function blame(at: Pick<HookRun, 'life'>, place: CodePlace | undefined, charge: Charge): Finding {
  const { check, code, message, remedy, subject = place ? `${place.file}:${place.line}` : message } = charge;
  const problem = diagnose(code, message, { node: at.life.node.path, ...place, remedy });
  return { check, key: `${code} ${subject}`, problem };
}

export function blameCall(places: Places, call: Call, charge: Charge): Finding {
  return blame(call, places.find(call.stack), charge);
}
