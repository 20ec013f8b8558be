import {
  carryOn,
  type Clock,
  type Control,
  type DisplayInfo,
  type Driver,
  FirstlightError,
  type Gpio,
  hex,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type SpiDevice,
} from '@firstlight/core';
import { BuiltInBacklight } from './backlight.js';
import { Dcs } from './dcs.js';

const MODE: Mode = {
  clockKHz: 24_000,
  hactive: 800,
  hfrontPorch: 28,
  hsyncLen: 4,
  hbackPorch: 24,
  vactive: 480,
  vfrontPorch: 3,
  vsyncLen: 3,
  vbackPorch: 4,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

const READ_ID = 0x04;
const READ_STATUS = 0x09;
const DISPLAY_OFF = 0x28;
const DISPLAY_ON = 0x29;

const STATUS_AWAKE = 1 << 17;
const STATUS_DISPLAY_ON = 1 << 10;
const STATUS_LIT = STATUS_AWAKE | STATUS_DISPLAY_ON;

/** By the first byte of the ID. */
const MODELS = new Map([
  [0x10, { name: 'acx565akm', hasBacklight: true }],
  [0x29, { name: 'l4f00311', hasBacklight: false }],
  [0x45, { name: 'lph8923', hasBacklight: false }],
  [0x83, { name: 'ls041y3', hasBacklight: false }],
]);

const RESET_TO_COMMAND_MS = 5;
const VIDEO_TO_RESET_RELEASE_MS = 50;
const RESET_TO_SLEEP_OUT_MS = 120;
const SLEEP_OUT_SETTLE_MS = 5;
/** Two frames or more. */
const SLEEP_IN_SETTLE_MS = 50;
const RESET_SETTLE_MS = 100;

/** Sony ACX565AKM and three relatives: 800x480, driven by DCS commands on 9-bit SPI. */
@injectable()
export default class Acx565akm implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 77,
    heightMm: 46,
    busFlags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-posedge'],
  };

  private readonly dcs: Dcs;
  private identity: Record<string, string | number> = {};
  private light: BuiltInBacklight | undefined;
  private isOn = false;

  constructor(
    @inject(Need.spi) private readonly spi: SpiDevice,
    /** Despite its name in the tree, 1 runs the panel. */
    @inject(Need.gpio('reset')) private readonly run: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
  ) {
    this.dcs = new Dcs(spi, clock);
  }

  get controls(): Record<string, Control> {
    return this.light?.controls ?? {};
  }

  async probe(): Promise<void> {
    this.spi.configure({ mode: 3 });
    // Starting at 0 would blank a panel that the boot loader has lit.
    await this.run.output(1);
    await this.clock.delayMs(RESET_TO_COMMAND_MS);
    await carryOn(
      () => this.identify(),
      () => (this.isOn ? undefined : this.run.set(0)),
    );
    // After a cold start this talks to a chip in reset. No other order is known to work.
    await this.light?.adopt();
  }

  modes(): Mode[] {
    return [MODE];
  }

  async enable(): Promise<void> {
    await this.clock.delayMs(VIDEO_TO_RESET_RELEASE_MS);
    await this.run.set(1);
    if (this.isOn) return;
    await orUndo(
      async () => {
        await this.clock.delayMs(RESET_TO_SLEEP_OUT_MS);
        await this.dcs.sleepOut();
        await this.clock.delayMs(SLEEP_OUT_SETTLE_MS);
        await this.dcs.send(DISPLAY_ON);
        await this.light?.restore();
      },
      () => this.disable(),
    );
    this.isOn = true;
  }

  disable(): Promise<void> {
    this.isOn = false;
    return carryOn(
      () => this.dcs.send(DISPLAY_OFF),
      () => this.dcs.sleepIn(),
      () => this.clock.delayMs(SLEEP_IN_SETTLE_MS),
      () => this.run.set(0),
      () => this.clock.delayMs(RESET_SETTLE_MS),
    );
  }

  status(): Record<string, string | number> {
    return this.identity;
  }

  private async identify(): Promise<void> {
    this.isOn = ((await this.dcs.read(READ_STATUS, 4)) & STATUS_LIT) === STATUS_LIT;
    const id = await this.dcs.read(READ_ID, 3);
    const model = MODELS.get(id >> 16);
    if (!model) {
      throw new FirstlightError(
        'wrong-chip',
        `the ID begins with ${hex(id >> 16)}, which is no known panel`,
        {
          expected: [...MODELS.keys()].map((known) => hex(known)).join(', '),
          seen: hex(id >> 16),
          remedy: "Check the panel's power, its chip select, its reset line and the wire that it answers on.",
        },
      );
    }
    this.identity = { model: model.name, revision: (id >> 8) & 0xff };
    if (model.hasBacklight) this.light = new BuiltInBacklight(this.dcs, () => this.isOn);
  }
}
