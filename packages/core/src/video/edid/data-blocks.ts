import { hdmiVicMode, vicMode } from '../modes/cta.js';
import { bits, read } from './blocks.js';
import { readTimingBlock, TYPE_VII, TYPE_VIII, TYPE_X } from './displayid-timings.js';
import type { Findings } from './findings.js';

const VIDEO = 2;
const VENDOR_SPECIFIC = 3;
const EXTENDED = 7;

const YCBCR420_VIDEO = 0x0e;
const YCBCR420_CAPABILITY_MAP = 0x0f;
const HDMI_FORUM_SINK_CAPABILITY = 0x79;

const HDMI_OUI = 0x000c03;
const HDMI_FORUM_OUI = 0xc45dd8;
const TMDS_UNIT_KHZ = 5000;

/** Bit 7 marks a native format among the first 64 codes, and is part of the number in later ones. */
function videoCodesIn(descriptors: Uint8Array): number[] {
  return Array.from(descriptors, (byte) => (byte > 128 && byte <= 192 ? byte - 128 : byte));
}

/** The limit of HDMI 1.4 stops at 340 MHz, so a faster sink states a second, higher one. */
function raiseTmdsLimit(units: number, findings: Findings): void {
  findings.maxTmdsKHz = Math.max(findings.maxTmdsKHz, units * TMDS_UNIT_KHZ);
}

function readHdmiBlock(payload: Uint8Array, findings: Findings): void {
  findings.hdmi = true;
  raiseTmdsLimit(read(payload, 6), findings);
  const present = read(payload, 7);
  if (!bits(present, 5)) return;
  const latencyBytes = bits(present, 7) ? 2 + 2 * bits(present, 6) : 0;
  const lengths = 9 + latencyBytes;
  const codes = payload.subarray(lengths + 1, lengths + 1 + bits(read(payload, lengths), 7, 5));
  findings.addCoded(Array.from(codes, hdmiVicMode));
}

/** The HDMI Forum's vendor block and its sink capability block agree from their fourth byte on. */
function readForumBlock(payload: Uint8Array, findings: Findings): void {
  findings.hdmi2 = true;
  raiseTmdsLimit(read(payload, 4), findings);
}

function readExtendedBlock(payload: Uint8Array, findings: Findings): void {
  const tag = read(payload, 0);
  switch (tag) {
    case YCBCR420_VIDEO:
      findings.ycbcr420OnlyCodes.push(...videoCodesIn(payload.subarray(1)));
      break;
    case YCBCR420_CAPABILITY_MAP:
      findings.ycbcr420Map = payload.subarray(1);
      break;
    case HDMI_FORUM_SINK_CAPABILITY:
      readForumBlock(payload, findings);
      break;
    // CTA-861 borrows these from DisplayID, tags included.
    case TYPE_VII:
    case TYPE_VIII:
    case TYPE_X:
      readTimingBlock(tag, read(payload, 1), payload.subarray(2), findings);
      break;
  }
}

/** Reads a collection of CTA-861 data blocks. */
export function readDataBlocks(collection: Uint8Array, findings: Findings): void {
  for (let offset = 0; offset < collection.length;) {
    const header = read(collection, offset);
    const end = offset + 1 + bits(header, 4, 0);
    if (end > collection.length) {
      findings.warn('edid-malformed-block', 'has a data block that is longer than the room left for it');
    }
    const payload = collection.subarray(offset + 1, end);
    switch (bits(header, 7, 5)) {
      case VIDEO: {
        const codes = videoCodesIn(payload);
        findings.videoCodes.push(...codes);
        findings.addCoded(codes.map(vicMode));
        break;
      }
      case VENDOR_SPECIFIC:
        if (payload.length < 3) break;
        if (read(payload, 0, 3) === HDMI_OUI) readHdmiBlock(payload, findings);
        if (read(payload, 0, 3) === HDMI_FORUM_OUI) readForumBlock(payload, findings);
        break;
      case EXTENDED:
        readExtendedBlock(payload, findings);
        break;
    }
    offset = end;
  }
}
