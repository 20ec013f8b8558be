import {
  type Channel,
  i2cMessages,
  levelOf,
  nodeName,
  type PageData,
  spiParts,
  usersAfter,
  type ViolationMark,
} from '../../src/json/page-data.js';
import { KINDS, type PageEvent } from '../events.js';

export const AXIS_HEIGHT = 30;
const DEVICE_HEIGHT = 28;
const LANE_HEIGHT = 24;
const I2C_CLOCKS_PER_BYTE = 9;

/** An event with its extent. `from` and `to` are places along the axis that is in use. */
export interface Item {
  readonly event: PageEvent;
  readonly startUs: number;
  readonly endUs: number;
  from: number;
  to: number;
}

/** A device's events in one phase, with none of another phase between them. */
export interface PhaseSpan {
  readonly first: Item;
  last: Item;
  count: number;
}

/** `isOn` is undefined from where events are left out. */
interface LevelChange {
  readonly item: Item;
  readonly isOn: boolean | undefined;
}

interface Placed {
  readonly top: number;
  readonly height: number;
}

export interface DeviceRow extends Placed {
  readonly node: string;
  readonly name: string;
  readonly phases: readonly PhaseSpan[];
  readonly violations: readonly ViolationMark[];
}

export interface Lane extends Placed {
  readonly channel: Channel;
  readonly items: readonly Item[];
  readonly levels: readonly LevelChange[];
}

export interface Chart {
  /** In the order of the events. */
  readonly items: readonly Item[];
  readonly rows: readonly (DeviceRow | Lane)[];
  readonly height: number;
  /** The first item after events that were left out. */
  readonly afterGap: Item | undefined;
}

/** A trace has only the end of a transfer; this is how long it takes at the speed in the tree. */
function transferUs({ operation, channel }: PageEvent): number {
  const words = ({ write, read }: { write?: readonly number[]; read?: readonly number[] }): number =>
    (write?.length ?? 0) + (read?.length ?? 0);
  let clocks = 0;
  if (operation.op === 'spi')
    for (const part of spiParts(operation))
      clocks += part.bits * (words(part) + (operation.wordsLeftOut ?? 0));
  if (operation.op === 'i2c')
    for (const message of i2cMessages(operation))
      clocks += I2C_CLOCKS_PER_BYTE * (words(message) + (message.write && message.read ? 2 : 1));
  return channel.bus ? (clocks * 1e6) / channel.bus.speedHz : 0;
}

function itemsOf(events: readonly PageEvent[]): Item[] {
  const busyUntil = new Map<string, number>();
  return events.map((event) => {
    const { t, operation, channel } = event;
    const startUs = Math.min(t, Math.max(t - transferUs(event), busyUntil.get(channel.node) ?? 0));
    const endUs = operation.op === 'delay' ? t + operation.us : t;
    busyUntil.set(channel.node, endUs);
    return { event, startUs, endUs, from: 0, to: 0 };
  });
}

function groupBy<Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

function phasesOf(items: readonly Item[], gapIndex: number): PhaseSpan[] {
  const spans: PhaseSpan[] = [];
  for (const item of items) {
    const span = spans.at(-1);
    const { phase, index } = item.event;
    const isAcrossGap = span && span.last.event.index < gapIndex && index >= gapIndex;
    if (span?.last.event.phase === phase && !isAcrossGap) {
      span.last = item;
      span.count++;
    } else spans.push({ first: item, last: item, count: 1 });
  }
  return spans;
}

function levelsOf(items: readonly Item[], beforeGap: Item | undefined): LevelChange[] {
  const switched = items.filter(
    ({ event: { operation } }) => !operation.error && levelOf(operation) !== undefined,
  );
  const changes: LevelChange[] = [];
  let users = 0;
  let gap = beforeGap;
  const passGap = (): void => {
    if (gap) changes.push({ item: gap, isOn: undefined });
    [gap, users] = [undefined, 0];
  };
  for (const item of switched) {
    if (gap && item.event.index > gap.event.index) passGap();
    users = usersAfter(users, item.event.operation);
    const isOn = users > 0;
    if (changes.at(-1)?.isOn !== isOn) changes.push({ item, isOn });
  }
  passGap();
  return changes;
}

/** Each device in the order of its first act: a row for its phases, then a lane for each thing that it acts on. */
export function buildChart({ gap, violations }: PageData, events: readonly PageEvent[]): Chart {
  const items = itemsOf(events);
  const devices = groupBy(items, ({ event }) => event.channel.node);
  for (const { node } of violations) if (!devices.has(node)) devices.set(node, []);
  const names = [...devices.keys()].map(nodeName);
  const order = Object.keys(KINDS);
  const rows: (DeviceRow | Lane)[] = [];
  let height = AXIS_HEIGHT;
  const place = (rowHeight: number): Placed => ({
    top: (height += rowHeight) - rowHeight,
    height: rowHeight,
  });
  for (const [node, own] of devices) {
    const isAmbiguous = names.indexOf(nodeName(node)) !== names.lastIndexOf(nodeName(node));
    rows.push({
      ...place(DEVICE_HEIGHT),
      node,
      name: isAmbiguous ? node.split('/').slice(-2).join('/') : nodeName(node),
      phases: phasesOf(own, gap?.beforeRow ?? 0),
      violations: violations.filter((violation) => violation.node === node),
    });
    const lanes = [...groupBy(own, ({ event }) => event.channel)].sort(
      ([a], [b]) => order.indexOf(a.op) - order.indexOf(b.op),
    );
    for (const [channel, laneItems] of lanes)
      rows.push({
        ...place(LANE_HEIGHT),
        channel,
        items: laneItems,
        levels: levelsOf(laneItems, gap && items[gap.beforeRow - 1]),
      });
  }
  return { items, rows, height, afterGap: gap && items[gap.beforeRow] };
}
