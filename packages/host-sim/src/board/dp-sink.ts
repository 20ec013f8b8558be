import type { AuxReply, AuxRequest } from '@firstlight/core';
import type { HostClock } from '@firstlight/core/host';
import type { DpLink, DpSinkOptions, SimDpSink } from '../contracts/dp-sink.js';
import type { ChipRail, I2cTarget } from '../contracts/model.js';

const Command = { read: 0x1, writeStatus: 0x2, noStop: 0x4, native: 0x8 } as const;
const Dpcd = { maxRate: 0x001, maxLanes: 0x002, rateTable: 0x010, power: 0x600 } as const;
const MAX_BYTES = 16;
const ASLEEP = 2;
const STANDARD_RATES_MBPS = [1620, 2700, 5400, 8100];
const RATE_STEP_MBPS = 270;
const RATE_TABLE_ENTRIES = 8;
const RATE_TABLE_STEPS_PER_MBPS = 5;

/** What a source cannot write: the receiver's capabilities, and those of eDP and its backlight. */
function isReadOnly(address: number): boolean {
  return address < 0x100 || (address >= 0x700 && address < 0x720);
}

/** How a sink sits on its board. */
export interface DpSinkWiring {
  readonly clock: HostClock;
  readonly power: ChipRail;
  readonly ddc: I2cTarget | undefined;
  /** Its hot-plug line or its DPCD has changed. */
  changed(): void;
  violation(code: string, message: string): void;
}

export class DpSink implements SimDpSink {
  link: DpLink | undefined;
  private readonly written = new Map<number, number>();
  private hadPower: boolean;
  private starts: number;
  private cancelRise: (() => void) | undefined;

  constructor(
    private readonly wiring: DpSinkWiring,
    private readonly options: DpSinkOptions,
  ) {
    this.hadPower = wiring.power.isOn;
    this.starts = Number(this.hadPower);
    this.awaitRise();
  }

  get hpd(): boolean {
    return this.wiring.power.isOn && this.untilHpdUs <= 0;
  }

  get hpdForUs(): number {
    return this.hpd ? Math.abs(this.untilHpdUs) : 0;
  }

  get isAwake(): boolean {
    return this.hpd && (this.peek(Dpcd.power) & 0x07) !== ASLEEP;
  }

  get bitsPerColor(): number | undefined {
    return this.options.bitsPerColor;
  }

  get maxLanes(): number {
    return this.peek(Dpcd.maxLanes) & 0x1f;
  }

  get ratesMbps(): number[] {
    const rates = STANDARD_RATES_MBPS.filter((rate) => rate <= this.peek(Dpcd.maxRate) * RATE_STEP_MBPS);
    for (let entry = 0; entry < RATE_TABLE_ENTRIES; entry++) {
      const address = Dpcd.rateTable + 2 * entry;
      const steps = this.peek(address) | (this.peek(address + 1) << 8);
      if (steps === 0) break;
      rates.push(steps / RATE_TABLE_STEPS_PER_MBPS);
    }
    return [...new Set(rates)].sort((a, b) => a - b);
  }

  private get untilHpdUs(): number {
    const { hpdAfterUs = 0, failedStarts = 0 } = this.options;
    const isDead = hpdAfterUs === Infinity || (failedStarts > 0 && this.starts <= failedStarts);
    return isDead ? Infinity : hpdAfterUs - this.wiring.power.forUs;
  }

  /** Its power may have come or gone. */
  followPower(): void {
    const { power, ddc } = this.wiring;
    if (power.isOn === this.hadPower) return;
    this.hadPower = power.isOn;
    if (power.isOn) this.starts++;
    this.written.clear();
    this.link = undefined;
    ddc?.stop?.();
    this.awaitRise();
    this.wiring.changed();
  }

  peek(address: number): number {
    return this.written.get(address) ?? this.options.dpcd?.[address] ?? 0;
  }

  train({ lanes, rateMbps }: DpLink): boolean {
    const hasLanes = [1, 2, 4].includes(lanes) && lanes <= this.maxLanes;
    const hasRate =
      this.ratesMbps.includes(rateMbps) && !this.options.failsTrainingAtMbps?.includes(rateMbps);
    this.link = this.isAwake && hasLanes && hasRate ? { lanes, rateMbps } : undefined;
    return this.link !== undefined;
  }

  carries(clockKHz: number, bitsPerPixel: number): boolean {
    const { link } = this;
    // Eight bits travel as ten.
    return link !== undefined && (clockKHz * bitsPerPixel * 10) / 8 <= link.lanes * link.rateMbps * 1000;
  }

  transfer(request: AuxRequest): AuxReply {
    const { command, length } = request;
    const isNative = (command & Command.native) !== 0;
    if (length > MAX_BYTES || (isNative && length === 0)) {
      const kind = isNative ? 'a native' : 'an I2C';
      this.wiring.violation('bad-frame', `${kind} request of ${length} bytes came on AUX`);
      return { outcome: 'nack' };
    }
    const fault = this.options.fault?.(request);
    if (!this.hpd) return { outcome: 'none' };
    if (typeof fault === 'string') {
      // The sink has the bytes of such a write, and only the device behind it is slow.
      if (fault === 'i2c-defer' && !isNative && !(command & Command.read)) this.i2c(request, length);
      return { outcome: fault };
    }
    const count = Math.min(length, fault ?? length);
    return isNative ? this.native(request, count) : this.i2c(request, count);
  }

  private native({ command, address, write }: AuxRequest, count: number): AuxReply {
    if (command & Command.read)
      return { outcome: 'ack', data: Uint8Array.from({ length: count }, (_, at) => this.peek(address + at)) };
    for (const [at, value] of write?.subarray(0, count).entries() ?? [])
      if (!isReadOnly(address + at)) this.written.set(address + at, value);
    if (!this.isAwake) this.link = undefined;
    this.wiring.changed();
    return { outcome: 'ack', written: count };
  }

  private i2c({ command, address, write }: AuxRequest, count: number): AuxReply {
    const { ddc } = this.wiring;
    try {
      if (!ddc?.acknowledges(address)) return { outcome: 'i2c-nack' };
      if (command & Command.read) return { outcome: 'ack', data: Uint8Array.from(ddc.read(address, count)) };
      if (write?.length && !(command & Command.writeStatus)) ddc.write(address, write);
      return { outcome: 'ack', written: count };
    } finally {
      if (!(command & Command.noStop)) ddc?.stop?.();
    }
  }

  private awaitRise(): void {
    const { wiring, untilHpdUs } = this;
    this.cancelRise?.();
    if (wiring.power.isOn && untilHpdUs > 0 && untilHpdUs < Infinity)
      this.cancelRise = wiring.clock.schedule(untilHpdUs, () => wiring.changed());
  }
}
