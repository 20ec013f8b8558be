import {
  type Clock,
  type DisplayInfo,
  type Driver,
  type Gpio,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type SpiDevice,
} from '@firstlight/core';
import { SET_UP } from './set-up.js';

const MODE: Mode = {
  clockKHz: 23_800,
  hactive: 800,
  hfrontPorch: 6,
  hsyncLen: 1,
  hbackPorch: 4,
  vactive: 480,
  vfrontPorch: 3,
  vsyncLen: 1,
  vbackPorch: 4,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

const MAX_SPI_HZ = 10_000_000;

const STANDBY = 0x02;
const SET_UP_SETTLE_US = 20;
const STANDBY_SETTLE_MS = 40;

/** NEC NL8048HL11: 800x480, set up over 32-bit SPI. */
@injectable()
export default class Nl8048hl11 implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 89,
    heightMm: 53,
    busFlags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-negedge'],
  };

  private isSetUp = false;
  private isRunning = false;

  constructor(
    @inject(Need.spi) private readonly spi: SpiDevice,
    /** Despite its name in the tree, 1 runs the panel. */
    @inject(Need.gpio('reset')) private readonly run: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  async probe(): Promise<void> {
    // Every later transfer carries these settings, so a resume has nothing to restore.
    this.spi.configure({ mode: 0, maxSpeedHz: MAX_SPI_HZ });
    await this.run.output(0);
    // Nobody knows whether the chip keeps what it is sent while the line is 0, but no other order is known.
    await this.setUp();
  }

  modes(): Mode[] {
    return [MODE];
  }

  /** Makes up for a `resume` that failed. */
  async preEnable(): Promise<void> {
    if (!this.isSetUp) await this.resume();
  }

  async enable(): Promise<void> {
    await this.run.set(1);
    this.isRunning = true;
  }

  async disable(): Promise<void> {
    await this.run.set(0);
    this.isRunning = false;
  }

  /** A second chance, if `disable` failed. */
  async postDisable(): Promise<void> {
    if (this.isRunning) await this.disable();
  }

  async suspend(): Promise<void> {
    this.isSetUp = false;
    await this.write(STANDBY, 1);
    await this.clock.delayMs(STANDBY_SETTLE_MS);
  }

  async resume(): Promise<void> {
    await this.write(STANDBY, 0);
    await orUndo(
      () => this.setUp(),
      () => this.suspend(),
    );
  }

  private async setUp(): Promise<void> {
    for (const [register, value] of SET_UP) await this.write(register, value);
    await this.clock.delayUs(SET_UP_SETTLE_US);
    await this.write(STANDBY, 0);
    this.isSetUp = true;
  }

  private write(register: number, value: number): Promise<void> {
    return this.spi.write(32, [(register << 16) | 0x0100 | value]);
  }
}
