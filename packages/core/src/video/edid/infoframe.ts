import type { Mode } from '../../contracts/video.js';
import { vicMode, vicOf } from '../modes/cta.js';
import { checksumOf } from './blocks.js';
import type { Edid } from '../../contracts/edid.js';

const AVI_TYPE = 0x82;
const AVI_VERSION = 2;
const DATA_BYTES = 13;

const YCBCR420 = 0x60;
const ACTIVE_FORMAT_PRESENT = 0x10;
const UNDERSCAN = 0x02;
const ACTIVE_FORMAT_SAME_AS_PICTURE = 0x08;
const ASPECT_4_3 = 0x10;
const ASPECT_16_9 = 0x20;
const LAST_HDMI_1_VIC = 64;

/**
 * The AVI infoframe for a mode, as transmitters take it: the checksum, then data bytes 1 to 13. The picture is
 * RGB unless the mode is `ycbcr420Only`. A video code above 64 is sent only to a monitor that knows it.
 */
export function aviInfoframe(mode: Mode, monitor?: Edid): Uint8Array {
  const vic = vicOf(mode) ?? 0;
  const isUnderstood =
    vic <= LAST_HDMI_1_VIC || monitor?.hdmi2 === true || monitor?.vics.includes(vic) === true;
  // Wider pictures have no bits here: their video code alone says so.
  const aspect = mode.aspect ?? vicMode(vic)?.aspect;
  const data = new Uint8Array(DATA_BYTES);
  data.set([
    (mode.ycbcr420Only ? YCBCR420 : 0) | ACTIVE_FORMAT_PRESENT | UNDERSCAN,
    (aspect === '4:3' ? ASPECT_4_3 : 0) |
      (aspect === '16:9' ? ASPECT_16_9 : 0) |
      ACTIVE_FORMAT_SAME_AS_PICTURE,
    0,
    isUnderstood ? vic : 0,
    mode.doubleClock ? 1 : 0,
  ]);
  return Uint8Array.of(checksumOf([AVI_TYPE, AVI_VERSION, DATA_BYTES, ...data]), ...data);
}
