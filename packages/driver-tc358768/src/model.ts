import { type DsiFlag, hex } from '@firstlight/core';
import { BaseModel, type ChipRail, expectDelay, type SimChip, type VideoSignal } from '@firstlight/host-sim';
import { expectAccess } from './model-registers.js';

const CONFIGURATION = 0x0004;
const PLL_CONTROL = 0x0018;
const INPUT_CONTROL = 0x0032;
const DSI_CONTROL = 0x040c;
const COMMAND_SEND = 0x0600;

/** The coarsest step of the PLL, with a reference just short of 8 MHz, is 1.6%. */
const RATE_TOLERANCE = 0.02;

/**
 * Options: `resetValues`, by register, for bits that a driver has to leave alone; and `busyReads`, how often a
 * message still reads as unsent.
 */
export default class Tc358768Model extends BaseModel {
  readonly registers = new Map<number, number>();
  private readonly refclk: ChipRail & { readonly rateHz: number | undefined };
  private pointer = 0;
  private pllOnAtUs = Infinity;
  private busyReads = 0;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vddc', 'vddmipi', 'vddio'],
      clocks: ['refclk'],
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 200,
      startToListenUs: 1000,
    });
    this.refclk = chip.referenceClock('refclk');
    this.clear();
    this.serveI2c({ write: (bytes) => this.receive(bytes), read: (length) => this.answer(length) });
  }

  get isDsiLinkUp(): boolean {
    const isStarted = this.get(0x0204) === 1 && this.get(0x0518) === 1 && !this.has(DSI_CONTROL, 15);
    return this.refclk.isOn && this.has(PLL_CONTROL, 0) && this.has(PLL_CONTROL, 4) && isStarted;
  }

  protected override onStop(): void {
    this.clear();
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const isPassing =
      this.has(CONFIGURATION, 6) && !this.has(INPUT_CONTROL, 15) && !this.has(INPUT_CONTROL, 14);
    if (!input || !this.isDsiLinkUp || !isPassing) return undefined;
    const { mode } = input;
    const { lanes } = this;
    const mismatches = {
      size: this.get(0x062c) !== 3 * mode.hactive || this.get(0x0626) !== mode.vactive,
      'hsync polarity': this.has(INPUT_CONTROL, 0) !== (mode.hsync === 'high'),
      'vsync polarity': this.has(CONFIGURATION, 5) !== (mode.vsync === 'high'),
      'pixel clock': Math.abs((this.rateBps * lanes) / 24 / (mode.clockKHz * 1000) - 1) > RATE_TOLERANCE,
      'pixel format': this.get(0x0008) !== 0x37 || this.get(0x0050) !== 0x3e,
    };
    const [wrong] = Object.entries(mismatches).find(([, differs]) => differs) ?? [];
    if (wrong !== undefined) {
      this.chip.violation('wrong-video', `the ${wrong} that it is set up for does not suit its input`);
      return undefined;
    }
    const flags: DsiFlag[] = ['video'];
    if (this.get(0x0620) === 0) flags.push('sync-pulse');
    if (this.has(DSI_CONTROL, 0)) flags.push('no-eot');
    return { mode, format: 'RGB888_1X24', flags: [], dsi: { lanes, format: 'RGB888', flags } };
  }

  private get lanes(): number {
    return ((this.get(DSI_CONTROL) >> 1) & 3) + 1;
  }

  private get pllInputHz(): number {
    return (this.refclk.rateHz ?? 0) / ((this.get(0x0016) >> 12) + 1);
  }

  private get pllDivider(): number {
    return 2 ** ((this.get(PLL_CONTROL) >> 10) & 3);
  }

  private get rateBps(): number {
    return (this.pllInputHz * ((this.get(0x0016) & 0x1ff) + 1)) / this.pllDivider;
  }

  private get(register: number): number {
    return this.registers.get(register) ?? 0;
  }

  private has(register: number, bit: number): boolean {
    return ((this.get(register) >> bit) & 1) === 1;
  }

  private clear(kept: readonly number[] = []): void {
    const presets = Object.entries(this.chip.options.resetValues ?? {}).map(
      ([register, value]) => [Number(register), Number(value)] as const,
    );
    const survivors = kept.map((register) => [register, this.get(register)] as const);
    this.registers.clear();
    this.registers.set(DSI_CONTROL, 0x8000);
    for (const [register, value] of [...presets, ...survivors]) this.registers.set(register, value);
    this.busyReads = 0;
  }

  private receive(bytes: Uint8Array): void {
    const half = (index: number): number => (bytes[index] ?? 0) * 0x100 + (bytes[index + 1] ?? 0);
    this.pointer = half(0);
    if (bytes.length !== 2 && expectAccess(this.chip, 'write', this.pointer, bytes.length - 2))
      this.write(this.pointer, half(4) * 0x10000 + half(2));
  }

  private answer(length: number): number[] {
    const register = this.pointer;
    if (!expectAccess(this.chip, 'read', register, length)) return [];
    const value = register === COMMAND_SEND ? Number(this.busyReads > 0) : this.get(register);
    if (register === COMMAND_SEND && this.busyReads > 0) this.busyReads--;
    return [value >>> 8, value, value >>> 24, value >>> 16].map((byte) => byte & 0xff);
  }

  private write(register: number, value: number): void {
    const { chip } = this;
    const [wasLinkUp, wasPllOn] = [this.isDsiLinkUp, this.has(PLL_CONTROL, 0)];
    if (this.busyReads > 0 && register >= 0x0602 && register <= 0x0616)
      chip.violation('wrong-order', 'a DSI message was overwritten before it had left');
    this.registers.set(register, value);

    if (register === 0x0002 && value & 1) this.clear([CONFIGURATION, INPUT_CONTROL]);
    if (register === PLL_CONTROL) this.checkPll(wasPllOn);
    if (register === 0x0500) this.editControl(value >>> 24, value & 0xffff);
    if (register === COMMAND_SEND && value & 1) this.send();
    if (this.isDsiLinkUp && !wasLinkUp) this.checkLanes();
  }

  private checkPll(wasOn: boolean): void {
    const { chip } = this;
    if (!this.has(PLL_CONTROL, 0)) return;
    if (!wasOn) this.pllOnAtUs = chip.nowUs;
    if (this.has(PLL_CONTROL, 4))
      expectDelay(chip, "the PLL's output went on after the PLL", chip.nowUs - this.pllOnAtUs, 1000);
    const oscillatorHz = Math.round(this.rateBps * this.pllDivider);
    if (this.pllInputHz < 4e6) chip.violation('bad-pll', "the PLL's input is below 4 MHz");
    if (oscillatorHz < 500e6 || oscillatorHz >= 1000e6)
      chip.violation('bad-pll', `${Math.round(this.rateBps)} bit/s is outside the PLL's chosen range`);
  }

  private editControl(operation: number, bits: number): void {
    if (operation === 0xa3) this.registers.set(DSI_CONTROL, this.get(DSI_CONTROL) | bits);
    else if (operation === 0xc3) this.registers.set(DSI_CONTROL, this.get(DSI_CONTROL) & ~bits);
    else this.chip.violation('bad-frame', `${hex(operation)} is no edit of the control register`);
  }

  private checkLanes(): void {
    const { lanes } = this;
    // The clock lane, then the four data lanes.
    const areRight = [0, 1, 2, 3, 4].every((lane) => {
      const isUsed = lane <= lanes;
      return (this.registers.get(0x0140 + 4 * lane) === 0) === isUsed && this.has(0x0234, lane) === isUsed;
    });
    if (!areRight)
      this.chip.violation('wrong-lanes', `the lanes that are on are not the ${lanes} that it sends on`);
  }

  private send(): void {
    const { chip } = this;
    const [mark, type] = [this.get(0x0602) >> 8, this.get(0x0602) & 0xff];
    // The low four bits of a type tell a long packet, and the bits above them how much of a short write is used.
    const isLong = (type & 0x0f) >= 0x09;
    const shortLength = { 0x03: type >> 4, 0x05: (type >> 4) + 1 }[type & 0x0f] ?? 2;
    const length = isLong ? this.get(0x0604) : shortLength;
    if (!this.isDsiLinkUp) {
      chip.violation('wrong-order', 'a DSI message was sent while the link is down');
    } else if (length > 8 || mark !== (isLong ? 0x40 : 0x10)) {
      chip.violation(
        'bad-frame',
        `a packet of type ${hex(type)} is marked ${hex(mark)}, with ${length} bytes`,
      );
    } else {
      const byteAt = (index: number): number => (this.get(0x0610 + (index & ~1)) >> (8 * (index & 1))) & 0xff;
      this.busyReads = Number(chip.options.busyReads ?? 0);
      chip.sendDsi({ type, write: Array.from({ length }, (_, index) => byteAt(index)) });
    }
  }
}
