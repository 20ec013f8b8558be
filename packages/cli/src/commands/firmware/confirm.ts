import { createInterface } from 'node:readline';
import { FirstlightError } from '@firstlight/core';
import { usageError } from '../../shell/command.js';
import type { Terminal } from '../../shell/terminal.js';

/** Throws unless the user, at a terminal, answers yes to what `plan` describes. */
export async function confirmUpdate(terminal: Terminal, plan: readonly string[]): Promise<void> {
  if (!process.stdin.isTTY || !terminal.stderr.isTTY) {
    throw usageError(
      'an update of real hardware has to be confirmed, and there is no terminal to ask on',
      'Add --yes, or see with --dry-run what it would do.',
    );
  }
  terminal.warn(
    ...plan,
    'Nothing in an image says which chip or panel it is for. Keep the power on until the end.',
  );
  terminal.stderr.write('Replace the firmware? [y/N] ');
  // Not as a terminal, so that Ctrl-C stays a signal.
  const lines = createInterface({ input: process.stdin, terminal: false });
  const answer = await new Promise<string>((resolve) =>
    lines.once('line', resolve).once('close', () => resolve('')),
  );
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim()))
    throw new FirstlightError('cancelled', 'the update was not confirmed; the flash is untouched');
}
