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
  type Log,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';
import { Flash } from './flash.js';
import { readImage } from './image.js';
import { Mcu } from './mcu.js';
import { Registers } from './registers.js';
import { holdsFirmware } from './stored-firmware.js';
import { Update } from './update.js';

const VDD_SETTLE_MS = 1;

/** Lontium LT8713SX: a DisplayPort hub with three outputs. It is addressed only about its firmware. */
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
    @inject(Need.log) private readonly log?: Log,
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
        // The check overwrites the running firmware, which only a reset loads again.
        if (this.reset.present) await this.checkFirmware();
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

  /** A picture needs no I2C, so a chip that cannot be asked is given the benefit of the doubt. */
  private async checkFirmware(): Promise<void> {
    const { mcu } = this;
    try {
      await mcu.halt();
      mcu.isFlashSuspect = !(await holdsFirmware(this.flash));
      await mcu.resume();
    } catch (error) {
      const why = error instanceof Error ? error.message : String(error);
      this.log?.warn('firmware-unchecked', `the hub could not be asked whether it holds firmware: ${why}`);
    }
    await mcu.restart();
  }

  private get obstacle(): FirstlightError | undefined {
    if (this.mcu.isFlashSuspect) {
      return new FirstlightError(
        'no-firmware',
        'the chip has no verified firmware: its flash is blank or damaged, as after a failed update',
        {
          remedy: 'Write its image with `firstlight firmware update`.',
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
