import {
  type Backlight,
  carryOn,
  type Clock,
  type DisplayInfo,
  type Driver,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type SpiDevice,
} from '@firstlight/core';
import { type Command, DISPLAY_OFF, DISPLAY_ON, NO_OPERATION, POWER_DOWN, POWER_UP } from './commands.js';

const MODE: Mode = {
  clockKHz: 22_153,
  hactive: 480,
  hfrontPorch: 24,
  hsyncLen: 8,
  hbackPorch: 8,
  vactive: 640,
  vfrontPorch: 4,
  vsyncLen: 2,
  vbackPorch: 2,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

/** The ninth bit of a word. */
const DATA = 0x100;

const WAKE_UP_CALLS = 3;
const WAKE_UP_GAP_MS = 1;

/** Toppoly TD028TTEC1: 480x640, with a JBT6K74 controller on 9-bit SPI. */
@injectable()
export default class Td028ttec1 implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 43,
    heightMm: 58,
    busFlags: ['de-high', 'pixdata-sample-posedge', 'sync-sample-negedge'],
  };

  private mayBeAwake = false;

  constructor(
    @inject(Need.spi) private readonly spi: SpiDevice,
    @inject(Need.backlight) private readonly light: Backlight,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  probe(): void {
    this.spi.configure({ mode: 3 });
  }

  /** The chip has no supply or reset line, so only commands can end a power-up or power-down that broke off. */
  async remove(): Promise<void> {
    if (this.mayBeAwake) await this.postDisable();
  }

  modes(): Mode[] {
    return [MODE];
  }

  /** Sends nothing after a failed transfer, which may have left the chip in the middle of a command. */
  async preEnable(): Promise<void> {
    for (let call = 0; call < WAKE_UP_CALLS; call++) {
      await this.send(NO_OPERATION);
      await this.clock.delayMs(WAKE_UP_GAP_MS);
    }
    this.mayBeAwake = true;
    for (const command of POWER_UP) await this.send(command);
  }

  async enable(): Promise<void> {
    await this.send(DISPLAY_ON);
    await orUndo(
      () => this.light.enable(),
      () => this.send(DISPLAY_OFF),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.light.disable(),
      () => this.send(DISPLAY_OFF),
    );
  }

  async postDisable(): Promise<void> {
    await carryOn(...POWER_DOWN.map((command) => () => this.send(command)));
    this.mayBeAwake = false;
  }

  private send([code, ...data]: Command): Promise<void> {
    return this.spi.write(9, [code, ...data.map((byte) => DATA | byte)]);
  }
}
