import { RegisterMap } from '@firstlight/core';

/** Four bytes: the maker, the part, and the revision in the top four bits. */
export const ID = 0x00;

export const RESETS = 0x04;
export const REFERENCE_RESET = 0x20;
export const VIDEO_RESET = 0x08;
export const HDCP_RESET = 0x01;

export const CLOCK_POWER = 0x05;
export const TRANSMIT_CLOCK_DOWN = 0x01;

export const EVENTS = 0x06;
export const EVENT_MASK = 0x09;
export const EVENTS_TO_CLEAR = 0x0c;
/** In each of those three. */
export const HOTPLUG = 0x01;

export const STATUS = 0x0e;
export const INTERRUPT_ACTIVE = 0x80;
export const HOTPLUG_PIN_HIGH = 0x40;
export const CLEAR_EVENTS = 0x01;

/** Registers below 0x30 are the same in both banks. */
export const GATES = 0x0f;
export const REFERENCE_CLOCK_OFF = 0x40;
export const TRANSMIT_CLOCK_OFF = 0x10;
export const BANK_1 = 0x01;

export const OUTPUT_STAGE = 0x61;
export const STAGE_DOWN = 0x20;
export const STAGE_RESET = 0x10;

export const TRANSMIT_PLL = 0x62;
export const TRANSMIT_PLL_FAST = 0x80;
export const TRANSMIT_PLL_DOWN = 0x44;
export const TRANSMIT_PLL_SLOW = 0x10;
export const TRANSMIT_PLL_RUNS = 0x08;
export const IT6610_TRANSMIT_PLL_ON = 0x01;

export const INPUT_PLL = 0x64;
export const INPUT_PLL_FAST = 0x80;
export const INPUT_PLL_DOWN = 0x40;
export const INPUT_PLL_SLOW = 0x08;
export const INPUT_PLL_RUNS = 0x04;
export const IT66121_INPUT_PLL_SLOW = 0x01;

export const IT66121_PLL_RANGE = 0x68;
export const IT66121_RANGE_SLOW = 0x10;

export const INPUT_FORMAT = 0x70;
export const BOTH_CLOCK_EDGES = 0x04;
export const COLOUR_CONVERSION = 0x72;

export const HDMI_MODE = 0xc0;
export const MUTE = 0xc1;
export const MUTED = 0x01;
export const CONTROL_PACKET = 0xc6;
export const AVI_PACKET = 0xcd;
export const SEND_IN_EACH_FRAME = 0x03;

/** In bank 1: data bytes 1 to 5, the checksum, and data bytes 6 to 13. */
export const AVI_INFOFRAME = 0x58;

/** Some bits act when they are written, so a change is always written. */
export class Registers extends RegisterMap {
  async change(register: number, { set = 0, clear = 0 }: { set?: number; clear?: number }): Promise<void> {
    await this.write(register, ((await this.read(register)) & ~clear) | set);
  }
}
