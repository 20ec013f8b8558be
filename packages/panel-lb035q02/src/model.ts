import type { SpiPart } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const NEEDED_REGISTERS = [
  ...[0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x0a, 0x0b, 0x0d, 0x0e, 0x0f, 0x16, 0x17, 0x1e],
  ...[0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x3a, 0x3b],
];

/** An LB035Q02. It takes SPI mode 3, which is what every known board gives it. */
export default class Lb035q02Model implements ChipModel {
  readonly registers = new Map<number, number>();
  private readonly enable: ChipPin;
  private selected: number | undefined;

  constructor(private readonly chip: SimChip) {
    this.enable = chip.pin('enable');
  }

  get showsPicture(): boolean {
    return this.isSetUp && this.enable.level === 1 && expectVideo(this.chip, { hactive: 320, vactive: 240 });
  }

  private get isSetUp(): boolean {
    return NEEDED_REGISTERS.every((register) => this.registers.has(register));
  }

  onChange(): void {
    if (this.enable.level === 1 && !this.isSetUp)
      this.chip.violation('wrong-order', 'enable is high before the registers have been set up');
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    if (!expectSpi(chip, settings, { mode: 3 })) return;
    const bytes = parts.flatMap((part) => (part.bits === 8 && 'write' in part ? part.write : [NaN]));
    const [start, high = NaN, low = NaN] = bytes;
    const word = bytes.length === 3 ? high * 0x100 + low : NaN;
    if (start === 0x70 && word < 0x80) {
      this.selected = word;
    } else if (start !== 0x72 || Number.isNaN(word)) {
      chip.violation(
        'bad-frame',
        'a chip select has to carry three bytes: 70 and an index, or 72 and a value',
      );
    } else if (this.selected === undefined) {
      chip.violation('wrong-order', 'a value came before any register was selected');
    } else {
      this.registers.set(this.selected, word);
    }
  }
}
