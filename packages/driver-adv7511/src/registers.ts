import type { RegisterMap } from '@firstlight/core';

/** One transaction. Further values go to the registers that follow. */
export type Write = readonly [register: number, ...values: number[]];

export async function writeAll(registers: RegisterMap, writes: readonly Write[]): Promise<void> {
  for (const [register, ...values] of writes) await registers.write(register, ...values);
}

// The main map, as far as all parts share it.

export const REVISION = 0x00;

export const POWER = 0x41;
export const POWERED_UP = 0x10;
export const POWERED_DOWN = 0x50;

export const SENSE = 0x42;
export const HOTPLUG_PIN_HIGH = 0x40;

/** These three hold the other maps' addresses, shifted left by one. */
export const EDID_MAP_ADDRESS = 0x43;
export const PACKET_MAP_ADDRESS = 0x45;
export const CEC_MAP_ADDRESS = 0xe1;

export const PACKETS_SENT = 0x44;
export const SEND_AVI_INFOFRAME = 0x10;

/** Version, length, checksum and 13 data bytes. */
export const AVI_INFOFRAME = 0x52;

export const EVENT_ENABLE = 0x94;
export const ERROR_ENABLE = 0x95;
/** In this register and the next, writing a bit clears it. */
export const EVENTS = 0x96;
export const HOTPLUG_CHANGED = 0x80;
export const EDID_READY = 0x04;
export const ERRORS = 0x97;
export const DDC_ERROR = 0x80;

export const OUTPUT_MODE = 0xaf;
export const OUTPUT_HDMI = 0x16;
export const OUTPUT_DVI = 0x14;

export const EDID_SEGMENT = 0xc4;
export const DDC_STATE = 0xc8;
export const DDC_IDLE = 0x02;

export const HOTPLUG_OVERRIDE = 0xd6;

export const CEC_POWER = 0xe2;
export const CEC_POWERED_DOWN = 0x01;
