import {
  carryOn,
  type Clock,
  type Driver,
  type Firmware,
  FirstlightError,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';
import { Flash } from './flash.js';
import { readImage } from './image.js';
import { Mcu } from './mcu.js';
import { Registers } from './registers.js';
import { Update } from './update.js';

const VDD_SETTLE_MS = 1;

/** Lontium LT8713SX: a DisplayPort hub with three outputs. Outside an update it is never addressed. */
@injectable()
export default class Lt8713sx implements Driver {
  readonly firmware: Firmware = {
    info: () =>
      Promise.resolve({ version: null, note: this.obstacle?.message ?? 'the chip reports no version' }),
    check: (file) => new Update(readImage(file), this.mcu, this.flash),
  };

  private readonly mcu: Mcu;
  private readonly flash: Flash;

  constructor(
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.optionalGpio('enable')) private readonly powerEnable: Gpio,
    @inject(Need.supply('vdd')) private readonly vdd: Supply,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
  ) {
    const registers = new Registers(i2c);
    this.mcu = new Mcu(registers, reset, clock);
    this.flash = new Flash(registers, clock);
  }

  async probe(): Promise<void> {
    await this.reset.output(1);
    await this.powerEnable.output(1);
    await orUndo(
      async () => {
        await this.vdd.enable();
        await this.clock.delayMs(VDD_SETTLE_MS);
        await this.vcc.enable();
        await this.mcu.restart();
      },
      () => this.remove(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.reset.set(1),
      () => this.vcc.release(),
      () => this.vdd.release(),
      () => this.powerEnable.set(0),
    );
  }

  /** The hub needs nothing for a picture. This only keeps an output from claiming one that cannot be there. */
  async preEnable(): Promise<void> {
    const { obstacle } = this;
    if (obstacle) throw obstacle;
    await this.mcu.leaveReset();
  }

  private get obstacle(): FirstlightError | undefined {
    if (this.mcu.isFlashSuspect) {
      return new FirstlightError(
        'no-firmware',
        'the last update failed, so the chip has no verified firmware',
        {
          remedy: 'Run `firstlight firmware update` again.',
        },
      );
    }
    if (!this.mcu.needsPowerCycle) return undefined;
    return new FirstlightError(
      'needs-power-cycle',
      'the node has no reset-gpios, so the firmware starts only after a power cycle',
      {
        remedy: 'Switch the board off and on.',
      },
    );
  }
}
