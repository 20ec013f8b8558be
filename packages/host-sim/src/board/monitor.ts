import type { I2cTarget, SimMonitor } from '../contracts/model.js';

const EDID_ADDRESS = 0x50;
const SEGMENT_ADDRESS = 0x30;
const SEGMENT_BYTES = 256;

export class Monitor implements SimMonitor {
  isPlugged = true;
  readonly listeners = new Set<() => void>();
  private segment = 0;
  private offset = 0;

  readonly ddc: I2cTarget = {
    acknowledges: (address) => this.isPlugged && (address === EDID_ADDRESS || address === SEGMENT_ADDRESS),
    write: (address, [value]) => {
      if (address === SEGMENT_ADDRESS) this.segment = value ?? this.segment;
      else this.offset = value ?? this.offset;
    },
    read: (_, length) =>
      Uint8Array.from({ length }, () => {
        const byte = this.edid[this.segment * SEGMENT_BYTES + this.offset] ?? 0xff;
        this.offset = (this.offset + 1) % SEGMENT_BYTES;
        return byte;
      }),
    stop: () => {
      this.segment = 0;
    },
  };

  constructor(public edid: Uint8Array) {}

  /** Another monitor cannot be plugged in without pulling this one. */
  plug(edid: Uint8Array = this.edid): void {
    if (edid !== this.edid) this.unplug();
    this.edid = edid;
    this.setPlugged(true);
  }

  unplug(): void {
    this.setPlugged(false);
  }

  private setPlugged(isPlugged: boolean): void {
    if (isPlugged === this.isPlugged) return;
    this.isPlugged = isPlugged;
    for (const listener of [...this.listeners]) listener();
  }
}
