import type { DeviceTree, TraceEvent } from '@firstlight/core';
import { Channels } from '../trace/channels.js';
import { shorten } from '../trace/shorten.js';
import { type Channel, levelOf, usersAfter } from '../../json/page-data.js';
import {
  type Bit,
  bit,
  I2C_STEPS_PER_BIT,
  i2cSteps,
  SPI_STEPS_PER_BIT,
  spiSteps,
  type Step,
} from './buses.js';
import { TICKS_PER_US, type Wire, Wires } from './wires.js';

/** An event comes as its transfer ends, so the last while stays open for bits that are drawn back from there. */
const OPEN_TICKS = 50_000 * TICKS_PER_US;
/** Viewers cut off an edge at the very end of a file. */
const TAIL_TICKS = 10 * TICKS_PER_US;
const PULSE: readonly Step[] = [1, 0];

interface Drawing {
  /** In the order of a step's bits, lowest first. */
  readonly wires: readonly Wire[];
  readonly steps: readonly Step[];
  /** The bus that it occupies, and the pace that it is drawn at if there is room. */
  readonly bus?: string;
  readonly stepsPerSecond?: number;
}

/** Turns events into level changes in the order of time. */
export class Waveform {
  readonly wires = new Wires();
  private readonly channels: Channels;
  private readonly changes: { readonly tick: number; readonly wire: Wire; readonly level: Bit }[] = [];
  private readonly users = new Map<Channel, number>();
  /** By the path of a device or a bus. */
  private readonly busyUntil = new Map<string, number>();
  /** Time put in for what did not fit between two events. It is never taken back, so no wait looks shorter. */
  private slip = 0;
  private now = 0;
  private writtenTick = 0;

  constructor(tree: DeviceTree) {
    this.channels = new Channels(tree);
  }

  get pendingChanges(): number {
    return this.changes.length;
  }

  add(event: TraceEvent): void {
    this.now = Math.max(this.now, Math.round(event.t * TICKS_PER_US) + this.slip);
    const channel = this.channels.of(event);
    const { node, bus } = channel;
    const busPath = bus?.path ?? node;

    if (event.error) {
      this.draw(node, { wires: [this.wires.get(node, 'error', 0)], steps: PULSE });
    } else if (levelOf(event) !== undefined) {
      const users = usersAfter(this.users.get(channel) ?? 0, event);
      this.users.set(channel, users);
      this.setLevel(channel, users > 0);
    } else if (event.op === 'delay') {
      this.busyUntil.set(node, this.now + event.us * TICKS_PER_US);
    } else if (event.op === 'i2c') {
      const wires = [this.wires.get(busPath, 'scl', 1), this.wires.get(busPath, 'sda', 1)];
      const stepsPerSecond = bus && bus.speedHz * I2C_STEPS_PER_BIT;
      this.draw(node, { wires, steps: i2cSteps(event), bus: busPath, stepsPerSecond });
    } else if (event.op === 'spi') {
      const wires = [
        bus?.chipSelectHigh ? this.wires.get(node, 'cs', 0) : this.wires.get(node, 'cs n', 1),
        this.wires.get(busPath, 'clk', bit((event.mode & 2) !== 0)),
        this.wires.get(busPath, 'mosi', 0),
        this.wires.get(busPath, 'miso', 0),
      ];
      const stepsPerSecond = bus && bus.speedHz * SPI_STEPS_PER_BIT;
      const drawn = shorten(event);
      this.draw(node, { wires, steps: spiSteps(drawn, bus ?? {}), bus: busPath, stepsPerSecond });
      if (drawn.wordsLeftOut) this.draw(node, { wires: [this.wires.get(node, 'cut', 0)], steps: PULSE });
    } else {
      this.draw(node, { wires: [this.wires.get(node, event.op, 0)], steps: PULSE });
    }
  }

  /** The changes that no later event can come before. */
  takeSettled(): string {
    return this.takeUntil(this.now - OPEN_TICKS);
  }

  takeAll(): string {
    return this.takeUntil(Infinity);
  }

  /** The rest, up to the end of the last wait. */
  finish(): string {
    const end = [...this.busyUntil.values()].reduce((a, b) => Math.max(a, b), this.now);
    return `${this.takeAll()}#${end + TAIL_TICKS}\n`;
  }

  /** Pins are drawn as a probe would see them. What a pin was before its first use is not known. */
  private setLevel(channel: Channel, isOn: boolean): void {
    const { node, op, label, activeLow = false } = channel;
    const wire = this.wires.get(node, activeLow ? `${label} n` : label, op === 'gpio' ? 'x' : 0, channel);
    // A tick of its own shows the order of edges that the simulator puts at one instant.
    this.postpone(1);
    this.change(wire, bit(isOn !== activeLow), this.now);
    this.busyUntil.set(node, this.now);
  }

  private draw(node: string, drawing: Drawing): void {
    const { wires, steps, bus = node, stepsPerSecond = 1e6 } = drawing;
    const busy = Math.max(this.busyUntil.get(node) ?? 0, this.busyUntil.get(bus) ?? 0, this.writtenTick);
    const room = Math.max(0, Math.min(this.now - busy, OPEN_TICKS));
    this.postpone(Math.max(0, steps.length - room));
    const ownPace = (1e6 * TICKS_PER_US) / stepsPerSecond;
    const ticksPerStep = Math.max(1, Math.min(ownPace, room / steps.length));
    steps.forEach((step, index) => {
      const tick = this.now - Math.floor((steps.length - 1 - index) * ticksPerStep);
      wires.forEach((wire, line) => this.change(wire, bit(((step >> line) & 1) === 1), tick));
    });
    this.busyUntil.set(node, this.now).set(bus, this.now);
  }

  private postpone(ticks: number): void {
    this.slip += ticks;
    this.now += ticks;
  }

  private change(wire: Wire, level: Bit, tick: number): void {
    if (wire.level === level) return;
    wire.level = level;
    this.changes.push({ tick, wire, level });
  }

  private takeUntil(lastTick: number): string {
    this.changes.sort((a, b) => a.tick - b.tick);
    const due = this.changes.splice(0, this.changes.findLastIndex(({ tick }) => tick <= lastTick) + 1);
    let body = '';
    for (const { tick, wire, level } of due) {
      body += `${tick === this.writtenTick ? '' : `#${tick}\n`}${level}${wire.code}\n`;
      this.writtenTick = tick;
    }
    return body;
  }
}
