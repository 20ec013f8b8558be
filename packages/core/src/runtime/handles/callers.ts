// A bus fails far from the line of the driver that used it, so the failure's own stack does not hold that line.
import { captureStack } from '../../text/stack.js';

const callers = new WeakMap<object, Error[]>();

/** Call it in a `catch` of an async function: the stack then holds those who await that function. */
export function withCaller(error: unknown): unknown {
  if (error instanceof Object) callers.set(error, [...callersOf(error), captureStack()]);
  return error;
}

/** Innermost first. */
export function callersOf(error: unknown): readonly Error[] {
  return (error instanceof Object ? callers.get(error) : undefined) ?? [];
}
