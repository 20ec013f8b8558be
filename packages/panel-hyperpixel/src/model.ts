import { type BusFormat, formatMode, hex, htotal, type SpiPart, vtotal } from '@firstlight/core';
import {
  BaseModel,
  type ChipFigures,
  type ChipModelClass,
  expectDelay,
  expectSpi,
  expectVideo,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';

const SOFT_RESET = 0x01;
const SLEEP_IN = 0x10;
const SLEEP_OUT = 0x11;
const DISPLAY_OFF = 0x28;
const DISPLAY_ON = 0x29;
const SELECT_PAGE = 0xff;

const SETTLE_US = 120_000;
/** How far a source may move the clock to suit its PLL. */
const CLOCK_TOLERANCE = 0.05;

/** The first and the last register, each as 0xPPRR (page, then register), and how many bytes each holds. */
type Span = readonly [first: number, last: number, bytes: number];

interface Controller {
  readonly figures: ChipFigures;
  /** The parameters of a page select, before the page's number. */
  readonly pageKey: readonly number[];
  /** Where 0x01 is a register of other pages, it resets on page 0 alone. */
  readonly resetsOnAnyPage: boolean;
  /** Without these, the glass shows nothing. */
  readonly needed: readonly Span[];
}

interface Glass {
  readonly controller: Controller;
  readonly size: { readonly hactive: number; readonly vactive: number };
  readonly totals: readonly [horizontal: number, vertical: number];
  readonly clockKHz: number;
  readonly vsync: 'low' | 'high';
  /** The registers that decide how video is read, each with its first byte. */
  readonly settings: readonly (readonly [register: number, value: number])[];
}

// prettier-ignore
const ILI9806E: Controller = {
  figures: { supplies: ['power'], reset: { pin: 'reset', runsAt: 0, undriven: 0 }, startToListenUs: 10_000 },
  pageKey: [0xff, 0x98, 0x06, 0x04],
  resetsOnAnyPage: false,
  needed: [
    [0x0130, 0x0131, 1], [0x0140, 0x0144, 1], [0x0150, 0x0153, 1], [0x0160, 0x0163, 1], [0x01a0, 0x01af, 1],
    [0x01c0, 0x01cf, 1], [0x0600, 0x061d, 1], [0x0620, 0x0627, 1], [0x0630, 0x0640, 1], [0x0652, 0x0653, 1],
    [0x0717, 0x0718, 1],
  ],
};

// prettier-ignore
const ST7701: Controller = {
  figures: {
    supplies: ['VCC', 'IOVCC'], reset: { pin: 'reset', runsAt: 1 },
    powerToReleaseUs: 20_000, startToListenUs: SETTLE_US, resetToPowerOffUs: SETTLE_US,
  },
  pageKey: [0x77, 0x01, 0x00, 0x00],
  resetsOnAnyPage: true,
  needed: [
    [0x10b0, 0x10b1, 16], [0x10c0, 0x10c2, 2], [0x11b0, 0x11b3, 1], [0x11b7, 0x11b8, 1], [0x11c1, 0x11c2, 1],
    [0x11e0, 0x11e0, 3], [0x11e1, 0x11e1, 11], [0x11e2, 0x11e2, 13], [0x11e5, 0x11e5, 16], [0x11e8, 0x11e8, 16],
    [0x11ed, 0x11ed, 16],
  ],
};

// prettier-ignore
const RECTANGULAR: Glass = {
  controller: ILI9806E, size: { hactive: 480, vactive: 800 }, totals: [565, 943], clockKHz: 32_000, vsync: 'low',
  settings: [[0x003a, 0x60], [0x0121, 0x0d], [0x0130, 0x02]],
};

// prettier-ignore
const SQUARE: Glass = {
  controller: ILI9806E, size: { hactive: 720, vactive: 720 }, totals: [800, 765], clockKHz: 36_720, vsync: 'high',
  settings: [[0x003a, 0x60], [0x0121, 0x09]],
};

// prettier-ignore
const ROUND: Glass = {
  controller: ST7701, size: { hactive: 480, vactive: 480 }, totals: [562, 570], clockKHz: 19_200, vsync: 'low',
  settings: [[0x003a, 0x66], [0x0036, 0x08], [0x10c0, 480 / 8 - 1]],
};

/** A controller with pages of registers on 9-bit SPI, and its glass. Chip select may rise between any two words. */
class PanelModel extends BaseModel {
  /** By 0xPPRR: page, then register. */
  readonly registers = new Map<number, number[]>();
  private page = 0;
  /** The parameters of the last command so far. */
  private parameters: number[] | undefined;
  private isSelectingPage = false;
  private isAwake = false;
  private isDisplayOn = false;
  private wokeAtUs = -Infinity;
  private resetAtUs = -Infinity;

  constructor(
    chip: SimChip,
    private readonly glass: Glass,
    private readonly format: BusFormat,
  ) {
    super(chip, glass.controller.figures);
  }

  override get showsPicture(): boolean {
    return this.isAwake && this.isDisplayOn && this.isSetUp() && this.takesVideo();
  }

  spi(parts: readonly SpiPart[], settings: SpiSettings): undefined {
    const { chip } = this;
    // Modes 0 and 3 both sample on the rising edge.
    if (!this.listens('spi') || !expectSpi(chip, settings, { mode: settings.mode === 3 ? 3 : 0 })) return;
    for (const part of parts) {
      if (part.bits !== 9 || !('write' in part))
        chip.violation('bad-frame', 'the chip takes only writes of 9-bit words');
      else for (const word of part.write) this.take(word);
    }
  }

  protected override onStop(): void {
    this.forget();
    this.parameters = undefined;
  }

  private forget(): void {
    this.registers.clear();
    this.page = 0;
    this.isAwake = this.isDisplayOn = false;
  }

  private take(word: number): void {
    if (word < 0x100) this.begin(word);
    else if (!this.parameters) this.chip.violation('bad-frame', 'a parameter came before any command');
    else if (this.parameters.push(word & 0xff) === 5 && this.isSelectingPage)
      this.selectPage(this.parameters);
  }

  private begin(command: number): void {
    const { chip } = this;
    expectDelay(chip, 'a command came after a soft reset', chip.nowUs - this.resetAtUs, SETTLE_US);
    this.parameters = [];
    this.isSelectingPage = command === SELECT_PAGE;
    if (command === SOFT_RESET && (this.page === 0 || this.glass.controller.resetsOnAnyPage)) {
      this.forget();
      this.resetAtUs = chip.nowUs;
    } else if (this.page === 0 && (command === SLEEP_IN || command === SLEEP_OUT)) {
      this.isAwake = command === SLEEP_OUT;
      if (this.isAwake) this.wokeAtUs = chip.nowUs;
    } else if (this.page === 0 && (command === DISPLAY_OFF || command === DISPLAY_ON)) {
      this.isDisplayOn = command === DISPLAY_ON;
      if (this.isDisplayOn)
        expectDelay(chip, 'the display went on after sleep out', chip.nowUs - this.wokeAtUs, SETTLE_US);
    } else if (!this.isSelectingPage) {
      this.registers.set((this.page << 8) | command, this.parameters);
    }
  }

  private selectPage(parameters: readonly number[]): void {
    if (this.glass.controller.pageKey.every((byte, index) => parameters[index] === byte))
      this.page = parameters[4] ?? 0;
    else this.chip.violation('bad-frame', 'a page select has the wrong key');
  }

  private isSetUp(): boolean {
    const { registers, glass } = this;
    for (const [first, last, bytes] of glass.controller.needed) {
      for (let register = first; register <= last; register++)
        if (registers.get(register)?.length !== bytes) return false;
    }
    const wrong = glass.settings.find(([register, value]) => registers.get(register)?.[0] !== value);
    if (!wrong) return true;
    const [register, value] = wrong;
    this.chip.violation(
      'wrong-video',
      `register ${hex(register & 0xff)} of page ${hex(register >> 8)} has to be ${hex(value)} for this glass`,
    );
    return false;
  }

  private takesVideo(): boolean {
    const { chip, glass, format } = this;
    if (!chip.input || !expectVideo(chip, glass.size)) return false;
    const { mode } = chip.input;
    const fitsTiming =
      Math.abs(mode.clockKHz / glass.clockKHz - 1) <= CLOCK_TOLERANCE &&
      htotal(mode) === glass.totals[0] &&
      vtotal(mode) === glass.totals[1] &&
      mode.hsync === 'low' &&
      mode.vsync === glass.vsync;
    if (!fitsTiming)
      chip.violation('wrong-video', `${formatMode(mode)} has not the clock, blanking or syncs of this glass`);
    else if (chip.input.format !== format)
      chip.violation('wrong-video', `${chip.input.format} arrives at a panel that is wired for ${format}`);
    else return true;
    return false;
  }
}

function modelOf(glass: Glass, format: BusFormat): ChipModelClass {
  return class extends PanelModel {
    constructor(chip: SimChip) {
      super(chip, glass, format);
    }
  };
}

/** The model of the HyperPixel 4. */
export const HyperPixel4: ChipModelClass = modelOf(RECTANGULAR, 'RGB666_1X24_CPADHI');
/** The model of the HyperPixel 4 Square. */
export const HyperPixel4Square: ChipModelClass = modelOf(SQUARE, 'BGR666_1X24_CPADHI');
/** The model of the HyperPixel 2.1 Round. */
export const HyperPixel2Round: ChipModelClass = modelOf(ROUND, 'RGB666_1X24_CPADHI');
/** The model of the HyperPixel 4's panel on 24 lines. */
export const Txw397017s2: ChipModelClass = modelOf(RECTANGULAR, 'RGB888_1X24');
/** The model of the Square's panel on 24 lines. */
export const Tl040hds20ct: ChipModelClass = modelOf(SQUARE, 'BGR888_1X24');
/** The model of the Round's panel on 24 lines. */
export const Txw210001b0: ChipModelClass = modelOf(ROUND, 'RGB888_1X24');
