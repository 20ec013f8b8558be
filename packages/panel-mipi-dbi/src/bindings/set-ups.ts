// The makers' values, as Linux 6.12's drivers, Raspberry Pi's overlays and the TFT_eSPI library put them on the wire.
// A bare 36 stands for the address mode in use. Commands from b0 up set power, timing and gamma, and differ by chip.

const ILI9341_POWER_ADAFRUIT = `cf 00 c1 30; ed 64 03 12 81; e8 85 00 78; cb 39 2c 00 34 02; f7 20; ea 00 00;
  c0 23; c1 10; c5 3e 28; c7 86`;
const ILI9341_GAMMA_ADAFRUIT = `e0 0f 31 2b 0c 0e 08 4e f1 37 07 10 03 0e 09 00;
  e1 00 0e 14 03 11 07 31 c1 48 08 0f 0c 31 36 0f`;
const ILI9341_POWER_MULTI_INNO = `cf 00 83 30; ed 64 03 12 81; e8 85 01 79; cb 39 2c 00 34 02; f7 20; ea 00 00;
  c0 26; c1 11; c5 35 3e; c7 be`;

const ILI9486_START = `b0 00; 11; wait 250`;
const ILI9486_PANEL = `c2 44; c5 00 00 00 00; e0 0f 1f 1c 0c 0f 08 48 98 37 0a 13 04 11 0d 00;
  e1 0f 32 2e 0b 0d 05 47 75 37 06 10 03 24 20 00; e2 0f 32 2e 0b 0d 05 47 75 37 06 10 03 24 20 00`;

const ST7735R_START = `wait 150; 11; wait 500; b1 01 2c 2d; b2 01 2c 2d; b3 01 2c 2d 01 2c 2d; b4 07;
  c0 a2 02 84; c1 c5; c2 0a 00; c3 8a 2a; c4 8a ee; c5 0e; 20`;

const HX8357D_START = `b9 ff 83 57; wait 150; b3 00 00 06 06; b6 25; b0 68; cc 05; b1 00 15 1c 1c 83 aa;
  c0 50 50 01 3c 1e 08; b4 02 40 00 2a 2a 0d 78;
  e0 02 0a 11 1d 23 35 41 4b 4b 42 3a 27 1b 08 09 03 02 0a 11 1d 23 35 41 4b 4b 42 3a 27 1b 08 09 03 00 01`;
const HX8357D_END = `35 00; 44 00 02; 11; wait 150; 29; wait 5; 36`;

export const GAMMA = {
  ili9341: `e0 1f 1a 18 0a 0f 06 45 87 32 0a 07 02 07 05 00; e1 00 25 27 05 10 09 3a 78 4d 05 18 0d 38 3a 1f`,
  st7735r: `e0 0f 1a 0f 18 2f 28 20 22 1f 1b 23 37 00 07 02 10; e1 0f 1b 0f 17 33 2c 29 2e 30 30 39 3f 00 07 03 10`,
  jdT18003: `e0 02 1c 07 12 37 32 29 2d 29 25 2b 39 00 01 03 10; e1 03 1d 07 06 2e 2c 29 2d 2e 2e 37 3f 00 00 02 10`,
  st7789v: `e0 d0 05 0a 09 08 05 2e 44 45 0f 17 16 2b 33; e1 d0 05 0a 09 08 05 2e 43 45 0f 16 16 2b 33`,
};

/** These follow a soft reset and its wait. */
export const NAMED = {
  yx240qv29: `28; ${ILI9341_POWER_ADAFRUIT}; 3a 05; b1 00 1b; f2 00; 26 01; ${ILI9341_GAMMA_ADAFRUIT};
    b7 07; b6 08 82 27 00; 11; wait 100; 29; wait 100; 36`,
  mi0283qt: `28; ${ILI9341_POWER_MULTI_INNO}; 3a 05; b1 00 1b; f2 08; 26 01; ${GAMMA.ili9341};
    b7 07; b6 0a 82 27 00; 11; wait 100; 29; wait 100; 36`,
  ili9486: `${ILI9486_START}; 3a 55; ${ILI9486_PANEL}; 29; wait 100; 36`,
  st7735r: `${ST7735R_START}; 36; 3a 05; ${GAMMA.jdT18003}; 29; wait 100; 13; wait 20`,
  hx8357d: `${HX8357D_START}; 3a 05; ${HX8357D_END}`,
  ili9163: `26 04; f2 00; b1 0a 14; c0 0a 00; c1 02; c5 2f 3e; c7 40; 3a 05; 11; wait 100; 29; wait 100; 36`,
};

