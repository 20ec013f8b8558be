import {
  carryOn,
  type Clock,
  type DtNode,
  type Gpio,
  orUndo,
  type PowerSwitch,
  type ReferenceClock,
  type RegisterMap,
  type Supply,
} from '@firstlight/core';
import { REFERENCE_HZ, referenceCode } from './clocks.js';
import { ClockBits, Hpd, Register } from './registers.js';
import { readOutput } from './wiring.js';

const SUPPLIES_SETTLE_US = 100;
const ENABLE_SETTLE_US = 20;
const INTERRUPT_ON = 0x01;

interface Wires {
  /** In the order in which they come on. */
  readonly supplies: readonly Supply[];
  readonly enable: Gpio;
  readonly refclk: ReferenceClock;
  readonly interrupt: Gpio;
}

/** Switches the chip, and tells it of its clock. */
export class Power implements PowerSwitch {
  readonly lingerMs = 500;
  /** The reference rate that the chip reckons with. Until there is one, it has neither AUX nor a PWM. */
  referenceHz: number | undefined;
  onSinceUs = 0;
  private readonly referenceCode: number | undefined;

  constructor(
    private readonly node: DtNode,
    private readonly wires: Wires,
    private readonly registers: RegisterMap,
    private readonly clock: Clock,
  ) {
    this.referenceCode = wires.refclk.present ? referenceCode(node, wires.refclk.rateHz) : undefined;
  }

  on(): Promise<void> {
    const { supplies, enable, refclk, interrupt } = this.wires;
    return orUndo(
      async () => {
        // A power-down that failed may have left the line high.
        await enable.set(0);
        for (const supply of supplies) await supply.enable();
        await this.clock.delayUs(SUPPLIES_SETTLE_US);
        await enable.set(1);
        await this.clock.delayUs(ENABLE_SETTLE_US);
        if (this.referenceCode !== undefined) {
          await refclk.enable();
          await this.openAux(this.referenceCode);
        }
        if (interrupt.present)
          await this.registers.update(Register.interruptEnable, INTERRUPT_ON, INTERRUPT_ON);
        this.onSinceUs = this.clock.nowUs();
      },
      () => this.off(),
    );
  }

  off(): Promise<void> {
    const { supplies, enable, refclk } = this.wires;
    this.referenceHz = undefined;
    return carryOn(
      () => refclk.release(),
      () => enable.set(0),
      ...supplies.toReversed().map((supply) => () => supply.release()),
    );
  }

  /** The chip filters hot-plug for up to 400 ms, which a panel's start should not have to wait for. */
  async openAux(clockCode: number): Promise<void> {
    await this.registers.update(Register.clock, ClockBits.code, clockCode << 1);
    if (!readOutput(this.node).isSocket) await this.registers.update(Register.hpd, Hpd.ignored, Hpd.ignored);
    this.referenceHz = REFERENCE_HZ[clockCode];
  }

  /** The DSI clock is about to stop. */
  loseDsiClock(): void {
    if (this.referenceCode === undefined) this.referenceHz = undefined;
  }
}
