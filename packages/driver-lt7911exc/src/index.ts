import {
  carryOn,
  type Clock,
  type Driver,
  type DsiHost,
  type Firmware,
  FirstlightError,
  type Gpio,
  hex,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';
import { FixedDsiHost } from './dsi-host.js';
import { Flash } from './flash.js';
import { readImage } from './image.js';
import { Mcu } from './mcu.js';
import { Update } from './update.js';

/** With 1 the firmware sends the panel's init commands and starts the stream. */
const OUTPUT = 0xe0b0;

const VCC_SETTLE_MS = 5;

/** Lontium LT7911EXC: eDP to MIPI DSI. Its firmware fixes the timing, the link and the panel's commands. */
@injectable()
export default class Lt7911exc implements Driver {
  readonly dsiHost: DsiHost;

  readonly firmware: Firmware = {
    info: async () => {
      const version = await this.mcu.knownVersion();
      return version === 0 ? { version: null, note: 'no firmware' } : { version: hex(version, 6) };
    },
    check: (file) => new Update(readImage(file), this.mcu, new Flash(this.mcu.registers, this.clock)),
  };

  private readonly mcu: Mcu;
  private mayBeStreaming = false;

  constructor(
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.gpio('reset')) private readonly reset: Gpio,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.supply('vdd')) private readonly vdd: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) log: Log,
  ) {
    this.mcu = new Mcu(i2c, reset, clock);
    this.dsiHost = new FixedDsiHost(log);
  }

  /** Any version passes, so that a blank chip can be flashed. */
  async probe(): Promise<void> {
    // A released reset would feed the unpowered chip through the pin.
    await this.reset.output(1);
    await orUndo(
      async () => {
        await this.vcc.enable();
        await this.clock.delayMs(VCC_SETTLE_MS);
        await this.vdd.enable();
        await this.mcu.restart();
        await this.mcu.readVersion();
      },
      () => this.remove(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.reset.set(1),
      () => this.vdd.release(),
      () => this.vcc.release(),
    );
  }

  status(): Record<string, string | null> {
    const { version } = this.mcu;
    return { firmware: version === undefined ? null : version === 0 ? 'none' : hex(version, 6) };
  }

  async preEnable(): Promise<void> {
    if ((await this.mcu.knownVersion()) !== 0) return;
    throw new FirstlightError('no-firmware', 'the chip has no firmware', {
      remedy: 'Write the image for this panel with `firstlight firmware update`.',
    });
  }

  /** Not in pre-enable, where the panel, which comes after its host, has no power yet. */
  enable(): Promise<void> {
    this.mayBeStreaming = true;
    return orUndo(
      () => this.mcu.registers.write(OUTPUT, 0x01),
      () => this.disable(),
    );
  }

  async disable(): Promise<void> {
    await this.mcu.registers.write(OUTPUT, 0x00);
    this.mayBeStreaming = false;
  }

  /** A second chance for a `disable` that failed. */
  async postDisable(): Promise<void> {
    if (this.mayBeStreaming) await this.disable();
  }
}
