import { hex } from '@firstlight/core';
import { expectDelay, type SimChip } from '@firstlight/host-sim';
import type { Receiver } from './decoder.js';
import { FrameMemory, type Span } from './frame-memory.js';
import type { MakersChoice, Module } from './module.js';

// prettier-ignore
const Command = {
  NOP: 0x00, SWRESET: 0x01, RDDID: 0x04, RDDPM: 0x0a, SLPIN: 0x10, SLPOUT: 0x11, PTLON: 0x12, NORON: 0x13,
  INVOFF: 0x20, INVON: 0x21, DISPOFF: 0x28, DISPON: 0x29, CASET: 0x2a, RASET: 0x2b, RAMWR: 0x2c, MADCTL: 0x36,
  IDMOFF: 0x38, IDMON: 0x39, COLMOD: 0x3a, RAMWRC: 0x3c,
};

const RGB565 = 5;
const RGB666 = 6;
/** An ST7789's, `85 85 52`, as it comes: one clock late. */
const LATE_IDENTITY = [0x42, 0xc2, 0xa9, 0x00];

const SETTLE_US = 5000;
const SLEEP_US = 120_000;

/** The glass shows the brightest of five or six bits as fully bright. */
function widened(value: number, bits: number): number {
  return (value << (8 - bits)) | (value >> (2 * bits - 8));
}

/** The command interpreter of any of these chips. */
export class Controller implements Receiver {
  isAwake = false;
  isDisplayOn = false;
  isInverted = false;
  isIdle = false;
  /** The parameters last given to each command, known or not. */
  readonly registers = new Map<number, number[]>();
  private isPartial = false;
  private addressMode = 0;
  private format = RGB666;
  private columns: Span | undefined;
  private rows: Span | undefined;

  private code = Command.NOP;
  private parameters: number[] = [];
  /** The bytes of a pixel that is not whole yet, and how many. */
  private pixel = 0;
  private pixelBytes = 0;
  private isAtWindowStart = true;

  private stored: FrameMemory | undefined;
  private makersChoice: MakersChoice | undefined;
  private settling = { since: '', atUs: -Infinity };
  private sleepChange = { since: '', atUs: -Infinity };

  constructor(
    private readonly chip: SimChip,
    private readonly moduleFor: (choice: MakersChoice) => Module,
  ) {}

  get module(): Module {
    const { addressMode, isInverted } = this;
    return this.stored?.module ?? this.moduleFor(this.makersChoice ?? { addressMode, isInverted });
  }

  /** Undefined while it holds nothing but noise. */
  get memory(): FrameMemory | undefined {
    return this.stored;
  }

  /** As a boot loader leaves it. */
  presetRunning(): void {
    this.isAwake = this.isDisplayOn = true;
    this.isInverted = this.module.glass.needsInversion;
    this.format = this.module.formats[0] ?? RGB565;
  }

  /** By the pin, or by the loss of power. */
  reset(): void {
    this.softReset();
    this.addressMode = 0;
    this.format = RGB666;
    this.code = Command.NOP;
    this.pixelBytes = 0;
    this.registers.clear();
  }

  losePower(): void {
    this.reset();
    this.stored = undefined;
    this.settling.atUs = this.sleepChange.atUs = -Infinity;
  }

  leaveReset(): void {
    this.settling = { since: 'the end of reset', atUs: this.chip.nowUs };
    this.sleepChange = { ...this.settling };
  }

  command(code: number): void {
    const { chip, settling } = this;
    if (this.pixelBytes > 0) this.badFrame(`command ${hex(code)} came within a pixel`);
    // The filling of packed words is no command that could come too early.
    if (code !== Command.NOP)
      expectDelay(chip, `a command came after ${settling.since}`, chip.nowUs - settling.atUs, SETTLE_US);
    if (code === Command.MADCTL && this.isDisplayOn && this.registers.has(code)) this.endSetUp();
    this.code = code;
    this.parameters = [];
    this.pixelBytes = 0;
    if (code !== Command.NOP) this.registers.set(code, this.parameters);
    this.act(code);
  }

  data(byte: number): void {
    if (this.isWriting) this.takePixelByte(byte);
    else if (this.code === Command.NOP) this.badFrame('data came without a command');
    else this.takeParameter(byte);
  }

  wideData(word: number): void {
    if (this.isWriting) this.takePixelByte(word >> 8);
    this.data(word & 0xff);
  }

