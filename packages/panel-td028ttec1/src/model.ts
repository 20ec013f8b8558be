import type { SpiPart } from '@firstlight/core';
import {
  type ChipModel,
  expectDelay,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const NOP = 0x00;
const SLEEP_IN = 0x10;
const SLEEP_OUT = 0x11;
const DISPLAY_OFF = 0x28;
const DISPLAY_ON = 0x29;
const POWER_CONTROL = 0xb0;
const OUTPUT_CONTROL = 0xb8;

const DEEP_STANDBY = 0x00;
const ANALOGUE_RAILS_ON = 0x16;
const NOPS_TO_WAKE = 3;

function span(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
}

const NEEDED_REGISTERS = [0x3a, 0x3b, ...span(0xb0, 0xca), ...span(0xcf, 0xd5), 0xec];
const WIDE_REGISTERS = [OUTPUT_CONTROL, ...span(0xc3, 0xc7), 0xd0, ...span(0xd2, 0xd4), 0xec];

function dataBytesOf(command: number): number {
  if ([NOP, SLEEP_IN, SLEEP_OUT, DISPLAY_OFF, DISPLAY_ON].includes(command)) return 0;
  return WIDE_REGISTERS.includes(command) ? 2 : 1;
}

/** A JBT6K74 and its glass. It starts in deep standby, in which it forgets its registers. */
export default class Td028ttec1Model implements ChipModel {
  readonly registers = new Map<number, number>();
  private nops = 0;
  private nopAtUs = -Infinity;
  private isAsleep = true;
  private isDisplayOn = false;

  constructor(private readonly chip: SimChip) {}

  get isInDeepStandby(): boolean {
    return this.nops < NOPS_TO_WAKE;
  }

  get showsPicture(): boolean {
    const isSetUp = NEEDED_REGISTERS.every((register) => this.registers.has(register));
    const isDriven = isSetUp && !this.isAsleep && this.isDisplayOn;
    return isDriven && expectVideo(this.chip, { hactive: 480, vactive: 640 });
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    if (!expectSpi(chip, settings, { mode: 3 })) return;
    const [command = NaN, ...data] = parts.flatMap((part) =>
      part.bits === 9 && 'write' in part ? part.write : [NaN],
    );
    if (!(command < 0x100 && data.length === dataBytesOf(command) && data.every((word) => word >= 0x100))) {
      chip.violation('bad-frame', 'a chip select has to carry one 9-bit command and all of its data');
      return;
    }
    expectDelay(chip, 'a command came after a wake-up call', chip.nowUs - this.nopAtUs, 1000);
    const value = data.reduce((high, word) => (high << 8) | (word & 0xff), 0);
    const entersDeepStandby = command === POWER_CONTROL && value === DEEP_STANDBY;
    if (command === NOP) {
      this.nops++;
      this.nopAtUs = chip.nowUs;
    } else if (entersDeepStandby) {
      this.enterDeepStandby();
    } else if (!this.isInDeepStandby) {
      this.obey(command, value);
    } else if (command !== OUTPUT_CONTROL && command !== SLEEP_IN) {
      // Those two are let pass, because powering down twice does no harm.
      chip.violation('wrong-order', 'a command came in deep standby, before three wake-up calls');
    }
  }

  private enterDeepStandby(): void {
    this.registers.clear();
    this.nops = 0;
    this.isAsleep = true;
    this.isDisplayOn = false;
  }

  private obey(command: number, value: number): void {
    const { chip, registers } = this;
    if (command === SLEEP_OUT && registers.get(POWER_CONTROL) !== ANALOGUE_RAILS_ON)
      chip.violation('wrong-order', 'sleep out came before the analogue rails were on');
    if (command === DISPLAY_ON && this.isAsleep)
      chip.violation('wrong-order', 'display on came during sleep');

    if (command === SLEEP_IN || command === SLEEP_OUT) this.isAsleep = command === SLEEP_IN;
    else if (command === DISPLAY_ON || command === DISPLAY_OFF) this.isDisplayOn = command === DISPLAY_ON;
    else registers.set(command, value);
  }
}
