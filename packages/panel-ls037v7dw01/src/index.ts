import {
  carryOn,
  type Clock,
  type DisplayInfo,
  type Driver,
  type Gpio,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';

const MODE: Mode = {
  clockKHz: 19_200,
  hactive: 480,
  hfrontPorch: 1,
  hsyncLen: 2,
  hbackPorch: 28,
  vactive: 640,
  vfrontPorch: 1,
  vsyncLen: 1,
  vbackPorch: 1,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

/** A few frames. */
const VIDEO_BEFORE_START_MS = 50;
/** Five frames or more. */
const VIDEO_AFTER_STOP_MS = 100;

/** Sharp LS037V7DW01: 480x640, with no control bus. Lines are named as the panel's pins, and each may be strapped. */
@injectable()
export default class Ls037v7dw01 implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 56,
    heightMm: 75,
    busFlags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-posedge'],
  };

  private mayBeRunning = false;

  constructor(
    @inject(Need.supply('envdd', 'power')) private readonly vdd: Supply,
    @inject(Need.optionalGpio('enable')) private readonly ini: Gpio,
    /** 0 holds the panel in reset. */
    @inject(Need.optionalGpio('reset')) private readonly resb: Gpio,
    @inject(Need.optionalGpio('mode', 0)) private readonly mo: Gpio,
    @inject(Need.optionalGpio('mode', 1)) private readonly lr: Gpio,
    @inject(Need.optionalGpio('mode', 2)) private readonly ud: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  /** MO at 0 selects 480x640. LR and UD at 0 reverse both scan directions, as on the known boards. */
  async probe(): Promise<void> {
    for (const line of [this.ini, this.resb, this.mo, this.lr, this.ud]) await line.output(0);
  }

  modes(): Mode[] {
    return [MODE];
  }

  preEnable(): Promise<void> {
    return this.vdd.enable();
  }

  async enable(): Promise<void> {
    await this.clock.delayMs(VIDEO_BEFORE_START_MS);
    await this.resb.set(1);
    this.mayBeRunning = true;
    await orUndo(
      () => this.ini.set(1),
      () => this.disable(),
    );
  }

  async disable(): Promise<void> {
    await carryOn(
      () => this.ini.set(0),
      () => this.resb.set(0),
      () => this.clock.delayMs(VIDEO_AFTER_STOP_MS),
    );
    this.mayBeRunning = false;
  }

  /** A line that `disable` could not lower would go on driving a panel without power. */
  postDisable(): Promise<void> {
    return carryOn(
      () => (this.mayBeRunning ? this.disable() : undefined),
      () => this.vdd.disable(),
    );
  }
}
