import {
  type DisplayInfo,
  type Driver,
  type Gpio,
  inject,
  injectable,
  type Mode,
  Need,
  type SpiDevice,
} from '@firstlight/core';

const MODE: Mode = {
  clockKHz: 6500,
  hactive: 320,
  hfrontPorch: 20,
  hsyncLen: 2,
  hbackPorch: 68,
  vactive: 240,
  vfrontPorch: 4,
  vsyncLen: 2,
  vbackPorch: 18,
  hsync: 'low',
  vsync: 'low',
  preferred: true,
};

/** The first byte of a frame. */
const SELECT_REGISTER = 0x70;
const WRITE_VALUE = 0x72;

/** Register and value. This is the one known sequence, and it comes without names. */
// prettier-ignore
const SET_UP: readonly (readonly [number, number])[] = [
  [0x01, 0x6300], [0x02, 0x0200], [0x03, 0x0177], [0x04, 0x04c7], [0x05, 0xffc0], [0x06, 0xe806],
  [0x0a, 0x4008], [0x0b, 0x0000], [0x0d, 0x0030], [0x0e, 0x2800], [0x0f, 0x0000], [0x16, 0x9f80],
  [0x17, 0x0a0f], [0x1e, 0x00c1], [0x30, 0x0300], [0x31, 0x0007], [0x32, 0x0000], [0x33, 0x0000],
  [0x34, 0x0707], [0x35, 0x0004], [0x36, 0x0302], [0x37, 0x0202], [0x3a, 0x0a0d], [0x3b, 0x0806],
];

/** LG.Philips LB035Q02: 320x240, set up once over SPI, in the mode that the device tree gives. */
@injectable()
export default class Lb035q02 implements Driver {
  readonly display: DisplayInfo = {
    widthMm: 70,
    heightMm: 53,
    busFlags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-posedge'],
  };

  private isShowing = false;

  constructor(
    @inject(Need.spi) private readonly spi: SpiDevice,
    @inject(Need.gpio('enable')) private readonly enableLine: Gpio,
  ) {}

  async probe(): Promise<void> {
    await this.enableLine.output(0);
    for (const [register, value] of SET_UP) await this.write(register, value);
  }

  modes(): Mode[] {
    return [MODE];
  }

  async enable(): Promise<void> {
    await this.enableLine.set(1);
    this.isShowing = true;
  }

  async disable(): Promise<void> {
    await this.enableLine.set(0);
    this.isShowing = false;
  }

  /** A second chance, if `disable` failed. */
  async postDisable(): Promise<void> {
    if (this.isShowing) await this.disable();
  }

  /** Two transfers, because chip select has to go inactive between the frames. */
  private async write(register: number, value: number): Promise<void> {
    await this.spi.write(8, [SELECT_REGISTER, 0, register]);
    await this.spi.write(8, [WRITE_VALUE, value >> 8, value & 0xff]);
  }
}
