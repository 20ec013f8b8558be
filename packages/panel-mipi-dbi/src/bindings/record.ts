import { type DriverClass, type DtNode, FirstlightError, type Level } from '@firstlight/core';
import {
  type AddressModes,
  type Description,
  type Glass,
  MAX_SIDE,
  type PixelFormat,
  type SetUpStep,
} from '../driver/description.js';
import { type Handles, NEEDS, SpiDisplay } from '../driver/display.js';
import { clockwiseFrom } from '../driver/geometry.js';
import { ADDRESS_MODE, registersAfter } from '../driver/set-up.js';
import { hasLine, requireLine, rotationOf } from './properties.js';
import { softReset } from './table.js';

/** An SPI display with a frame memory, as plain data. */
export interface SpiDisplayRecord extends Glass {
  /** What follows a reset. It has to wake the chip and switch the display on. */
  readonly setUp: readonly SetUpStep[];
  /** Default: the one that `setUp` leaves, and from there clockwise. */
  readonly addressModes?: AddressModes;
  /** Default: the one that `setUp` leaves, or else "rgb565". */
  readonly format?: PixelFormat;
  /** The chip sits behind shift registers, which take 16 bits at a time. */
  readonly shiftRegisters?: boolean;
}

type Rule = readonly [expected: string, fits: (value: unknown) => boolean];

function isWhole(value: unknown, least: number, most: number): boolean {
  return Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
}

function areBytes(value: unknown, least: number, most: number): boolean {
  return (
    Array.isArray(value) &&
    isWhole(value.length, least, most) &&
    value.every((byte) => isWhole(byte, 0, 0xff))
  );
}

function membersOf(value: unknown): Readonly<Record<string, unknown>> {
  return Object(value) as Record<string, unknown>;
}

function isStep(step: unknown): boolean {
  const { write, delayMs, ...others } = membersOf(step);
  if (Object.keys(others).length > 0) return false;
  if ('write' in membersOf(step)) return delayMs === undefined && areBytes(write, 1, 1024);
  return Number.isFinite(delayMs) && Number(delayMs) >= 0;
}

const SIDE: Rule = [`a whole number from 1 to ${MAX_SIDE}`, (value) => isWhole(value, 1, MAX_SIDE)];
const OFFSET: Rule = [`a whole number from 0 to ${MAX_SIDE}`, (value) => isWhole(value, 0, MAX_SIDE)];
const LENGTH: Rule = ['a whole number of millimetres', (value) => isWhole(value, 0, Infinity)];

const RULES: Readonly<Record<keyof SpiDisplayRecord, Rule>> = {
  width: SIDE,
  height: SIDE,
  xOffset: OFFSET,
  yOffset: OFFSET,
  widthMm: LENGTH,
  heightMm: LENGTH,
  memory: ['{ width, height }', (value) => [membersOf(value).width, membersOf(value).height].every(SIDE[1])],
  setUp: ['a list of steps', Array.isArray],
  addressModes: ['four bytes', (value) => areBytes(value, 4, 4)],
  format: ['"rgb565" or "rgb666"', (value) => value === 'rgb565' || value === 'rgb666'],
  shiftRegisters: ['true or false', (value) => typeof value === 'boolean'],
};
const REQUIRED = ['width', 'height', 'setUp'];

function formatOf({ format, setUp }: SpiDisplayRecord): PixelFormat {
  return format ?? registersAfter(setUp).format ?? 'rgb565';
}

function faultIn(record: SpiDisplayRecord): string | undefined {
  const members = membersOf(record);
  const unknown = Object.keys(members).find((key) => !Object.hasOwn(RULES, key));
  if (unknown !== undefined) return `"${unknown}" is none of ${Object.keys(RULES).join(', ')}`;
  for (const [key, [expected, fits]] of Object.entries(RULES))
    if ((members[key] !== undefined || REQUIRED.includes(key)) && !fits(members[key]))
      return `${key} must be ${expected}`;
  const index = record.setUp.findIndex((step) => !isStep(step));
  if (index >= 0) return `setUp[${index}] must be { write: [command, …] } in bytes, or { delayMs }`;
  return record.shiftRegisters && formatOf(record) !== 'rgb565'
    ? 'shift registers take only "rgb565"'
    : undefined;
}

/** Linux's bindings disagree on what 1 means. The pin is active low on all these chips, so either flag will do. */
function levelThatRuns(node: DtNode): Level {
  const [, , ...cells] = node.u32s('reset-gpios') ?? node.u32s('reset-gpio') ?? [];
  return (cells.at(-1) ?? 0) & 1 ? 0 : 1;
}

export function describeRecord(record: SpiDisplayRecord, node: DtNode): Description {
  const { setUp, addressModes, shiftRegisters } = record;
  if (shiftRegisters) requireLine(node, 'dc');
  const withDcLine = shiftRegisters ? 'shift-registers' : 'dc-line';
  return {
    ...record,
    framing: hasLine(node, 'dc') ? withDcLine : 'nine-bit',
    resetRunsAt: levelThatRuns(node),
    asksIfRunning: false,
    setUp: [
      ...(hasLine(node, 'reset') ? [] : softReset(false)),
      ...setUp,
      ...(addressModes ? [ADDRESS_MODE] : []),
    ],
    addressModes: addressModes ?? clockwiseFrom(registersAfter(setUp).addressMode ?? 0),
    rotation: rotationOf(node, node.has('rotation') ? 'rotation' : 'rotate'),
    format: formatOf(record),
    endsInBlack: false,
  };
}

/** Makes the driver of an SPI display from its record, or throws "bad-driver" for a malformed one. */
export function defineSpiDisplay(record: SpiDisplayRecord): DriverClass {
  const fault = faultIn(record);
  if (fault !== undefined)
    throw new FirstlightError('bad-driver', `in the display's record, ${fault}.`, {
      remedy: 'Correct the record. The README of @firstlight/panel-mipi-dbi lists its keys.',
    });
  return class RecordPanel extends SpiDisplay {
    static readonly needs = NEEDS;

    constructor(handles: Handles) {
      super(handles, describeRecord(record, handles.node));
    }
  };
}
