import { errorCode } from '@firstlight/core';
import type { GpioSpec } from '@firstlight/core/host';
import { loadAddon } from '../machine/addons.js';
import { requireWritable, writeCommand } from '../machine/failures.js';
import { type Machine, orUndefined } from '../machine/machine.js';
import { lineUser } from './cdev.js';
import { type GpioBackEnd, type GpioChip, lineHeld, locateChip } from './lines.js';
import { lineRefusal } from './numbering.js';
import { globalNumberOf, GPIO_CLASS } from './sysfs-numbers.js';
import { isExported, isLeftByDeadProcess } from './sysfs.js';

export type LineRoute =
  | { readonly backEnd: 'cdev'; readonly chip: GpioChip }
  | { readonly backEnd: 'sysfs'; readonly number: number };

export interface RouteOptions {
  readonly gpio?: GpioBackEnd;
  readonly takeOver?: boolean;
}

/** The other back end would say the same of these. */
const FINAL_CODES = ['line-held', 'no-such-line', 'gpio-numbering'];

function heldBy(machine: Machine, chip: GpioChip, spec: GpioSpec, user: string): Error {
  const number = user === 'sysfs' ? orUndefined(() => globalNumberOf(machine, chip, spec)) : undefined;
  if (number === undefined) return lineHeld(spec, user === '' ? 'the kernel' : JSON.stringify(user));
  const remedy = `If nothing uses it: ${writeCommand(number, `${GPIO_CLASS}/unexport`)}`;
  return lineHeld(spec, 'an export in sysfs', remedy);
}

function throughCdev(machine: Machine, chip: GpioChip, spec: GpioSpec): LineRoute {
  const user = lineUser(machine, chip, spec);
  if (user !== undefined) throw heldBy(machine, chip, spec, user);
  return { backEnd: 'cdev', chip };
}

function throughSysfs(machine: Machine, chip: GpioChip, spec: GpioSpec, takeOver: boolean): LineRoute {
  const number = globalNumberOf(machine, chip, spec);
  requireWritable(machine, `${GPIO_CLASS}/export`, spec.controller, 'Use --gpio cdev.');
  loadAddon(machine, 'onoff');
  if (isExported(machine, number)) {
    if (!takeOver && !isLeftByDeadProcess(machine, number)) throw heldBy(machine, chip, spec, 'sysfs');
  } else {
    // sysfs cannot tell that a line is held without trying to take it.
    const user = orUndefined(() => lineUser(machine, chip, spec));
    if (user !== undefined) throw heldBy(machine, chip, spec, user);
  }
  return { backEnd: 'sysfs', number };
}

/** Chooses how to reach a line, and makes sure that it is free, without touching it. */
export function routeLine(
  machine: Machine,
  spec: GpioSpec,
  { gpio, takeOver = false }: RouteOptions,
): LineRoute {
  const refusal = lineRefusal(spec);
  if (refusal) throw refusal;
  const chip = locateChip(machine, spec.controller);
  if (gpio === 'sysfs') return throughSysfs(machine, chip, spec, takeOver);
  try {
    return throughCdev(machine, chip, spec);
  } catch (cdevFailure) {
    if (gpio === 'cdev') throw cdevFailure;
    try {
      return throughSysfs(machine, chip, spec, takeOver);
    } catch (sysfsFailure) {
      const isCdevTooOld = errorCode(cdevFailure) === 'gpio-unavailable';
      throw isCdevTooOld || FINAL_CODES.includes(errorCode(sysfsFailure) ?? '') ? sysfsFailure : cdevFailure;
    }
  }
}
