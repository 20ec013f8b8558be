import type { Level } from './handles.js';

type SpiTracePart = {
  readonly bits: number;
  readonly write?: readonly number[];
  readonly read?: readonly number[];
};

export type I2cTraceMessage = {
  readonly addr: number;
  readonly write?: readonly number[];
  readonly read?: readonly number[];
};

/** What happened on the wires. GPIO values are logical. */
export type TraceOperation =
  | { readonly op: 'gpio'; readonly name: string; readonly index: number; readonly value: Level }
  | { readonly op: 'supply' | 'clock'; readonly name: string; readonly on: boolean }
  | { readonly op: 'backlight'; readonly on: boolean }
  | { readonly op: 'pwm'; readonly enabled: boolean; readonly periodNs: number; readonly dutyNs: number }
  | { readonly op: 'delay'; readonly us: number }
  | ({ readonly op: 'spi'; readonly mode: number } & (
      SpiTracePart | { readonly parts: readonly SpiTracePart[] }
    ))
  | ({
      readonly op: 'i2c';
      /** Path of the bus, where the node names it by a phandle, as with `ddc-i2c-bus`, and does not sit on it. */
      readonly bus?: string;
      readonly nak?: true;
      /** Messages that went ahead of this one in the same transaction, such as the EDID segment. */
      readonly before?: readonly I2cTraceMessage[];
    } & I2cTraceMessage)
  | {
      readonly op: 'dsi';
      readonly type: number;
      readonly write: readonly number[];
      readonly readLength?: number;
      readonly read?: readonly number[];
    }
  | {
      readonly op: 'dpcd';
      readonly address: number;
      readonly write?: readonly number[];
      readonly read?: readonly number[];
    }
  | { readonly op: 'video'; readonly on: boolean };

/** One line of a trace. */
export type TraceEvent = TraceOperation & {
  /** Microseconds since the board was opened. A delay is stamped at its start, and everything else as it ends. */
  readonly t: number;
  /** Path of the device that acted. */
  readonly node: string;
  readonly phase: string;
  /** The operation failed. */
  readonly error?: true;
};
