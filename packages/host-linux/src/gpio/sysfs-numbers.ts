import { dirname } from 'node:path';
import { FirstlightError } from '@firstlight/core';
import type { GpioSpec } from '@firstlight/core/host';
import type { Machine } from '../machine/machine.js';
import { chipInfo } from './cdev.js';
import { ambiguousBanks, type GpioChip } from './lines.js';
import { offsetOf } from './numbering.js';

export const GPIO_CLASS = '/sys/class/gpio';

/** Picks among the banks of one device, whose entries all link to that device. */
function bankOf(machine: Machine, chip: GpioChip, banks: readonly string[]): string[] {
  const listing = machine.text('/sys/kernel/debug/gpio') ?? '';
  const base = new RegExp(`^${chip.name}: GPIOs (\\d+)-`, 'm').exec(listing)?.[1];
  if (base !== undefined) return banks.filter((bank) => machine.text(`${bank}/base`) === base);
  try {
    const { label, lineCount } = chipInfo(machine, chip);
    return banks.filter(
      (bank) => machine.text(`${bank}/label`) === label && machine.number(`${bank}/ngpio`) === lineCount,
    );
  } catch {
    return [...banks];
  }
}

/** The line's global number: its controller's base, which changes from kernel to kernel, plus its offset. */
export function globalNumberOf(machine: Machine, chip: GpioChip, spec: GpioSpec): number {
  const owners: (string | undefined)[] = [chip.folder, dirname(chip.folder)];
  const banks = machine
    .list(GPIO_CLASS)
    .filter((entry) => /\/gpiochip\d+$/.test(entry) && owners.includes(machine.resolve(`${entry}/device`)));
  if (banks.length === 0) {
    throw new FirstlightError('gpio-unavailable', `${GPIO_CLASS} has no entry for ${spec.controller.path}`, {
      remedy: 'Use --gpio cdev, or a kernel with CONFIG_GPIO_SYSFS.',
    });
  }
  const [bank, other] = banks.length > 1 ? bankOf(machine, chip, banks) : banks;
  const base = bank === undefined ? undefined : machine.number(`${bank}/base`);
  if (bank === undefined || base === undefined || other !== undefined)
    throw ambiguousBanks(
      spec.controller,
      'Use --gpio cdev, or: sudo mount -t debugfs none /sys/kernel/debug',
    );
  return base + offsetOf(spec, machine.number(`${bank}/ngpio`) ?? 0);
}
