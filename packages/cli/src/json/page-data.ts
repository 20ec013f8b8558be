// What the command and the page's script agree on. Both bundle it, so it imports only types.
import type { BoardEvents, TraceEvent } from '@firstlight/core';

/** What the page has a row for: the trace, and the drivers' debug lines. */
export type RunEvent =
  TraceEvent | (BoardEvents['debug'] & { readonly op: 'log'; readonly error?: undefined });

/** One thing that one device acts on: a pin, a supply, its bus. */
export interface Channel {
  readonly node: string;
  readonly op: RunEvent['op'];
  /** Such as "reset", "vcc" or "I2C". */
  readonly label: string;
  /** What it is wired to, for people. */
  readonly wiring?: string;
  readonly activeLow?: boolean;
  readonly bus?: Bus;
}

export interface Bus {
  readonly path: string;
  /** As the tree gives it, or a usual one. */
  readonly speedHz: number;
  readonly chipSelectHigh?: boolean;
  readonly threeWire?: boolean;
  readonly lsbFirst?: boolean;
}

type Without<Union, Keys extends string> = Union extends unknown ? Omit<Union, Keys> : never;

/** What is left of an event once its channel and its phase are known. */
export type Operation = Without<RunEvent, 't' | 'node' | 'phase' | 'name' | 'index' | 'bus'> & {
  /** Of a long SPI write, only the beginning is kept. */
  readonly wordsLeftOut?: number;
};

export type Row = readonly [t: number, channel: number, phase: string, operation: Operation];

/** Events that were left out, between two rows. */
export interface Gap {
  readonly beforeRow: number;
  readonly count: number;
}

/** A model's objection, and the time of the first event after it. */
export interface ViolationMark {
  readonly t: number;
  readonly node: string;
  readonly message: string;
}

export interface PageData {
  readonly channels: readonly Channel[];
  readonly rows: readonly Row[];
  readonly gap?: Gap;
  readonly violations: readonly ViolationMark[];
}

export type I2cOperation = Extract<Operation, { op: 'i2c' }>;
export type SpiOperation = Extract<Operation, { op: 'spi' }>;
export type I2cMessage = Pick<I2cOperation, 'addr' | 'write' | 'read'>;
export type SpiPart = Extract<SpiOperation, { parts: unknown }>['parts'][number];

export function i2cMessages(operation: I2cOperation): I2cMessage[] {
  return [...(operation.before ?? []), operation];
}

export function spiParts(operation: SpiOperation): readonly SpiPart[] {
  return 'parts' in operation ? operation.parts : [operation];
}

/** The logical state that it leaves its channel in. Undefined for traffic and waits. */
export function levelOf(operation: Operation): boolean | undefined {
  if (operation.op === 'gpio') return operation.value === 1;
  if (operation.op === 'pwm') return operation.enabled && operation.dutyNs > 0;
  return 'on' in operation ? operation.on : undefined;
}

/** How many want a channel on after an event. Outputs share a source, and a driver may hold a supply twice. */
export function usersAfter(users: number, operation: Operation): number {
  const isCounted = operation.op === 'video' || operation.op === 'supply' || operation.op === 'clock';
  if (!isCounted) return levelOf(operation) ? 1 : 0;
  return operation.on ? users + 1 : Math.max(0, users - 1);
}

export function nodeName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1) || '/';
}

/** Such as "120 ms". */
export function formatUs(us: number): string {
  if (Math.abs(us) < 1000) return `${Number(us.toFixed(1))} µs`;
  return Math.abs(us) < 1e6 ? `${Number((us / 1000).toFixed(2))} ms` : `${Number((us / 1e6).toFixed(3))} s`;
}