  answer(length: number): number[] {
    const { reads } = this.chip.options;
    if (reads === 'zeros' || reads === 'ones')
      return new Array<number>(length).fill(reads === 'ones' ? 0xff : 0);
    if (this.code === Command.RDDID) return LATE_IDENTITY;
    if (this.code !== Command.RDDPM) return [];
    const awake = this.isAwake ? 0x90 : 0;
    return [
      awake | (this.isIdle ? 0x40 : 0) | (this.isPartial ? 0x20 : 0x08) | (this.isDisplayOn ? 0x04 : 0),
    ];
  }

  badFrame(message: string): void {
    this.chip.violation('bad-frame', message);
  }

  private get isWriting(): boolean {
    return this.code === Command.RAMWR || this.code === Command.RAMWRC;
  }

  private act(code: number): void {
    if (code === Command.SWRESET) {
      this.softReset();
      this.settling = { since: 'a soft reset', atUs: this.chip.nowUs };
    } else if (code === Command.SLPIN || code === Command.SLPOUT) this.changeSleep(code === Command.SLPOUT);
    else if (code === Command.DISPON || code === Command.DISPOFF) this.isDisplayOn = code === Command.DISPON;
    else if (code === Command.INVON || code === Command.INVOFF) this.isInverted = code === Command.INVON;
    else if (code === Command.IDMON || code === Command.IDMOFF) this.isIdle = code === Command.IDMON;
    else if (code === Command.PTLON || code === Command.NORON) this.isPartial = code === Command.PTLON;
    else if (code === Command.RAMWR) this.isAtWindowStart = true;
  }

  private softReset(): void {
    this.isAwake = this.isDisplayOn = this.isInverted = this.isIdle = this.isPartial = false;
    this.columns = this.rows = undefined;
    this.isAtWindowStart = true;
  }

  private changeSleep(wakes: boolean): void {
    if (wakes === this.isAwake) return;
    const { chip, sleepChange } = this;
    const name = wakes ? 'sleep out' : 'sleep in';
    expectDelay(chip, `${name} came after ${sleepChange.since}`, chip.nowUs - sleepChange.atUs, SLEEP_US);
    this.isAwake = wakes;
    this.settling = { since: name, atUs: chip.nowUs };
    this.sleepChange = { ...this.settling };
  }

  private takeParameter(byte: number): void {
    const { code, parameters } = this;
    parameters.push(byte);
    if (parameters.length === 1 && code === Command.MADCTL) this.addressMode = byte;
    if (parameters.length === 1 && code === Command.COLMOD) this.format = byte & 7;
    if (parameters.length !== 4) return;
    const [firstHigh = 0, firstLow = 0, lastHigh = 0] = parameters;
    const span: Span = [(firstHigh << 8) | firstLow, (lastHigh << 8) | byte];
    if (code === Command.CASET) this.columns = span;
    if (code === Command.RASET) this.rows = span;
  }

  /** A maker's set-up is over when pixels come, or when a running display is given another address mode. */
  private endSetUp(): void {
    this.makersChoice ??= { addressMode: this.addressMode, isInverted: this.isInverted };
  }

  /** A window is judged when it is used, since real set-ups leave odd ones behind. */
  private startWindow(): FrameMemory {
    this.endSetUp();
    const memory = (this.stored ??= new FrameMemory(this.module));
    const fault = memory.start(this.addressMode, this.columns, this.rows);
    if (fault !== undefined) this.badFrame(fault);
    if (!memory.module.formats.includes(this.format))
      this.badFrame(`pixels came in format ${this.format} of command 0x3a, which the chip lacks on this bus`);
    this.isAtWindowStart = false;
    return memory;
  }

  private takePixelByte(byte: number): void {
    const memory = (!this.isAtWindowStart && this.stored) || this.startWindow();
    const pixel = (this.pixel = (this.pixel << 8) | byte);
    if (++this.pixelBytes < (this.format === RGB565 ? 2 : 3)) return;
    this.pixelBytes = 0;
    if (this.format === RGB565)
      memory.write(
        widened((pixel >> 11) & 0x1f, 5),
        widened((pixel >> 5) & 0x3f, 6),
        widened(pixel & 0x1f, 5),
      );
    else
      memory.write(
        widened((pixel >> 18) & 0x3f, 6),
        widened((pixel >> 10) & 0x3f, 6),
        widened((pixel >> 2) & 0x3f, 6),
      );
  }
}
