import { decodeEdid, formatMode, type Mode, refreshHz } from '@firstlight/core';
import { BaseModel, type ChipPin, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const POWER = 0x41;
const DOWN = 0x40;
const SENSE = 0x42;
const EVENTS = 0x96;
const ERRORS = 0x97;
const SEGMENT = 0xc4;
const DDC_STATE = 0xc8;
const OVERRIDE = 0xd6;
const FETCH_US = 30_000;

const MATRIX_AT_RESET = Buffer.from('466204a800001c841cbf04a81e70021e000004a808121bac', 'hex');

const AT_RESET = Object.assign(
  new Uint8Array(256),
  { 0x00: 0x12, 0x41: 0x50, 0x43: 0x7e, 0x44: 0x79, 0x45: 0x70, 0x4a: 0x80, 0x52: 0x02, 0x53: 0x0d },
  { 0x94: 0xc0, 0xaf: 0x14, 0xd0: 0x30, 0xe1: 0x78 },
);
AT_RESET.set(MATRIX_AT_RESET, 0x18);

export function holds(registers: Uint8Array, values: Readonly<Record<number, number>>): boolean {
  return Object.entries(values).every(([register, value]) => registers[Number(register)] === value);
}

/** Whether the two bits that name a low refresh rate are right for the mode. */
export function fitsRefresh(code: number, mode: Mode): boolean {
  const hz = Math.round(refreshHz(mode));
  return [hz > 30, hz <= 24, hz === 25, hz > 25 && hz <= 30][code & 3] === true;
}

function isHdmiSink(edid: Uint8Array): boolean {
  try {
    return decodeEdid(edid).hdmi;
  } catch {
    return false;
  }
}

/**
 * What all parts share. They are set up while video runs, so a register that is wrong may only be unfinished: it
 * leaves the screen dark, and is no violation.
 *
 * The option `ddc` is "error" or "silent", for a fetch of the EDID that fails or never ends.
 */
export abstract class TransmitterModel extends BaseModel {
  readonly registers = AT_RESET.slice();
  /** The map that is called "cec". */
  readonly dsiRegisters = new Uint8Array(256);
  readonly passesDdc = false;
  private readonly edidMap = new Uint8Array(256);
  private readonly interrupt: ChipPin;
  private hasMonitor: boolean | undefined;
  private isUp = false;
  private fetchEndsAtUs = Infinity;

  constructor(chip: SimChip, supplies: readonly string[]) {
    super(chip, {
      supplies,
      reset: { pin: 'pd', runsAt: 0, undriven: 0 },
      needsReset: true,
      resetPulseUs: 5000,
    });
    this.interrupt = chip.interrupt();
    const heldIn = (register: number) => () => (this.isRunning ? this.at(register) >> 1 : undefined);
    const ignore = (): void => undefined;
    this.serveRegisters({
      read: (register) => this.read(register),
      write: (register, value) => this.write(register, value),
      stop: () => this.driveInterrupt(),
    });
    this.serveRegisters({
      address: heldIn(0x43),
      read: (offset) => this.edidMap[offset] ?? 0,
      write: ignore,
    });
    this.serveRegisters({ address: heldIn(0x45), read: () => 0, write: ignore });
    this.serveRegisters({
      address: heldIn(0xe1),
      read: (register) => this.dsiRegisters[register] ?? 0,
      write: (register, value) => this.writeDsiMap(register, value),
    });
  }

  private get isOverridden(): boolean {
    const bits = this.chip.compatible === 'adi,adv7535' ? 0x40 : 0xc0;
    return (this.at(OVERRIDE) & bits) === bits;
  }

  override onChange(): void {
    this.finishFetch();
    const isPlugged = this.chip.monitor?.isPlugged;
    if (this.isRunning && this.hasMonitor === !isPlugged) this.raise(EVENTS, 0x80);
    this.hasMonitor = isPlugged;
    this.followPower();
    this.driveInterrupt();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || !this.isUp || !this.receives(input) || !this.suitsMonitor()) return undefined;
    const { mode } = input;
    if (!mode.interlaced && mode.clockKHz <= this.maxClockKHz(input))
      return { mode, format: 'RGB888_1X24', flags: [] };
    this.chip.violation('wrong-video', `the chip cannot send ${formatMode(mode)} at ${mode.clockKHz} kHz`);
    return undefined;
  }

  /** Whether the registers of the input fit the board and the video. */
  protected abstract receives(input: VideoSignal): boolean;

  protected abstract maxClockKHz(input: VideoSignal): number;

  protected override onStop(): void {
    this.registers.set(AT_RESET);
    this.dsiRegisters.fill(0);
    this.followPower();
  }

  protected at(register: number): number {
    return this.registers[register] ?? 0;
  }

  protected writeDsiMap(register: number, value: number): void {
    this.dsiRegisters[register] = value;
  }

  private suitsMonitor(): boolean {
    const { monitor, options } = this.chip;
    const sendsHdmi = (this.at(0xaf) & 0x02) !== 0;
    // A monitor that cannot be asked has to be taken for DVI.
    if (sendsHdmi !== (monitor !== undefined && !options.ddc && isHdmiSink(monitor.edid))) return false;
    const aviSum = this.registers.subarray(0x52, 0x62).reduce((sum, byte) => sum + byte, 0x82);
    return !sendsHdmi || ((this.at(0x44) & 0x10) !== 0 && aviSum % 256 === 0);
  }

  private read(register: number): number {
    this.finishFetch();
    if (register !== SENSE) return this.at(register);
    const canSense = this.isOverridden || this.chip.compatible !== 'adi,adv7535';
    return this.hasMonitor && canSense ? 0xf0 : 0x90;
  }

  private write(register: number, value: number): void {
    this.finishFetch();
    if (register === EVENTS || register === ERRORS) this.registers[register] = this.at(register) & ~value;
    else if (register !== 0x00 && register !== DDC_STATE) this.registers[register] = value;
    if (register === SEGMENT && this.isUp) this.startFetch();
    this.followPower();
  }

  private followPower(): void {
    if (!this.hasMonitor && !this.isOverridden) this.raise(POWER, DOWN);
    const isUp = !(this.at(POWER) & DOWN);
    if (isUp === this.isUp) return;
    this.isUp = isUp;
    if (isUp) {
      this.startFetch();
      return;
    }
    this.registers.set(AT_RESET.subarray(0x00, 0x94), 0x00);
    this.registers.set(AT_RESET.subarray(0xaf, 0xcd), 0xaf);
    this.edidMap.fill(0);
    this.fetchEndsAtUs = Infinity;
  }

  private startFetch(): void {
    this.registers[DDC_STATE] = 0x01;
    this.fetchEndsAtUs = this.chip.options.ddc === 'silent' ? Infinity : this.chip.nowUs + FETCH_US;
  }

  /** A model has no timer, so the end of a fetch shows at the next access or change. */
  private finishFetch(): void {
    const { nowUs, monitor, options } = this.chip;
    if (nowUs < this.fetchEndsAtUs) return;
    this.fetchEndsAtUs = Infinity;
    if (!monitor || !this.hasMonitor || options.ddc === 'error') {
      this.raise(ERRORS, 0x80);
      return;
    }
    const start = this.at(SEGMENT) * 256;
    this.edidMap.fill(0xff).set(monitor.edid.subarray(start, start + 256));
    this.registers[DDC_STATE] = 0x02;
    this.raise(EVENTS, 0x04);
  }

  private raise(register: number, bits: number): void {
    this.registers[register] = this.at(register) | bits;
  }

  private driveInterrupt(): void {
    this.interrupt.drive((this.at(EVENTS) & this.at(0x94)) | (this.at(ERRORS) & this.at(0x95)) ? 1 : 0);
  }
}
