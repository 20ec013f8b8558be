/** A command of the JBT6K74 controller, and its data bytes. */
export type Command = readonly [code: number, ...data: number[]];

const POWER_CONTROL = 0xb0;
const OUTPUT_CONTROL = 0xb8;

export const NO_OPERATION: Command = [0x00];
export const DISPLAY_OFF: Command = [0x28];
export const DISPLAY_ON: Command = [0x29];

export const POWER_UP: readonly Command[] = [
  [POWER_CONTROL, 0x17], // Leave deep standby
  [0xbc, 0x80], // Display mode: RGB input
  [0x3b, 0x00], // Quad rate off
  [POWER_CONTROL, 0x16], // Analogue rails on
  [OUTPUT_CONTROL, 0xff, 0xf9],
  [0x11], // Sleep out
  [0xba, 0x01], // Display mode 1
  [0xbb, 0x00], // Display mode 2
  [0x3a, 0x60], // Pixel format
  [0xbf, 0x10], // Drive system
  [0xb1, 0x56], // Booster operation
  [0xb2, 0x33], // Booster mode
  [0xb3, 0x11], // Booster frequency
  [0xb3, 0x11], // Probably an accident, but the sequence is only known to work with it
  [0xb4, 0x02], // Amplifier and system clock
  [0xb5, 0x2b], // VSC voltage
  [0xb6, 0x40], // VCOM voltage
  [0xb7, 0x03], // External display signals
  [0xb9, 0x04], // DC converter clock
  [0xbd, 0x04], // Analogue switch slew; the chip's default flickers below 72 Hz
  [0xbe, 0x00], // Dummy display
  [0xc0, 0x11], // Wake-up timing, three registers
  [0xc1, 0x11],
  [0xc2, 0x11],
  [0xc3, 0x20, 0x40], // Sleep-entry timing, four registers
  [0xc4, 0x60, 0xc0],
  [0xc5, 0x10, 0x20],
  [0xc6, 0x60, 0xc0],
  [0xc7, 0x55, 0x33], // Gamma, fine 1
  [0xc8, 0x00], // Gamma, fine 2
  [0xc9, 0x00], // Gamma slope
  [0xca, 0x00], // Gamma, blue offset
  [0xec, 0x01, 0xf0], // Horizontal clocks in VGA mode
  [0xcf, 0x02], // Blanking control
  [0xd0, 0x08, 0x04], // Blanking lengths
  [0xd1, 0x01], // CKV on
  [0xd2, 0x00, 0x00], // CKV timing
  [0xd3, 0x0d, 0x0e], // OEV timing
  [0xd4, 0x11, 0xa4], // Analogue switch timing 1
  [0xd5, 0x0e], // Analogue switch timing 2
];

export const POWER_DOWN: readonly Command[] = [
  [OUTPUT_CONTROL, 0x80, 0x02],
  [0x10], // Sleep in
  [POWER_CONTROL, 0x00], // Deep standby
];
