import type { SpiPart } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  expectDelay,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const STANDBY_CONTROL = 0x02;
/** The number of registers, beside the standby control, in a whole set-up. */
const SET_UP_REGISTERS = 81;

/** An NL8048HL11. It keeps its registers while its reset line is 0, and forgets them in standby. */
export default class Nl8048hl11Model implements ChipModel {
  readonly registers = new Map<number, number>();
  private readonly reset: ChipPin;
  private isStarted = false;
  private setUpAtUs = -Infinity;
  private standbyAtUs = -Infinity;

  constructor(private readonly chip: SimChip) {
    this.reset = chip.pin('reset');
  }

  get showsPicture(): boolean {
    return this.isStarted && this.reset.level === 1 && expectVideo(this.chip, { hactive: 800, vactive: 480 });
  }

  onChange(): void {
    const { chip } = this;
    if (this.reset.level === 0) return;
    if (!this.isStarted) chip.violation('wrong-order', 'the panel was told to run before it was set up');
    const clockKHz = chip.input?.mode.clockKHz;
    if (clockKHz !== undefined && (clockKHz < 21_800 || clockKHz > 25_700))
      chip.violation('wrong-video', `the pixel clock is ${clockKHz} kHz, outside 21.8 to 25.7 MHz`);
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    if (!expectSpi(chip, settings, { mode: 0, maxSpeedHz: 10_000_000 })) return;
    const words = parts.flatMap((part) => (part.bits === 32 && 'write' in part ? part.write : [0]));
    const [word = 0] = words;
    if (words.length !== 1 || (word & 0xff00ff00) !== 0x0100) {
      chip.violation('bad-frame', 'a chip select has to carry one 32-bit word: 00, address, 01, value');
      return;
    }
    expectDelay(chip, 'a transfer came after standby', chip.nowUs - this.standbyAtUs, 40_000);
    this.store(word >> 16, word & 0xff);
  }

  private store(register: number, value: number): void {
    const { chip, registers } = this;
    if (register !== STANDBY_CONTROL) {
      registers.set(register, value);
      this.setUpAtUs = chip.nowUs;
    } else if (value === 0) {
      expectDelay(chip, 'the panel was started after its set-up', chip.nowUs - this.setUpAtUs, 20);
      this.isStarted = registers.size >= SET_UP_REGISTERS;
    } else {
      registers.clear();
      this.isStarted = false;
      this.standbyAtUs = chip.nowUs;
    }
  }
}
