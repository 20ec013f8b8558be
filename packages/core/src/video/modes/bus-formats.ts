import type { BusFormat } from '../../contracts/video.js';
import { closestName } from '../../text/suggest.js';

/** The media bus formats that displays use. */
const KNOWN = new Set(
  `FIXED
  RGB444_1X12 RGB444_2X8_PADHI_BE RGB444_2X8_PADHI_LE RGB555_2X8_PADHI_BE RGB555_2X8_PADHI_LE
  RGB565_1X16 RGB565_1X24_CPADHI RGB565_2X8_BE RGB565_2X8_LE BGR565_2X8_BE BGR565_2X8_LE
  RGB666_1X18 RGB666_2X9_BE RGB666_1X24_CPADHI RGB666_1X30_CPADLO RGB666_1X36_CPADLO RGB666_1X7X3_SPWG
  BGR666_1X18 BGR666_1X24_CPADHI
  RGB888_1X24 RGB888_2X12_BE RGB888_2X12_LE RGB888_3X8 RGB888_3X8_DELTA RGB888_1X7X4_SPWG RGB888_1X7X4_JEIDA
  RGB888_1X30_CPADLO RGB888_1X32_PADHI RGB888_1X36_CPADLO ARGB8888_1X32 BGR888_1X24 BGR888_3X8 GBR888_1X24 RBG888_1X24
  RGB101010_1X30 RGB101010_1X7X5_SPWG RGB101010_1X7X5_JEIDA RGB121212_1X36 RGB161616_1X48
  Y8_1X8 Y10_1X10 Y12_1X12 Y14_1X14 Y16_1X16 UV8_1X8
  YUV8_1X24 VUY8_1X24 AYUV8_1X32 YUV10_1X30 YUV12_1X36 YUV16_1X48 YDYUYDYV8_1X16
  UYYVYY8_0_5X24 UYYVYY10_0_5X30 UYYVYY12_0_5X36 UYYVYY16_0_5X48`
    .split(/\s+/)
    .concat(
      ['UYVY', 'VYUY', 'YUYV', 'YVYU'].flatMap((order) =>
        ['8_1_5X8', '8_2X8', '8_1X16', '10_2X10', '10_1X20', '12_2X12', '12_1X24'].map(
          (width) => order + width,
        ),
      ),
    ),
);

export function isKnownFormat(format: BusFormat): boolean {
  return KNOWN.has(format);
}

/** What a name was likely meant to be: it may have Linux's prefix, lack its width, or be misspelt. */
export function nearestFormat(name: string): BusFormat | undefined {
  const bare = name.toUpperCase().replace(/^MEDIA_BUS_FMT_/, '');
  if (KNOWN.has(bare)) return bare;
  return [...KNOWN].find((format) => format.startsWith(`${bare}_`)) ?? closestName(bare, KNOWN);
}
