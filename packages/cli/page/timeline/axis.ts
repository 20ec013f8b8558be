import { KINDS } from '../events.js';
import type { Item } from './lanes.js';

/** "steps" gives every edge room, as a datasheet's diagram does. "time" is to scale. */
export type Scale = 'steps' | 'time';

/** A longer rest is drawn this long, or an hour of it would squeeze the sequences to nothing. */
const LONGEST_REST_US = 1_000_000;
const FOLDED_REST_US = 50_000;

/** Room in "steps", where an edge has 1. */
const TRANSFER_ROOM = 1;
const WAIT_ROOM = 2;
const BETWEEN_ROOM = 0.15;
const ROOM_PER_TENFOLD_WAIT = 0.8;
const MOST_ROOM_FOR_A_WAIT = 4.5;
/** Transfers together get at most this much of the room that everything else has. */
const TRAFFIC_SHARE = 0.6;

/** Leaves room for the name of the last phase. */
const LAST_STEP_PLACE = 0.96;

interface Moment {
  readonly us: number;
  readonly item: Item;
  readonly isEnd: boolean;
}

function isTransfer({ event }: Item): boolean {
  return KINDS[event.operation.op] === 'bus';
}

function momentsOf(items: readonly Item[]): Moment[] {
  // The sort is stable, so what happens at one instant stays in the order of the trace.
  return items
    .flatMap((item) => [
      { us: item.startUs, item, isEnd: false },
      { us: item.endUs, item, isEnd: true },
    ])
    .sort((a, b) => a.us - b.us);
}

/** The index of the last figure that is not above `value`, or 0. */
function lastAtMost(sorted: Float64Array, value: number): number {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if ((sorted[middle] ?? 0) <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function interpolate(known: Float64Array, wanted: Float64Array, value: number): number {
  const index = lastAtMost(known, value);
  const [k0 = 0, k1 = k0, w0 = 0, w1 = w0] = [
    known[index],
    known[index + 1],
    wanted[index],
    wanted[index + 1],
  ];
  return k1 > k0 && value > k0 ? w0 + ((value - k0) / (k1 - k0)) * (w1 - w0) : w0;
}

/** Maps time to places from 0 to 1, and sets each item's `from` and `to`. */
export class Axis {
  scale: Scale = 'steps';
  /** Places of the rests that are not to scale. */
  folds: (readonly [from: number, to: number])[] = [];
  private readonly moments: readonly Moment[];
  private readonly times: Float64Array;
  private readonly places: Float64Array;

  constructor(items: readonly Item[]) {
    this.moments = momentsOf(items);
    this.times = Float64Array.from(this.moments, ({ us }) => us);
    this.places = new Float64Array(this.moments.length);
    this.use(this.scale);
  }

  use(scale: Scale): void {
    const { moments, places } = this;
    this.scale = scale;
    const rests = this.rests();
    const rooms =
      scale === 'steps'
        ? this.stepRooms()
        : moments.map((_, index) => (rests.has(index) ? FOLDED_REST_US : this.usBefore(index)));
    rooms[0] = 0;
    const total =
      (rooms.reduce((sum, room) => sum + room, 0) || 1) / (scale === 'steps' ? LAST_STEP_PLACE : 1);
    let used = 0;
    for (const [index, { item, isEnd }] of moments.entries()) {
      used += rooms[index] ?? 0;
      places[index] = item[isEnd ? 'to' : 'from'] = used / total;
    }
    this.folds = [...rests].map((index) => [places[index - 1] ?? 0, places[index] ?? 0]);
  }

  timeAt(place: number): number {
    return interpolate(this.places, this.times, place);
  }

  placeOf(us: number): number {
    return interpolate(this.times, this.places, us);
  }

  private usBefore(index: number): number {
    return index === 0 ? 0 : (this.times[index] ?? 0) - (this.times[index - 1] ?? 0);
  }

  /** The moments that end a long time in which no driver waits or transfers. */
  private rests(): Set<number> {
    const rests = new Set<number>();
    let busy = 0;
    for (const [index, { isEnd }] of this.moments.entries()) {
      if (busy === 0 && this.usBefore(index) > LONGEST_REST_US) rests.add(index);
      busy += isEnd ? -1 : 1;
    }
    return rests;
  }

  private stepRooms(): number[] {
    const totals = { traffic: 0, rest: 0 };
    const rooms = this.moments.map(({ item, isEnd }, index) => {
      const us = this.usBefore(index);
      const waited = Math.min(MOST_ROOM_FOR_A_WAIT, ROOM_PER_TENFOLD_WAIT * Math.log10(1 + us / 10));
      const isWait = item.event.operation.op === 'delay';
      const isTraffic = isTransfer(item) && (isEnd || us < 1000);
      let room = waited + (isWait ? (isEnd ? WAIT_ROOM : BETWEEN_ROOM) : 1);
      if (isTraffic) room = isEnd ? TRANSFER_ROOM : BETWEEN_ROOM;
      else if (isEnd && !isWait) room = 0;
      totals[isTraffic ? 'traffic' : 'rest'] += room;
      return { room, isTraffic };
    });
    const squeeze = Math.min(1, (TRAFFIC_SHARE * Math.max(1, totals.rest)) / Math.max(1, totals.traffic));
    return rooms.map(({ room, isTraffic }) => (isTraffic ? room * squeeze : room));
  }
}
