import { FirstlightError } from '@firstlight/core';
import type { Terminal } from './terminal.js';

/** The exit statuses. */
export const DONE = 0;
export const FAILED = 1;
export const BAD_INPUT = 2;

export interface Option {
  /** The name of its value in the help, such as "FILE". Without one it is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly repeatable?: boolean;
  readonly help: string;
}

export type Options = Readonly<Record<string, Option>>;

export type Values<O extends Options> = {
  readonly [Name in keyof O]: O[Name] extends { value: string }
    ? O[Name] extends { repeatable: true }
      ? readonly string[]
      : string | undefined
    : boolean;
};

export interface Invocation<O extends Options> {
  readonly values: Values<O> & { readonly json: boolean };
  readonly operands: readonly string[];
  readonly terminal: Terminal;
}

export interface Command<O extends Options = Options> {
  /** What follows the command's name. */
  readonly usage: string;
  readonly description: string;
  readonly options: O;
  readonly maxOperands: number;
  readonly examples: readonly string[];
  /** Resolves to the exit status. What it throws is shown as bad input. */
  run(invocation: Invocation<O>): number | Promise<number>;
}

export function defineCommand<const O extends Options>(command: Command<O>): Command<O> {
  return command;
}

export function usageError(message: string, remedy?: string): FirstlightError {
  return new FirstlightError('bad-usage', message, { remedy });
}

/** A whole number, in decimal or hexadecimal. */
export function integerOption(
  flag: string,
  text: string | undefined,
  min: number,
  max: number,
): number | undefined {
  if (text === undefined) return undefined;
  const value = /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;
  if (value >= min && value <= max) return value;
  throw usageError(`${flag} takes a whole number from ${min} to ${max}, not "${text}"`);
}
