import type { SpiPart } from '@firstlight/core';
import {
  BaseModel,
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

export default class Td043mtea1Model extends BaseModel {
  readonly registers = new Map<number, number>();
  private wasPowered = false;
  private standbyAtUs = -Infinity;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vcc'],
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 160_000,
      resetToPowerOffUs: 0,
    });
  }

  override get showsPicture(): boolean {
    const isSetUp = NEEDED_REGISTERS.every((register) => this.registers.has(register));
    return isSetUp && this.isAwake && expectVideo(this.chip, { hactive: 800, vactive: 480 });
  }

  private get isAwake(): boolean {
    return ((this.registers.get(POWER_CONTROL) ?? 0) & OUT_OF_STANDBY) !== 0;
  }

  override onChange(): void {
    const { chip, isPowered } = this;
    if (this.wasPowered && !isPowered)
      expectDelay(chip, 'power went after standby', chip.nowUs - this.standbyAtUs, 50_000);
    this.wasPowered = isPowered;
    if (!this.isRunning) this.registers.clear();
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    if (!expectSpi(chip, settings, { mode: 0 })) return;
    const [part] = parts;
    const [word, ...more] = parts.length === 1 && part?.bits === 16 && 'write' in part ? part.write : [];
    if (word === undefined || more.length > 0 || (word & 0x300) !== 0x100) {
      chip.violation('bad-frame', 'a chip select has to carry one 16-bit write');
      return;
    }
    const [register, value] = [word >> 10, word & 0xff];
    const entersStandby = register === POWER_CONTROL && (value & OUT_OF_STANDBY) === 0;
    // The known power-down ends with such a write during reset.
    if ((entersStandby && this.isPowered && this.isInReset) || !this.listens('spi')) return;
    if (entersStandby && this.isAwake) this.standbyAtUs = chip.nowUs;
    this.registers.set(register, value);
  }
}
