/** The chip's registers. A name that ends in 16 is two of them, low byte first. */
export const Register = {
  clock: 0x0a,
  pllEnable: 0x0d,
  dsiLanes: 0x10,
  dsiClock: 0x12,
  hactive16: 0x20,
  vactive16: 0x24,
  hsyncLen16: 0x2c,
  vsyncLen16: 0x30,
  hbackPorch: 0x34,
  vbackPorch: 0x36,
  hfrontPorch: 0x38,
  vfrontPorch: 0x3a,
  laneMap: 0x59,
  stream: 0x5a,
  pixelFormat: 0x5b,
  hpd: 0x5c,
  pinLevels: 0x5e,
  pinFunctions: 0x5f,
  auxWriteData: 0x64,
  /** Three bytes, high byte first. The length follows. */
  auxAddress: 0x74,
  auxLength: 0x77,
  auxCommand: 0x78,
  auxReadData: 0x79,
  dpLanes: 0x93,
  dpRate: 0x94,
  training: 0x95,
  link: 0x96,
  pwmDivider: 0xa0,
  pwmScale16: 0xa1,
  pwmDuty16: 0xa3,
  pwmControl: 0xa5,
  interruptEnable: 0xe0,
  hpdInterrupts: 0xe6,
  auxStatus: 0xf4,
  hpdEvents: 0xf5,
} as const;

export const ClockBits = { pllLocked: 0x80, code: 0x0e, fromDsi: 0x01 } as const;
export const Stream = { polarities: 0xf0, videoOn: 0x08 } as const;
export const Hpd = { level: 0x10, ignored: 0x01 } as const;

/** Low byte first. */
export function word(value: number): [low: number, high: number] {
  return [value & 0xff, value >> 8];
}
