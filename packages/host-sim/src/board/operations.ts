import { type DtNode, FirstlightError } from '@firstlight/core';
import type { HostClock } from '@firstlight/core/host';

/** Something that the host is about to do, and that a test can make fail. */
export interface SimOperation {
  /** Counts from 0. */
  readonly serial: number;
  readonly kind: 'i2c' | 'spi' | 'dsi' | 'aux' | 'gpio' | 'pwm' | 'supply' | 'clock' | 'backlight' | 'source';
  /** Path of the bus or controller; for SPI and DSI, of the device. */
  readonly node: string;
  /** Such as "transfer", "set" or "enable". */
  readonly action: string;
  /** The I2C or DPCD address, GPIO line or PWM channel. */
  readonly address?: number;
}

/** True fails the operation with "bus-error", and "nak" with "i2c-nak". A failed operation has no effect. */
export type Fault = (operation: SimOperation) => boolean | 'nak' | undefined;

/** Without bus time, this many operations may pass before the event loop gets a turn. */
const OPERATIONS_PER_TURN = 256;

/** The gate that every simulated operation goes through: faults, bus time and the count of open handles. */
export class Operations {
  count = 0;
  readonly faults = new Set<Fault>();
  readonly openHandles = new Set<{ readonly what: string }>();

  constructor(
    private readonly clock: HostClock,
    private readonly takesTime: boolean,
  ) {}

  async perform<T>(
    operation: Omit<SimOperation, 'serial' | 'node'> & { node: DtNode },
    us: number,
    effect: () => T,
  ): Promise<T> {
    const serial = this.count++;
    try {
      for (const fault of this.faults) {
        const verdict = fault({ ...operation, node: operation.node.path, serial });
        const message = `an injected fault failed ${operation.kind} ${operation.action} on ${operation.node.path}`;
        if (verdict) throw new FirstlightError(verdict === 'nak' ? 'i2c-nak' : 'bus-error', message);
      }
      return effect();
    } finally {
      if (this.takesTime) await this.clock.delayUs(Math.max(1, us));
      else if (serial % OPERATIONS_PER_TURN === OPERATIONS_PER_TURN - 1) await this.clock.delayUs(0);
    }
  }

  /** Counts a handle as open until its `close`. */
  open<T extends object>(
    what: string,
    handle: T,
    onClose?: () => void,
  ): Promise<T & { close(): Promise<void> }> {
    const entry = { what };
    this.openHandles.add(entry);
    const close = (): Promise<void> => {
      if (this.openHandles.delete(entry)) onClose?.();
      return Promise.resolve();
    };
    return Promise.resolve(Object.assign(handle, { close }));
  }
}
