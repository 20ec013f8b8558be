import {
  auxAccess,
  type AuxChannel,
  type AuxReply,
  type AuxRequest,
  carryOn,
  type Clock,
  CountedPower,
  DpLink,
  type Driver,
  type Dsi,
  type ElementState,
  FirstlightError,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { transferAux } from './aux-transfer.js';
import { Pages, Register } from './registers.js';

/** Four DSI lanes of 1.5 Gb/s. */
const MAX_CLOCK_KHZ = 250_000;
const LINK = { lanes: 2, rateMbps: 3240 };

const FIRST_RESET_MS = 2;
const BETWEEN_RESETS_MS = 50;
const SECOND_RESET_MS = 50;
const FIRMWARE_START_MS = 200;
const LINGER_MS = 2000;

/** In `Register.gpioLevels`: the firmware is ready, and the panel's hot-plug line is high. */
const HPD = 0x02;
const HPD_POLL_US = 5000;
const HPD_TIMEOUT_US = 200_000;
const AFTER_FIRST_HPD_MS = 50;

const FACTORY_COMMANDS_ON = 0x01;
const EDID_PASS_THROUGH = 0xd0;
const VIDEO_SETTING = 0x13;
const VIDEO_ON = 0x1c;
const VIDEO_OFF = 0x18;

const AUX_NO_STOP = 0x4;
const AUX_NATIVE = 0x8;

function noHpd(): FirstlightError {
  return new FirstlightError(
    'sink-no-hpd',
    `the panel did not raise hot-plug within ${HPD_TIMEOUT_US / 1000} ms`,
    {
      remedy: "Check the panel's supply and cable, and the bridge's supplies and reset line.",
    },
  );
}

/** Parade PS8640: MIPI DSI to eDP. Its firmware trains the link, and no register depends on the mode. */
@injectable()
export default class Ps8640 implements Driver {
  readonly auxChannel: AuxChannel = {
    transfer: (request) => this.transfer(request),
    waitForHpd: (timeoutUs) => this.power.during(() => this.waitForHpd(timeoutUs)),
  };

  private readonly pages: Pages;
  private readonly power: CountedPower;
  private hasSeenHpd = false;

  constructor(
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.gpio('powerdown')) private readonly powerdown: Gpio,
    @inject(Need.gpio('reset')) private readonly reset: Gpio,
    @inject(Need.supply('vdd12')) private readonly vdd12: Supply,
    @inject(Need.supply('vdd33')) private readonly vdd33: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    this.pages = new Pages(i2c);
    this.power = new CountedPower(tasks, {
      on: () =>
        orUndo(
          () => this.powerOn(),
          () => this.powerOff(),
        ),
      off: () => this.powerOff(),
      lingerMs: LINGER_MS,
    });
  }

  async probe(): Promise<void> {
    await this.powerdown.output(1);
    await this.reset.output(1);
    await this.dsi.attach({ lanes: 4, format: 'RGB888', flags: ['video', 'sync-pulse'] });
  }

  modeValid({ clockKHz }: Mode): ModeRefusal | undefined {
    if (clockKHz <= MAX_CLOCK_KHZ) return undefined;
    return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
  }

  async preEnable(state: ElementState): Promise<void> {
    const { pages } = this;
    await this.power.hold();
    await orUndo(
      async () => {
        if (!(await this.waitForHpd(HPD_TIMEOUT_US))) throw noHpd();
        // The firmware would not tell of a link that is too slow.
        const limits = await DpLink.readLimits(auxAccess(this.auxChannel, this.clock), LINK);
        DpLink.assertFits(state.mode, DpLink.bitsPerPixel(state), limits);
        const factoryCommands = await pages.read(Register.factoryCommands);
        if (factoryCommands & FACTORY_COMMANDS_ON)
          await pages.write(Register.factoryCommands, factoryCommands & ~FACTORY_COMMANDS_ON);
        await pages.write(Register.i2cBypass, EDID_PASS_THROUGH);
        await pages.write(Register.firmwareSetting, VIDEO_SETTING, VIDEO_ON);
      },
      () => this.power.release({ linger: false }),
    );
  }

  /** The chip needs a power cycle before it sends video again. */
  postDisable(): Promise<void> {
    return carryOn(
      () => this.pages.write(Register.firmwareSetting, VIDEO_SETTING, VIDEO_OFF),
      () => this.power.release({ linger: false }),
    );
  }

  /** Without hot-plug it fails in the way that core does not try again: each try would take as long. */
  private async transfer(request: AuxRequest): Promise<AuxReply> {
    const isStop = request.length === 0 && !(request.command & AUX_NO_STOP);
    // A stop also follows a transaction that has failed, and is worth neither a start nor a wait.
    if (isStop && !this.power.isOn) return { outcome: 'none' };
    return this.power.during(async () => {
      if (await this.waitForHpd(isStop ? 0 : HPD_TIMEOUT_US))
        return transferAux(this.pages, this.clock, request);
      if (request.command & AUX_NATIVE) throw noHpd();
      return { outcome: 'none' };
    });
  }

  private async waitForHpd(timeoutUs: number): Promise<boolean> {
    const deadlineUs = this.clock.nowUs() + timeoutUs;
    for (;;) {
      const isLastTry = this.clock.nowUs() >= deadlineUs;
      if ((await this.pages.read(Register.gpioLevels)) & HPD) break;
      if (isLastTry) return false;
      await this.clock.delayUs(HPD_POLL_US);
    }
    if (!this.hasSeenHpd) await this.clock.delayMs(AFTER_FIRST_HPD_MS);
    this.hasSeenHpd = true;
    return true;
  }

  /** The firmware does not always start after one reset. */
  private async powerOn(): Promise<void> {
    this.hasSeenHpd = false;
    // A power-down that failed may have left the chip out of reset.
    await this.reset.set(1);
    await this.vdd12.enable();
    await this.vdd33.enable();
    await this.powerdown.set(0);
    await this.clock.delayMs(FIRST_RESET_MS);
    await this.reset.set(0);
    await this.clock.delayMs(BETWEEN_RESETS_MS);
    await this.reset.set(1);
    await this.clock.delayMs(SECOND_RESET_MS);
    await this.reset.set(0);
    await this.clock.delayMs(FIRMWARE_START_MS);
  }

  private powerOff(): Promise<void> {
    return carryOn(
      () => this.reset.set(1),
      () => this.powerdown.set(1),
      () => this.vdd33.release(),
      () => this.vdd12.release(),
    );
  }
}
