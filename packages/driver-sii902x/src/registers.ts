/** Ten bytes: clock, refresh rate, width, height, input bus and input colours. */
export const VIDEO_MODE = 0x00;
/** Clock ratio 1, 24 bits, falling edge, no pixel repetition. */
export const INPUT_BUS = 0x60;
export const INPUT_RGB_AUTO_RANGE = 0x00;

export const AVI_INFOFRAME = 0x0c;

export const SYSTEM_CONTROL = 0x1a;
export const OUTPUT_OFF = 0x10;
export const DDC_REQUEST = 0x04;
export const DDC_GRANTED = 0x02;
export const OUTPUT_HDMI = 0x01;

export const CHIP_ID = 0x1b;
export const SII9022_ID = 0xb0;

export const POWER = 0x1e;
export const POWER_STATE = 0x03;
export const FULLY_ON = 0x00;

export const INTERRUPT_ENABLE = 0x3c;
/** Writing an event's bit clears it. */
export const INTERRUPT_STATUS = 0x3d;
export const HOTPLUG_EVENT = 0x01;
export const CABLE_PRESENT = 0x04;

/** After a reset, the registers above exist only once this one is 0. */
export const REGISTER_SET = 0xc7;