/** These follow the reset pulse and its wait. */
export const FBTFT = {
  ili9340: `ef 03 80 02; ${ILI9341_POWER_ADAFRUIT}; 3a 55; b1 00 18; b6 08 82 27; f2 00; 26 01;
    ${ILI9341_GAMMA_ADAFRUIT}; 11; wait 120; 29; 36`,
  ili9341: `01; wait 5; 28; ${ILI9341_POWER_MULTI_INNO}; 3a 55; b1 00 1b; 26 01; b7 07; b6 0a 82 27 00;
    11; wait 100; 29; wait 20; 36`,
  ili9486: `${ILI9486_START}; 3a 55; ${ILI9486_PANEL}; 11; 29; 36`,
  /** Over its own SPI pins the chip has no RGB565. */
  ili9486Direct: `${ILI9486_START}; 3a 66; ${ILI9486_PANEL}; 11; 29; 36`,
  st7735r: `01; ${ST7735R_START}; 3a 05; 29; wait 100; 13; wait 10; 36`,
  st7789v: `11; wait 120; 3a 05; b2 05 05 00 33 33; b7 75; c2 01 ff; c3 13; c4 20; bb 22; c5 20; d0 a4 a1;
    29; 21; 36`,
  hx8357d: `01; wait 5; ${HX8357D_START}; 3a 55; 36 c0; ${HX8357D_END}`,
  ili9163: `01; wait 500; 11; wait 5; 3a 05; 26 02; 13; b6 ff 06; b1 08 02; b4 07; c0 0a 02; c1 02; c5 50 63;
    c7 00; 2a 00 00 00 80; 2b 00 00 00 80; 29; 2c; 36; 2c`,
};

/** For chips that Linux has no driver for. */
export const PLAIN = {
  ili9488: `e0 00 03 09 08 16 0a 3f 78 4c 09 0a 08 16 1a 0f; e1 00 16 19 03 0f 05 32 45 46 04 0e 0d 35 37 0f;
    c0 17 15; c1 41; c5 00 12 80; 36 48; 3a 66; b0 00; b1 a0; b4 02; b6 02 02 3b; b7 c6; f7 a9 51 2c 82;
    11; wait 120; 29; wait 25`,
  /** The pairs of f0 unlock and lock the maker's commands. */
  st7796: `wait 120; 01; wait 120; 11; wait 120; f0 c3; f0 96; 36 48; 3a 55; b4 01; b6 80 02 3b;
    e8 40 8a 00 00 29 19 a5 33; c1 06; c2 a7; c5 18; wait 120; e0 f0 09 0b 06 04 15 2f 54 42 3c 17 14 18 1b;
    e1 e0 09 0b 06 04 03 2b 43 42 3b 16 14 17 1b; wait 120; f0 3c; f0 69; wait 120; 29`,
  gc9a01: `11; wait 120; ef; eb 14; fe; ef; eb 14; 84 40; 85 ff; 86 ff; 87 ff; 88 0a; 89 21; 8a 00; 8b 80;
    8c 01; 8d 01; 8e ff; 8f ff; b6 00 00; 36 08; 3a 05; 90 08 08 08 08; bd 06; bc 00; ff 60 01 04; c3 13; c4 13;
    c9 22; be 11; e1 10 0e; df 21 0c 02; f0 45 09 08 08 26 2a; f1 43 70 72 36 37 6f; f2 45 09 08 08 26 2a;
    f3 43 70 72 36 37 6f; ed 1b 0b; ae 77; cd 63; 70 07 07 04 0e 0f 09 07 08 03; e8 34;
    62 18 0d 71 ed 70 70 18 0f 71 ef 70 70; 63 18 11 71 f1 70 70 18 13 71 f3 70 70; 64 28 29 f1 01 f1 00 07;
    66 3c 00 cd 67 45 45 10 00 00 00; 67 00 3c 00 00 00 01 54 10 32 98; 74 10 85 80 00 00 4e 00; 98 3e 07;
    35; 21; 11; wait 12; 29; wait 20`,
};
