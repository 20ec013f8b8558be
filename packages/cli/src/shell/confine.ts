import { FirstlightError } from '@firstlight/core';
import type { Terminal } from './terminal.js';

/** Returns the function that puts the old one back. */
function replace(owner: object, name: string, get: () => unknown): () => void {
  const original = Object.getOwnPropertyDescriptor(owner, name) ?? {};
  const set = (value: unknown): void => void (get = () => value);
  Object.defineProperty(owner, name, { configurable: true, get: () => get(), set });
  return () => void Object.defineProperty(owner, name, original);
}

function refuseExit(status?: unknown): never {
  const call = `process.exit(${typeof status === 'number' ? status : ''})`;
  throw new FirstlightError('early-exit', `${call} was called, which would leave the chips powered`, {
    remedy: 'A driver throws an error instead.',
  });
}

/**
 * Drivers run in this process. Until the returned function is called, what they print goes to standard error, and
 * `process.exit` throws, so that it fails their hook and the board is powered down in order.
 */
export function confineDrivers(terminal: Terminal): () => void {
  const original = console;
  // Unless it is to ignore errors, a console needs only `write`.
  const makeConsole = (): Console =>
    new original.Console({ stdout: terminal.stderr as NodeJS.WritableStream, ignoreErrors: false });
  let redirected: Console | undefined;
  const undo = [
    replace(globalThis, 'console', () => (redirected ??= makeConsole())),
    replace(process, 'stdout', () => process.stderr),
    replace(process, 'exit', () => refuseExit),
  ];
  return () => undo.forEach((step) => step());
}
