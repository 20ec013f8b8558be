// What the files of a new package agree on.

export const MADE_UP = "// These figures are made up. Put in the datasheet's before this drives a real chip.";

export const WAITS = 'const POWER_SETTLE_MS = 10;\nconst RESET_RECOVERY_MS = 5;';

export const TIMING = `clockKHz: 33_260,
hactive: 800,
hfrontPorch: 40,
hsyncLen: 128,
hbackPorch: 88,
vactive: 480,
vfrontPorch: 10,
vsyncLen: 2,
vbackPorch: 33,
hsync: 'low',
vsync: 'low',`;

export const DISPLAY = "{ widthMm: 108, heightMm: 65, busFormats: ['RGB888_1X24'] }";

export const I2C_ADDRESS = 0x2c;

export const DSI_LANES = 2;

export const DSI_SETTINGS = `lanes: ${DSI_LANES}, format: 'RGB888', flags: ['video', 'burst']`;
