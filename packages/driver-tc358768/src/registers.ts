import type { I2cDevice } from '@firstlight/core';

export const SYSTEM_CONTROL = 0x0002;
export const SOFT_RESET = 0x0001;

export const CONFIGURATION = 0x0004;
export const VSYNC_HIGH = 0x0020;
export const RGB_INPUT_ON = 0x0040;

export const START_DELAY = 0x0006;
export const DATA_FORMAT = 0x0008;
export const FORMAT_RGB888 = 0x0037;

export const PLL_DIVIDERS = 0x0016;
export const PLL_CONTROL = 0x0018;
export const PLL_ON = 0x0203;
export const PLL_OUTPUT_ON = 0x0010;

export const INPUT_CONTROL = 0x0032;
export const HSYNC_HIGH = 0x0001;
export const RESET_POINTERS = 0x4000;
export const STOP_AFTER_FRAME = 0x8000;

export const PIXEL_PACKET_TYPE = 0x0050;
export const PACKET_RGB888 = 0x003e;

/** Zero switches a lane on. The data lanes follow at steps of four. */
export const CLOCK_LANE = 0x0140;
export const FIRST_DATA_LANE = 0x0144;

export const PHY_START = 0x0204;
export const INITIAL_IDLE = 0x0210;
export const LOW_POWER_PULSE = 0x0214;
export const CLOCK_HEADER = 0x0218;
export const CLOCK_TRAIL = 0x021c;
export const DATA_HEADER = 0x0220;
export const WAKE_UP = 0x0224;
export const CLOCK_POST = 0x0228;
export const DATA_TRAIL = 0x022c;
export const LANE_REGULATORS = 0x0234;
export const CONTINUOUS_CLOCK = 0x0238;
export const TURN_AROUND = 0x023c;

/** The DSI control register is read-only, and is edited through this one. */
export const CONTROL_EDIT = 0x0500;
export const SET_BITS = 0xa3000000;
export const CLEAR_BITS = 0xc3000000;
export const CONTROL_NO_EOT = 0x0001;
export const CONTROL_LANES = 0x0006;
export const CONTROL_CONTINUOUS_CLOCK = 0x0020;
export const CONTROL_HIGH_SPEED = 0x0080;
export const CONTROL_NOT_DSI = 0x8000;

export const DSI_START = 0x0518;

export const COMMAND_SEND = 0x0600;
export const COMMAND_TYPE = 0x0602;
export const SHORT_PACKET = 0x1000;
export const LONG_PACKET = 0x4000;
export const COMMAND_LENGTH = 0x0604;
export const COMMAND_DATA = 0x0610;

export const EVENT_MODE = 0x0620;
export const VSYNC_WIDTH = 0x0622;
export const VBACK_PORCH = 0x0624;
export const VACTIVE = 0x0626;
export const HSYNC_WIDTH = 0x0628;
export const HBACK_PORCH = 0x062a;
export const HACTIVE = 0x062c;

function highByteFirst(word: number): number[] {
  return [(word >>> 8) & 0xff, word & 0xff];
}

/** Addresses have 16 bits. So do the registers, except for those of 32 in the middle, whose low half goes first. */
export class Registers {
  constructor(private readonly i2c: I2cDevice) {}

  write(register: number, value: number): Promise<void> {
    const isWide = register >= 0x0100 && register < 0x0600;
    return this.i2c.write([register, value, ...(isWide ? [value >>> 16] : [])].flatMap(highByteFirst));
  }

  /** For registers of 16 bits, as is `update`. */
  async read(register: number): Promise<number> {
    const [high = 0, low = 0] = await this.i2c.read(highByteFirst(register), 2);
    return (high << 8) | low;
  }

  async update(register: number, bits: number, areSet: boolean): Promise<void> {
    const before = await this.read(register);
    const after = areSet ? before | bits : before & ~bits;
    if (after !== before) await this.write(register, after);
  }
}
