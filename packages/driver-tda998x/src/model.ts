import { decodeEdid, formatMode, hex, htotal, type Mode, vtotal } from '@firstlight/core';
import { BaseModel, type ChipPin, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';

// Registers of the main address, as 0xPPRR with their page.
const RESET = 0x000a;
const FLAGS = 0x0011;
const FIRST_TIMING = 0x00a1;
const LAST_TIMING = 0x00c8;
const TIMING_LATCH = 0x00ca;
const GENERATOR = 0x00cb;
const EDID_MEMORY = 0x0900;
const EDID_REQUEST = 0x09fa;
const INFOFRAME = 0x1040;
const MEMORY_POWER = 0x129b;

const TDA19988 = 0x0301;
const RESET_US = 50_000;
const FETCH_US = 3000;
const SETTLE_US = 100_000;
const LIMITING_MATRIX = Buffer.from(`02${'000000000000036f'.repeat(3)}004000400040`, 'hex');

function isHdmiSink(edid: Uint8Array): boolean {
  try {
    return decodeEdid(edid).hdmi;
  } catch {
    return false;
  }
}

/** What each timing register of page 0 has to hold for the chip to find the picture in `mode`. */
function timingsFor(mode: Mode): Record<number, number> {
  const { hfrontPorch: x, vfrontPorch: y, vsyncLen } = mode;
  const [width, height] = [htotal(mode), vtotal(mode)];
  const top = y + vsyncLen + mode.vbackPorch;
  const frame = {
    ...{ 0xa1: x + 3, 0xa3: y + 1, 0xa5: width, 0xa7: height },
    ...{ 0xa9: y, 0xab: x, 0xad: y + vsyncLen, 0xaf: x, 0xb1: 0, 0xb3: 0, 0xb5: 0, 0xb7: 0 },
    ...{ 0xb9: x, 0xbb: x + mode.hsyncLen, 0xc5: x + mode.hsyncLen + mode.hbackPorch, 0xc7: width },
    ...{ 0xbd: top - 1, 0xbf: height - 1, 0xc1: 0, 0xc3: 0 },
  };
  if (!mode.interlaced) return frame;
  const [halfLine, field, rows] = [
    Math.floor(width / 2),
    Math.floor(height / 2),
    Math.floor(mode.vactive / 2),
  ];
  return {
    ...frame,
    ...{ 0xb1: field + y, 0xb3: halfLine + x, 0xb5: field + y + vsyncLen, 0xb7: halfLine + x },
    ...{ 0xbd: top, 0xbf: top + rows, 0xc1: field + top, 0xc3: field + top + rows },
  };
}

/** Options: `version` is that of another part than the TDA19988's 0x0301; with `ddc`, no block of the EDID arrives. */
export default class Tda998xModel extends BaseModel {
  readonly registers = new Uint8Array(0x10000);
  readonly cecRegisters = new Uint8Array(256);
  readonly passesDdc = false;
  private readonly interrupt: ChipPin;
  private readonly version: number;
  private page = 0;
  private resetMovedAtUs = -Infinity;
  private hasBeenReset = false;
  private isTimingLatched = false;
  private hasMonitor: boolean | undefined;
  private pluggedAtUs = -Infinity;
  private hasCableMoved = false;
  private blockDueAtUs = Infinity;
  private isBlockReady = false;

  constructor(chip: SimChip) {
    super(chip);
    this.interrupt = chip.interrupt();
    this.version = Number(chip.options.version ?? TDA19988);
    this.registers.set([(this.version & 0xff) | 0x30, 0, this.version >> 8]);
    this.registers[MEMORY_POWER] = 0x02;
    const address = chip.node.u32('reg') ?? 0;
    const stop = (): void => this.driveInterrupt();
    this.serveRegisters({
      address: () => (this.isTransmitterOn ? address : undefined),
      read: (register) => this.read((this.page << 8) | register),
      write: (register, value) => {
        if (register === 0xff) this.page = value;
        else this.write((this.page << 8) | register, value);
      },
      stop,
    });
    this.serveRegisters({
      address: 0x34 + (address % 4),
      read: (register) => this.readCec(register),
      write: (register, value) => (this.cecRegisters[register] = value),
      stop,
    });
  }

  private get isTransmitterOn(): boolean {
    return this.cecHas(0xff, 0x02);
  }

  private get isInterrupting(): boolean {
    return (this.hasCableMoved && this.cecHas(0xfc, 0x02)) || (this.isBlockReady && this.has(FLAGS, 0x02));
  }

  override onChange(): void {
    this.finishFetch();
    const isPlugged = this.chip.monitor?.isPlugged;
    if (this.hasMonitor === !isPlugged) {
      this.hasCableMoved = true;
      this.pluggedAtUs = this.chip.nowUs;
      this.blockDueAtUs = Infinity;
    }
    this.hasMonitor = isPlugged;
    this.driveInterrupt();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const wiring = this.chip.node.u32('video-ports') ?? 0x230145;
    const isOpen =
      this.isTransmitterOn && this.number(0x18, 3) === 0xffffff && this.number(0x20, 3) === wiring;
    if (!input || !isOpen || !this.hasBeenReset || !this.isTimingLatched) return undefined;
    const fault = this.faultFor(input.mode);
    if (fault === undefined) return this.suitsMonitor() ? input : undefined;
    this.chip.violation(
      'wrong-video',
      `${formatMode(input.mode)} at ${input.mode.clockKHz} kHz arrives, and ${fault}`,
    );
    return undefined;
  }

  private faultFor(mode: Mode): string | undefined {
    if (mode.clockKHz > (this.version === TDA19988 ? 165_000 : 150_000)) return 'the chip is not that fast';
    for (const [register, wanted] of Object.entries(timingsFor(mode))) {
      const set = this.number(Number(register), 2);
      if (set !== wanted) return `the timing at ${hex(Number(register))} is ${set} instead of ${wanted}`;
    }
    // The oscillator runs from 80 MHz up, and the divider's steps are powers of two.
    const divider = this.number(0x0201, 1);
    const oscillatorKHz = mode.clockKHz * 2 ** divider;
    if (divider > 3 || (oscillatorKHz < 80_000 && divider < 3) || (oscillatorKHz >= 160_000 && divider > 0))
      return `the PLL's divider ${divider} does not fit it`;
    const fitsSyncs = [mode.hsync, mode.vsync].every((polarity, bit) =>
      [this.has(0x23, 2 << bit), this.has(GENERATOR, 1 << bit)].every(
        (isLow) => isLow === (polarity === 'low'),
      ),
    );
    return fitsSyncs ? undefined : 'the polarity of a sync is set otherwise';
  }

  private suitsMonitor(): boolean {
    const { monitor, options } = this.chip;
    // A monitor that cannot be asked has to be taken for DVI.
    const wantsHdmi = monitor !== undefined && !options.ddc && isHdmiSink(monitor.edid);
    const fitsSignalling =
      this.has(0x12b8, 0x02) === wantsHdmi &&
      this.has(GENERATOR, 0x40) !== wantsHdmi &&
      this.number(0x110d, 1) === (wantsHdmi ? 0x04 : 0);
    const isFull = this.has(0x80, 0x04);
    if (!fitsSignalling || !wantsHdmi) return fitsSignalling && isFull;

    const isLimited = !this.has(0x0e, 0x02) && LIMITING_MATRIX.equals(this.registers.subarray(0x80, 0x9f));
    const frame = this.registers.subarray(INFOFRAME, INFOFRAME + 17);
    const isIntact =
      this.number(INFOFRAME, 3) === 0x82020d && frame.reduce((sum, byte) => sum + byte, 0) % 256 === 0;
    const fitsRange = [false, isLimited, isFull][(this.number(INFOFRAME + 6, 1) >> 2) & 3] === true;
    return this.has(0x110f, 0x04) && isIntact && fitsRange;
  }

  /** High byte first. */
  private number(register: number, bytes: number): number {
    return this.registers.subarray(register, register + bytes).reduce((high, low) => high * 256 + low, 0);
  }

  private has(register: number, bit: number): boolean {
    return ((this.registers[register] ?? 0) & bit) !== 0;
  }

  private cecHas(register: number, bit: number): boolean {
    return ((this.cecRegisters[register] ?? 0) & bit) !== 0;
  }

  private readCec(register: number): number {
    this.finishFetch();
    if (register === 0xee) return this.isInterrupting ? 0x02 : 0;
    if (register === 0xfe) return this.hasMonitor && this.cecHas(0xff, 0x04) ? 0x03 : 0;
    if (register !== 0xfd) return this.cecRegisters[register] ?? 0;
    const value = this.hasCableMoved ? 0x02 : 0;
    this.hasCableMoved = false;
    return value;
  }

  private read(register: number): number {
    this.beginAccess();
    if (register !== FLAGS) return this.registers[register] ?? 0;
    const value = this.isBlockReady ? 0x02 : 0;
    this.isBlockReady = false;
    return value;
  }

  private write(register: number, value: number): void {
    // Asserting the reset anew cuts no wait short.
    if (register !== RESET || value === 0) this.beginAccess();
    if (register === RESET) {
      this.hasBeenReset = this.number(RESET, 1) === 0x03 && value === 0;
      this.resetMovedAtUs = this.chip.nowUs;
    } else if (register === EDID_REQUEST && value === 1) this.startFetch();
    else if (register === TIMING_LATCH) this.isTimingLatched = true;
    else if (register >= FIRST_TIMING && register <= LAST_TIMING) this.isTimingLatched = false;
    if (register !== 0x0000 && register !== 0x0002) this.registers[register] = value;
  }

  private beginAccess(): void {
    const what = `a register was used after the reset ${this.has(RESET, 0x03) ? 'began' : 'ended'}`;
    expectDelay(this.chip, what, this.chip.nowUs - this.resetMovedAtUs, RESET_US);
    this.finishFetch();
  }

  private startFetch(): void {
    const { nowUs, options } = this.chip;
    const hasMemory = this.version !== TDA19988 || !this.has(MEMORY_POWER, 0x02);
    const isAddressed = this.number(0x09fb, 1) === 0xa0 && this.number(0x09fd, 1) === 0x60;
    const answers = this.hasMonitor && nowUs - this.pluggedAtUs >= SETTLE_US && !options.ddc;
    this.blockDueAtUs = hasMemory && isAddressed && answers ? nowUs + FETCH_US : Infinity;
  }

  /** A model has no timer, so the end of a fetch shows at the next access or change. */
  private finishFetch(): void {
    const { nowUs, monitor } = this.chip;
    if (nowUs < this.blockDueAtUs || !monitor) return;
    this.blockDueAtUs = Infinity;
    const start = this.number(0x09fe, 1) * 256 + this.number(0x09fc, 1);
    const memory = this.registers.subarray(EDID_MEMORY, EDID_MEMORY + 128);
    memory.fill(0xff).set(monitor.edid.subarray(start, start + 128));
    this.isBlockReady = this.has(FLAGS, 0x02);
  }

  private driveInterrupt(): void {
    this.interrupt.drive(this.isInterrupting ? 1 : 0);
  }
}
