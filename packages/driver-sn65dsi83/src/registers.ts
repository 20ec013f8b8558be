/** The chip's registers. A name that ends in 16 is two of them, low byte first. */
export const Register = {
  softReset: 0x09,
  lvdsClock: 0x0a,
  clockDivider: 0x0b,
  pllEnable: 0x0d,
  dsiLanes: 0x10,
  dsiEqualisation: 0x11,
  dsiClock: 0x12,
  lvdsFormat: 0x18,
  lvdsSwing: 0x19,
  lvdsLanes: 0x1a,
  lvdsCommonMode: 0x1b,
  hactive16: 0x20,
  vactive16: 0x24,
  syncDelay16: 0x28,
  hsyncLen16: 0x2c,
  vsyncLen16: 0x30,
  hbackPorch: 0x34,
  vbackPorch: 0x36,
  hfrontPorch: 0x38,
  vfrontPorch: 0x3a,
  testPattern: 0x3c,
  errors: 0xe5,
} as const;

export const LvdsClock = { pllLocked: 0x80, fromDsi: 0x01 } as const;

export const LvdsFormat = {
  deLow: 0x80,
  hsyncLow: 0x40,
  vsyncLow: 0x20,
  singleLink: 0x10,
  a24Bit: 0x08,
  b24Bit: 0x04,
  aJeida: 0x02,
  bJeida: 0x01,
} as const;

export const LvdsLanes = { swap: 0x40, a200Ohms: 0x02, b200Ohms: 0x01 } as const;

/** One DSI channel, with the reserved bits as after reset. */
export const SINGLE_DSI_CHANNEL = 0x26;

/** The bits of `Register.errors`. Writing one clears it. */
export const ERRORS = new Map([
  [0x80, 'sync'],
  [0x40, 'CRC'],
  [0x20, 'uncorrectable ECC'],
  [0x10, 'corrected ECC'],
  [0x08, 'low-level protocol'],
  [0x04, 'start of transmission'],
  [0x01, 'PLL unlocked'],
]);
