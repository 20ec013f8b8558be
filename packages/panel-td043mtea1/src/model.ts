import type { SpiPart } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const POWER_CONTROL = 0x03;
const OUT_OF_STANDBY = 0x01;
/** Input format, power, scan direction, and the fifteen of the gamma curve. */
const NEEDED_REGISTERS = [0x02, POWER_CONTROL, 0x04, ...Array.from({ length: 15 }, (_, i) => 0x11 + i)];

export default class Td043mtea1Model implements ChipModel {
  readonly registers = new Map<number, number>();
  private readonly reset: ChipPin;
  private readonly vcc: ChipRail;
  private wasInReset = true;
  private wasPowered: boolean;
  private standbyAtUs = -Infinity;

  constructor(private readonly chip: SimChip) {
    this.reset = chip.pin('reset', { undriven: 1 });
    this.vcc = chip.rail('vcc');
    this.wasPowered = this.vcc.isOn;
  }

  get showsPicture(): boolean {
    const isSetUp = NEEDED_REGISTERS.every((register) => this.registers.has(register));
    return isSetUp && this.isRunning && expectVideo(this.chip, { hactive: 800, vactive: 480 });
  }

  private get isRunning(): boolean {
    return ((this.registers.get(POWER_CONTROL) ?? 0) & OUT_OF_STANDBY) !== 0;
  }

  onChange(): void {
    const { chip, vcc } = this;
    const isInReset = this.reset.level === 1;
    if (this.wasInReset && !isInReset) {
      if (vcc.isOn) expectDelay(chip, 'reset was released after power', vcc.forUs, 160_000);
      else chip.violation('wrong-order', 'reset was released without power');
    }
    if (this.wasPowered && !vcc.isOn) {
      if (!isInReset) chip.violation('wrong-order', 'power went before reset was asserted');
      expectDelay(chip, 'power went after standby', chip.nowUs - this.standbyAtUs, 50_000);
    }
    if (isInReset || !vcc.isOn) this.registers.clear();
    this.wasInReset = isInReset;
    this.wasPowered = vcc.isOn;
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    if (!this.vcc.isOn) {
      chip.violation('unpowered-traffic', 'an SPI transfer came without power');
      return;
    }
    if (!expectSpi(chip, settings, { mode: 0 })) return;
    const [part] = parts;
    const [word, ...more] = parts.length === 1 && part?.bits === 16 && 'write' in part ? part.write : [];
    if (word === undefined || more.length > 0 || (word & 0x300) !== 0x100) {
      {
        chip.violation('bad-frame', 'a chip select has to carry one 16-bit write');
        return;
      }
    }
    const [register, value] = [word >> 10, word & 0xff];
    const entersStandby = register === POWER_CONTROL && (value & OUT_OF_STANDBY) === 0;
    if (this.reset.level === 1) {
      // The known power-down ends with such a write.
      if (!entersStandby) chip.violation('traffic-in-reset', 'a register was written during reset');
      return;
    }
    if (entersStandby && this.isRunning) this.standbyAtUs = chip.nowUs;
    this.registers.set(register, value);
  }
}
