import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../test/support/command.js';
import { ConsoleWriter, isKernelConsole } from '../src/shell/console-writer.js';

test.runIf(process.platform === 'linux')('a virtual console is told from a serial port and a pty', () => {
  const devices = {
    tty0: 0x400,
    tty63: 0x43f,
    ttyS0: 0x440,
    tty: 0x500,
    console: 0x501,
    ptmx: 0x502,
    pts: 0x8800,
  };
  expect(Object.keys(devices).filter((name) => isKernelConsole(devices[name]))).toEqual([
    'tty0',
    'tty63',
    'tty',
    'console',
  ]);
});

test('lines go out later and in order, also past one that cannot be written', async () => {
  const file = join(scratchFolder(), 'console');
  const [out, error, broken] = ['a', 'a', 'r'].map((flags) => openSync(file, flags));
  const writer = new ConsoleWriter();
  const lines = Array.from({ length: 200 }, (_, number) => `${number}\n`);
  writer.write(broken, 'lost');
  for (const [number, line] of lines.entries()) writer.write(number % 2 ? out : error, line);
  expect(readFileSync(file, 'utf8')).toBe('');
  await writer.written;
  [out, error, broken].forEach((descriptor) => closeSync(descriptor));
  expect(readFileSync(file, 'utf8')).toBe(lines.join(''));
});
