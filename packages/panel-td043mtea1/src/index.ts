import {
  carryOn,
  type Clock,
  type Control,
  type DisplayInfo,
  type Driver,
  type Gpio,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type SpiDevice,
  type Supply,
} from '@firstlight/core';

const MODE: Mode = {
  clockKHz: 36_000,
  hactive: 800,
  hfrontPorch: 68,
  hsyncLen: 1,
  hbackPorch: 214,
  vactive: 480,
  vfrontPorch: 39,
  vsyncLen: 1,
  vbackPorch: 34,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

const INPUT_FORMAT = 0x02;
const CLOCK_EDGE = 0x08;
const INPUT_800X480 = 7;

const POWER = 0x03;
const RUNNING = 0xdf;
const STANDBY_WITH_PWM = 0xd8;
const STANDBY = 0xd0;

const SCAN = 0x04;
const SCAN_NORMAL = 0x17;
const SCAN_MIRRORED = 0x15;

/** Three registers with the top two bits of four points each, then twelve with the low bytes. */
const GAMMA_FIRST = 0x11;
const DEFAULT_GAMMA = [105, 315, 381, 431, 490, 537, 579, 686, 780, 837, 880, 1023];

/** Nobody knows what these do, but the one known sequence sets them. */
const UNDOCUMENTED = [0x20, 0x21];
const UNDOCUMENTED_VALUE = 0xf0;

const POWER_SETTLE_MS = 160;
/** Two frames or more. */
const STANDBY_SETTLE_MS = 50;

/** Toppoly TD043MTEA1: 800x480, set up over 16-bit SPI. */
@injectable()
export default class Td043mtea1 implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 94,
    heightMm: 56,
    busFlags: ['de-high', 'pixdata-sample-posedge', 'sync-sample-negedge'],
  };

  readonly controls: Record<string, Control> = {
    vmirror: {
      kind: 'switch',
      description: 'Flip the picture vertically',
      get: () => this.isMirrored,
      set: async (isMirrored) => {
        if (this.isPowered) await this.writeScan(isMirrored);
        this.isMirrored = isMirrored;
      },
    },
    mode: {
      kind: 'integer',
      description: "The chip's input mode; only 7, which is 800x480, is known",
      min: 0,
      max: 7,
      get: () => this.inputMode,
      set: async (inputMode) => {
        if (this.isPowered) await this.write(INPUT_FORMAT, CLOCK_EDGE | inputMode);
        this.inputMode = inputMode;
      },
    },
    gamma: {
      kind: 'integers',
      description: 'The gamma curve',
      count: DEFAULT_GAMMA.length,
      min: 0,
      max: 1023,
      get: () => this.gamma,
      set: async (gamma) => {
        if (this.isPowered) await this.writeGamma(gamma);
        this.gamma = gamma;
      },
    },
  };

  private inputMode = INPUT_800X480;
  private isMirrored = false;
  private gamma: readonly number[] = DEFAULT_GAMMA;
  private isWanted = false;
  private isSuspended = false;

  constructor(
    @inject(Need.spi) private readonly spi: SpiDevice,
    @inject(Need.gpio('reset')) private readonly reset: Gpio,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  async probe(): Promise<void> {
    // Boards say mode 3, but the one known driver overrides them.
    this.spi.configure({ mode: 0 });
    await this.reset.output(1);
  }

  modes(): Mode[] {
    return [MODE];
  }

  async preEnable(): Promise<void> {
    if (!this.isSuspended) await this.powerUp();
    this.isWanted = true;
  }

  postDisable(): Promise<void> {
    this.isWanted = false;
    return this.powerDown();
  }

  /** The SPI bus may be unusable from here until `resume`. */
  suspend(): Promise<void> {
    this.isSuspended = true;
    return this.powerDown();
  }

  async resume(): Promise<void> {
    this.isSuspended = false;
    if (this.isWanted) await this.powerUp();
  }

  private get isPowered(): boolean {
    return this.vcc.held;
  }

  private async powerUp(): Promise<void> {
    if (this.isPowered) return;
    await this.vcc.enable();
    await orUndo(
      async () => {
        await this.clock.delayMs(POWER_SETTLE_MS);
        await this.reset.set(0);
        await this.write(INPUT_FORMAT, CLOCK_EDGE | this.inputMode);
        await this.write(POWER, RUNNING);
        for (const register of UNDOCUMENTED) await this.write(register, UNDOCUMENTED_VALUE);
        await this.writeScan(this.isMirrored);
        await this.writeGamma(this.gamma);
      },
      () =>
        carryOn(
          () => this.reset.set(1),
          () => this.vcc.disable(),
        ),
    );
  }

  private async powerDown(): Promise<void> {
    if (!this.isPowered) return;
    await carryOn(
      () => this.write(POWER, STANDBY_WITH_PWM),
      () => this.reset.set(1),
      () => this.clock.delayMs(STANDBY_SETTLE_MS),
      () => this.write(POWER, STANDBY),
      () => this.vcc.disable(),
    );
  }

  private writeScan(isMirrored: boolean): Promise<void> {
    return this.write(SCAN, isMirrored ? SCAN_MIRRORED : SCAN_NORMAL);
  }

  private async writeGamma(points: readonly number[]): Promise<void> {
    const topBits = [0, 4, 8].map((first) =>
      points.slice(first, first + 4).reduce((bits, point) => (bits << 2) | (point >> 8), 0),
    );
    const values = [...topBits, ...points.map((point) => point & 0xff)];
    for (const [offset, value] of values.entries()) await this.write(GAMMA_FIRST + offset, value);
  }

  private write(register: number, value: number): Promise<void> {
    return this.spi.write(16, [(register << 10) | 0x100 | value]);
  }
}
