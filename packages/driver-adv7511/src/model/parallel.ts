import type { Mode } from '@firstlight/core';
import type { SimChip, VideoSignal } from '@firstlight/host-sim';
import { fitsRefresh, holds, TransmitterModel } from './transmitter.js';

const FIXED = { 0x98: 0x03, 0x9a: 0xe0, 0x9c: 0x30, 0x9d: 0x61, 0xa2: 0xa4, 0xa3: 0xa4, 0xe0: 0xd0, 0xf9: 0 };
const YUV_MATRIX = Buffer.from('c73404ad00001c1b1ddc04ad1f240135000004ad087c1b77', 'hex');

/** ADV7511, ADV7511W and ADV7513. The tree says how the input is wired, and the registers have to say the same. */
export class ParallelModel extends TransmitterModel {
  constructor(chip: SimChip) {
    super(chip, ['avdd', 'dvdd', 'pvdd', 'bgvdd', 'dvdd-3v']);
  }

  protected maxClockKHz(): number {
    return 165_000;
  }

  protected receives({ mode }: VideoSignal): boolean {
    return (
      holds(this.registers, FIXED) &&
      this.fitsBus() &&
      this.makesRgb() &&
      fitsRefresh(this.at(0xfb) >> 1, mode) &&
      (!this.chip.node.has('adi,embedded-sync') || this.placesSyncs(mode))
    );
  }

  private fitsBus(): boolean {
    const { node } = this.chip;
    const clock = node.string('adi,input-clock')?.replace(/^dd$/, 'ddr');
    const is422 = node.string('adi,input-colorspace') === 'yuv422';
    const id = this.at(0x15) & 0x0f;
    const fitsId = is422
      ? clock === ['1x', '2x', undefined, 'ddr'][(id - 1) >> 1] &&
        (id % 2 === 0) === node.has('adi,embedded-sync')
      : id === (clock === 'ddr' ? 5 : 0);
    const depth = [undefined, 10, 12, 8][(this.at(0x16) >> 4) & 3];
    const style = [undefined, 2, 1, 3][(this.at(0x16) >> 2) & 3];
    const justification = ['evenly', 'right', 'left'][(this.at(0x48) >> 3) & 3];
    const isPlain = !is422 && clock === '1x';
    return (
      fitsId &&
      depth === node.u32('adi,input-depth') &&
      style === (isPlain ? 1 : node.u32('adi,input-style')) &&
      justification === (isPlain ? 'left' : node.string('adi,input-justification'))
    );
  }

  private makesRgb(): boolean {
    if (this.chip.node.string('adi,input-colorspace') === 'rgb') return !(this.at(0x18) & 0x80);
    return YUV_MATRIX.equals(this.registers.subarray(0x18, 0x30));
  }

  /** Four fields of 10 bits lie in 0x30 to 0x34. */
  private placesSyncs(mode: Mode): boolean {
    const packed = Buffer.from(this.registers.subarray(0x30, 0x35)).readUIntBE(0, 5);
    const field = (index: number): number => Math.floor(packed / 1024 ** (3 - index)) % 1024;
    return (
      (this.at(0xfa) >> 5) * 1024 + field(0) === mode.hfrontPorch &&
      field(1) === mode.hsyncLen &&
      field(2) - 1 === mode.vfrontPorch &&
      field(3) === mode.vsyncLen &&
      !(this.at(0x17) & 0x20) === (mode.hsync === 'high') &&
      !(this.at(0x17) & 0x40) === (mode.vsync === 'high')
    );
  }
}
