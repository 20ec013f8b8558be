import { aviInfoframe, type Edid, type Mode } from '@firstlight/core';

const BLOCK_BYTES = 128;
const CTA_EXTENSION = 0x02;
const EXTENDED_TAG = 7;
const VIDEO_CAPABILITY = 0;
const RGB_RANGE_SELECTABLE = 0x40;

const AVI_HEADER = [0x82, 0x02, 0x0d];
const RGB_LIMITED = 0x04;
const RGB_FULL = 0x08;
const YCC_FULL = 0x40;

function sumOf(bytes: Iterable<number>): number {
  return [...bytes].reduce((sum, byte) => sum + byte, 0) & 0xff;
}

function offersChoice(block: Uint8Array): boolean {
  const [tag, revision = 0, dataEnd = 0] = block;
  if (tag !== CTA_EXTENSION || revision < 3) return false;
  for (let data = block.subarray(4, dataEnd); data.length > 0;) {
    const [header = 0, extendedTag, capabilities = 0] = data;
    const length = header & 0x1f;
    if (header >> 5 === EXTENDED_TAG && length >= 2 && extendedTag === VIDEO_CAPABILITY)
      return (capabilities & RGB_RANGE_SELECTABLE) !== 0;
    data = data.subarray(1 + length);
  }
  return false;
}

function canSelectRange({ bytes }: Edid): boolean {
  for (let start = BLOCK_BYTES; start < bytes.length; start += BLOCK_BYTES)
    if (offersChoice(bytes.subarray(start, start + BLOCK_BYTES))) return true;
  return false;
}

/** An HDMI monitor expects 16 to 235 in every television mode but 640x480, unless it can be told otherwise. */
export function needsLimitedRange(mode: Mode, monitor: Edid | undefined): boolean {
  if (!monitor?.hdmi || canSelectRange(monitor)) return false;
  // A monitor of HDMI 2.0 would be told every video code.
  const [, , , , videoCode = 0] = aviInfoframe(mode, { ...monitor, hdmi2: true });
  return videoCode > 1;
}

/** With its header, and with the range that is sent. */
export function infoframeFor(mode: Mode, monitor: Edid, isLimited: boolean): number[] {
  const [, first = 0, second = 0, , videoCode = 0, fifth = 0, ...rest] = aviInfoframe(mode, monitor);
  const yccRange = !isLimited && monitor.hdmi2 ? YCC_FULL : 0;
  const data = [first, second, isLimited ? RGB_LIMITED : RGB_FULL, videoCode, fifth | yccRange, ...rest];
  return [...AVI_HEADER, -sumOf([...AVI_HEADER, ...data]) & 0xff, ...data];
}
