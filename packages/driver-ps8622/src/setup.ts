/** Page p answers at the node's address plus p. */
export type Write = readonly [page: number, register: number, value: number];

export const LAST_PAGE = 4;

export interface Settings {
  /** The most that the chip has. */
  readonly maxLanes: number;
  readonly lanes: number;
  /** Absent where the board dims the backlight. */
  readonly brightness: number | undefined;
}

const ENHANCED_FRAMING = 0x80;

function inPage(page: number, ...writes: (readonly [register: number, value: number])[]): Write[] {
  return writes.map(([register, value]) => [page, register, value]);
}

export function brightnessWrite(brightness: number): Write {
  return [1, 0xa7, brightness];
}

/** The whole set-up, in order. Most of these registers are known only by what the group does. */
export function setupWrites({ maxLanes, lanes, brightness }: Settings): Write[] {
  return [
    // HPD low, so that the source leaves the link alone.
    [2, 0xa1, 0x01],
    // Trim of the internal 1.2 V.
    [4, 0x14, 0x01],
    // Spread spectrum of the oscillator.
    ...inPage(4, [0xe3, 0x20], [0xe2, 0x80]),
    // Clock recovery of the receiver.
    ...inPage(4, [0x8a, 0x0c], [0x89, 0x08], [0x71, 0x2d], [0x7d, 0x07], [0x7b, 0x00]),
    ...inPage(4, [0x7a, 0xfd], [0xc0, 0x12], [0xc1, 0x92], [0xc2, 0x1c], [0x32, 0x80]),
    // LVDS swing, and the drive of the pins.
    ...inPage(4, [0x00, 0xb0], [0x15, 0x40]),
    // Calibration of the oscillator.
    [4, 0x54, 0x10],
    // DisplayPort lanes: the most, and those in use.
    ...inPage(1, [0x02, ENHANCED_FRAMING | maxLanes], [0x21, ENHANCED_FRAMING | lanes]),
    // HPD, the source of the PWM, and timing tolerance.
    ...inPage(0, [0x52, 0x20], [0xf1, 0x03], [0x62, 0x41], [0xf6, 0x01], [0x77, 0x06], [0x4c, 0x04]),
    // What the source reads as the chip's identity: maker, "D2SLV5", revision.
    ...inPage(1, [0xc0, 0x00], [0xc1, 0x1c], [0xc2, 0xf8]),
    ...inPage(1, [0xc3, 0x44], [0xc4, 0x32], [0xc5, 0x53], [0xc6, 0x4c], [0xc7, 0x56], [0xc8, 0x35]),
    ...inPage(1, [0xca, 0x01], [0xcb, 0x05]),
    // The board's PWM, or the chip's own.
    ...(brightness === undefined
      ? inPage(1, [0xa5, 0x80])
      : [...inPage(1, [0xa5, 0xa0]), brightnessWrite(brightness)]),
    // 18 bits on one LVDS link.
    [1, 0xcc, 0x13],
    // Spread spectrum of the LVDS clock: on, by 1 % either way.
    [2, 0xb1, 0x20],
    [4, 0x10, 0x16],
    // The switch of the internal clock.
    ...inPage(4, [0x59, 0x60], [0x54, 0x14]),
    // HPD high: the source may train the link.
    [2, 0xa1, 0x91],
  ];
}
