import {
  carryOn,
  type Clock,
  FirstlightError,
  type Gpio,
  orUndo,
  type PowerSwitch,
  type Supply,
} from '@firstlight/core';
import { bytesOf, comesUp, FirmwareControl, Register, type Registers } from './registers.js';

const AFTER_EACH_SUPPLY_MS = 2;
const SUPPLIES_SETTLE_MS = 11;
const AFTER_EACH_LINE_MS = 10;
const LINE_OFF_MS = 1;

const CRYSTAL_27_MHZ = 0x80;
const STARTS = 3;
const FLASH_LOADED = 0x80;
const FLASH_READS = 10;
const FLASH_POLL_MS = 1;
const HOLD_FIRMWARE = 0x40;
const FIRMWARE_RUNS = 0x40;
const FIRMWARE_POLL = { everyUs: 1000, timeoutUs: 40_000 };
/** 2 ms, in periods of the crystal. */
const HPD_FILTER = 54_000;

interface Wires {
  /** In the order in which they come on. */
  readonly supplies: readonly Supply[];
  readonly enable: Gpio;
  /** Logical 1 lets the chip run. */
  readonly reset: Gpio;
}

/** Takes the chip from no power to a running firmware, and back. */
export class Power implements PowerSwitch {
  readonly lingerMs = 1000;

  constructor(
    private readonly wires: Wires,
    private readonly registers: Registers,
    private readonly clock: Clock,
  ) {}

  async on(): Promise<void> {
    for (let starts = 0; starts < STARTS; starts++) {
      const hasStarted = await orUndo(
        () => this.start(),
        () => this.off(),
      );
      if (hasStarted) return;
      await this.off();
    }
    throw new FirstlightError('chip-timeout', `the chip did not load its firmware in ${STARTS} starts`, {
      remedy: 'Check its supplies and its 27 MHz crystal, and that its flash has been programmed.',
    });
  }

  off(): Promise<void> {
    const { supplies, enable, reset } = this.wires;
    return carryOn(
      () => reset.set(0),
      () => this.clock.delayMs(LINE_OFF_MS),
      () => enable.set(0),
      () => this.clock.delayMs(LINE_OFF_MS),
      ...supplies.toReversed().map((supply) => () => supply.release()),
    );
  }

  private async start(): Promise<boolean> {
    const { registers, clock } = this;
    const { supplies, enable, reset } = this.wires;
    // A power-down that failed may have left a line high.
    for (const line of [reset, enable]) await line.set(0);
    for (const supply of supplies) {
      await supply.enable();
      await clock.delayMs(AFTER_EACH_SUPPLY_MS);
    }
    await clock.delayMs(SUPPLIES_SETTLE_MS);
    for (const line of [enable, reset]) {
      await line.set(1);
      await clock.delayMs(AFTER_EACH_LINE_MS);
    }
    registers.forgetAddress();
    await registers.write(Register.crystal, CRYSTAL_27_MHZ);
    if (!(await this.loadsFirmware())) return false;

    await registers.write(Register.firmwareReset, HOLD_FIRMWARE);
    await registers.write(Register.firmwareControl, FirmwareControl.noPowerDelivery);
    await registers.write(Register.firmwareReset, 0);
    // The chip may work without ever saying so.
    await comesUp(registers, clock, [Register.firmwareStatus, FIRMWARE_RUNS], FIRMWARE_POLL);
    await registers.writeEach(Register.hpdFilter24, bytesOf(HPD_FILTER, 3));
    return true;
  }

  private async loadsFirmware(): Promise<boolean> {
    for (let reads = 0; reads < FLASH_READS; reads++) {
      if ((await this.registers.read(Register.flashStatus)) & FLASH_LOADED) return true;
      await this.clock.delayMs(FLASH_POLL_MS);
    }
    return false;
  }
}
