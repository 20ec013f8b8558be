import type { DeviceTree, Diagnosis } from '@firstlight/core';
import { escapeUnprintable } from '../../shell/style.js';
import { Channels } from './channels.js';
import { shorten } from './shorten.js';
import type { Channel, Gap, RunEvent, ViolationMark } from '../../json/page-data.js';

const FIRST_EVENTS = 25_000;
const LAST_EVENTS = 100_000;
/** Far above the usual event, so that only long transfers fill a part before its count does. */
const CHARACTERS_PER_EVENT = 160;

const KEYS_OF_THE_ROW = new Set(['t', 'node', 'phase', 'name', 'index', 'bus']);

function isWithin(events: number, characters: number, limit: number): boolean {
  return events <= limit && characters <= limit * CHARACTERS_PER_EVENT;
}

function printable(_key: string, value: unknown): unknown {
  return typeof value === 'string' ? escapeUnprintable(value) : value;
}

/** Keeps the bring-up and the latest events of a run, as JSON text, which is a fraction of the objects' size. */
export class Recording {
  private readonly channels: Channels;
  private readonly numbers = new Map<Channel, number>();
  private readonly marks: ViolationMark[] = [];
  private readonly first: string[] = [];
  private firstCharacters = 0;
  /** A queue whose entries before `lastStart` have been dropped. */
  private last: string[] = [];
  private lastStart = 0;
  private lastCharacters = 0;
  private leftOut = 0;
  private latestUs = 0;

  /** `violations` gives the simulator's list, which only grows. */
  constructor(
    tree: DeviceTree,
    private readonly violations: () => readonly Diagnosis[] = () => [],
  ) {
    this.channels = new Channels(tree);
  }

  get count(): number {
    return this.first.length + this.last.length - this.lastStart;
  }

  get gap(): Gap | undefined {
    return this.leftOut > 0 ? { beforeRow: this.first.length, count: this.leftOut } : undefined;
  }

  add(event: RunEvent): void {
    const channel = this.channels.of(event);
    const number = this.numbers.get(channel) ?? this.numbers.size;
    this.numbers.set(channel, number);
    const kept = event.op === 'spi' ? shorten(event) : event;
    const operation = Object.fromEntries(Object.entries(kept).filter(([key]) => !KEYS_OF_THE_ROW.has(key)));
    this.keep(JSON.stringify([event.t, number, escapeUnprintable(event.phase), operation]));
    this.latestUs = event.t;
    this.markViolations();
  }

  /** A `PageData`. */
  toJson(): string {
    this.markViolations();
    const rest = { channels: [...this.numbers.keys()], gap: this.gap, violations: this.marks };
    const rows = this.first.concat(this.last.slice(this.lastStart)).join(',');
    return `{"rows":[${rows}],${JSON.stringify(rest, printable).slice(1)}`;
  }

  private markViolations(): void {
    for (const { node = '/', message } of this.violations().slice(this.marks.length))
      this.marks.push({ t: this.latestUs, node, message });
  }

  private keep(row: string): void {
    if (this.last.length === 0 && isWithin(this.first.length + 1, this.firstCharacters, FIRST_EVENTS)) {
      this.first.push(row);
      this.firstCharacters += row.length;
      return;
    }
    this.last.push(row);
    this.lastCharacters += row.length;
    while (!isWithin(this.last.length - this.lastStart, this.lastCharacters - row.length, LAST_EVENTS)) {
      this.lastCharacters -= this.last[this.lastStart]?.length ?? 0;
      this.last[this.lastStart++] = '';
      this.leftOut++;
    }
    if (this.lastStart > LAST_EVENTS) {
      this.last = this.last.slice(this.lastStart);
      this.lastStart = 0;
    }
  }
}
