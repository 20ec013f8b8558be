import { hex, type SpiPart } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  expectDelay,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const READ_ID = 0x04;
const READ_STATUS = 0x09;
const SLEEP_IN = 0x10;
const SLEEP_OUT = 0x11;
const DISPLAY_OFF = 0x28;
const DISPLAY_ON = 0x29;
/** Each is written with its own code, and read with the next. */
const BRIGHTNESS = 0x51;
const CONTROL = 0x53;
const CABC = 0x55;

const MODEL_WITH_BACKLIGHT = 0x10;

/** What a test may choose through the simulator's `models` option. */
interface Start {
  readonly id?: readonly number[];
  /** The boot loader has left the panel on. */
  readonly lit?: boolean;
  readonly brightness?: number;
  readonly control?: number;
  readonly cabc?: number;
}

interface Frame {
  readonly command: number;
  readonly data: readonly number[];
  readonly readLength: number;
}

function parseFrame([request, answer, ...more]: readonly SpiPart[]): Frame | undefined {
  if (!request || !('write' in request) || more.length > 0) return undefined;
  if (answer && (answer.bits !== 8 || 'write' in answer)) return undefined;
  const readLength = answer?.readLength ?? 0;
  const dummyBits = readLength > 1 ? 1 : 0;
  const [first = 0x3ff, ...data] = request.write;
  const command = first >> dummyBits;
  if (request.bits !== 9 + dummyBits || command > 0xff || data.some((word) => word < 0x100)) return undefined;
  return { command, data: data.map((word) => word & 0xff), readLength };
}

/** An ACX565AKM, or by its ID one of its relatives. Its backlight registers outlast a reset. */
export default class Acx565akmModel implements ChipModel {
  readonly registers = new Map<number, number>();
  private readonly id: readonly number[];
  private readonly reset: ChipPin;
  private isAwake: boolean;
  private isDisplayOn: boolean;
  private wasInReset: boolean;
  private hadVideo = false;
  /** The known probe goes on to the backlight registers after it has put the chip back in reset. */
  private isBeingProbed = false;
  private sleepInAtUs = -Infinity;
  private sleepOutAtUs = -Infinity;
  private shutDownAtUs = -Infinity;

  constructor(private readonly chip: SimChip) {
    const { id = [0x10, 0x8b, 0x01], lit = false, ...start }: Start = chip.options;
    this.id = id;
    this.isAwake = this.isDisplayOn = lit;
    this.reset = chip.pin('reset', { undriven: lit ? 1 : 0 });
    this.wasInReset = this.reset.level === 0;
    if (id[0] !== MODEL_WITH_BACKLIGHT) return;
    this.registers.set(BRIGHTNESS, start.brightness ?? 100);
    this.registers.set(CONTROL, start.control ?? 0);
    this.registers.set(CABC, start.cabc ?? 0);
  }

  get showsPicture(): boolean {
    return this.isAwake && this.isDisplayOn && expectVideo(this.chip, { hactive: 800, vactive: 480 });
  }

  onChange(): void {
    const isInReset = this.reset.level === 0;
    const hasVideo = this.chip.input !== undefined;
    if (isInReset && !this.wasInReset) this.enterReset();
    if (!isInReset && this.wasInReset) this.leaveReset();
    if (!hasVideo && this.hadVideo) this.loseVideo();
    this.wasInReset = isInReset;
    this.hadVideo = hasVideo;
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): (readonly number[])[] | undefined {
    const { chip, reset } = this;
    if (!expectSpi(chip, settings, { mode: 3 })) return undefined;
    const frame = parseFrame(parts);
    if (!frame) {
      chip.violation(
        'bad-frame',
        'a chip select has to carry one 9-bit command, or 10 bits before a long read',
      );
      return undefined;
    }
    if (reset.level === 1) {
      expectDelay(chip, 'a command came after reset', reset.forUs, 5000);
    } else if (!this.isBeingProbed || frame.command < BRIGHTNESS) {
      chip.violation('traffic-in-reset', `command ${hex(frame.command)} came during reset`);
      return undefined;
    }
    expectDelay(chip, 'a command came after sleep out', chip.nowUs - this.sleepOutAtUs, 5000);
    const answer = this.obey(frame);
    if (answer?.length === frame.readLength) return [answer];
    chip.violation('bad-frame', `this panel has no command ${hex(frame.command)} of that length`);
    return undefined;
  }

  /** Gives the command's answer, which may be empty; or nothing if the chip has no such command. */
  private obey({ command, data }: Frame): readonly number[] | undefined {
    const [value] = data;
    if (value !== undefined) {
      if (data.length > 1 || !this.registers.has(command)) return undefined;
      this.registers.set(command, value);
      if (command === CONTROL) this.isBeingProbed = false;
      return [];
    }
    switch (command) {
      case READ_ID:
        this.isBeingProbed = true;
        return this.id;
      case READ_STATUS:
        return this.isAwake ? [0x80, 0x73, this.isDisplayOn ? 0x04 : 0, 0] : [0, 0, 0, 0];
      case SLEEP_IN:
      case SLEEP_OUT:
        this.setAwake(command === SLEEP_OUT);
        return [];
      case DISPLAY_OFF:
      case DISPLAY_ON:
        this.isDisplayOn = command === DISPLAY_ON;
        return [];
      default: {
        const stored = this.registers.get(command - 1);
        return stored === undefined ? undefined : [stored];
      }
    }
  }

  private setAwake(isAwake: boolean): void {
    const { chip } = this;
    const sinceLastUs = chip.nowUs - Math.max(this.sleepInAtUs, this.sleepOutAtUs);
    expectDelay(chip, 'a sleep command came after another', sinceLastUs, 120_000);
    this.isAwake = isAwake;
    if (isAwake) {
      expectDelay(chip, 'sleep out came after reset', this.reset.forUs, 120_000);
      if (!chip.input) chip.violation('wrong-order', 'sleep out came without video');
      this.sleepOutAtUs = chip.nowUs;
    } else {
      this.sleepInAtUs = chip.nowUs;
    }
  }

  private enterReset(): void {
    const { chip } = this;
    if (this.isAwake) chip.violation('wrong-order', 'reset came while the panel was awake');
    expectDelay(chip, 'reset came after sleep in', chip.nowUs - this.sleepInAtUs, 50_000);
    if (chip.input) this.shutDownAtUs = chip.nowUs;
    this.isAwake = this.isDisplayOn = false;
  }

  private leaveReset(): void {
    const { chip } = this;
    this.isBeingProbed = false;
    if (chip.input) expectDelay(chip, 'reset was released after video started', chip.inputForUs, 50_000);
  }

  private loseVideo(): void {
    const { chip } = this;
    const isAsTheBootLoaderLeftIt = this.isAwake && this.sleepOutAtUs === -Infinity;
    if (this.reset.level === 0)
      expectDelay(chip, 'video stopped after reset', chip.nowUs - this.shutDownAtUs, 100_000);
    else if (!isAsTheBootLoaderLeftIt)
      chip.violation('wrong-order', 'video stopped before the panel was in reset');
  }
}
