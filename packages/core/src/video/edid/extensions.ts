import { BLOCK_BYTES, CTA_EXTENSION, read, records } from './blocks.js';
import { cvtCodeModes, standardCodesIn } from './coded-timings.js';
import { readDataBlocks } from './data-blocks.js';
import { DESCRIPTOR_BYTES, readDescriptor } from './descriptors.js';
import { readTimingBlock } from './displayid-timings.js';
import type { Findings } from './findings.js';

const VIDEO_TIMING_EXTENSION = 0x10;
const DISPLAYID_EXTENSION = 0x70;

const CTA_HEADER_BYTES = 4;
const DISPLAYID_CTA_BLOCK = 0x81;

function readCta(body: Uint8Array, findings: Findings): void {
  const [, revision = 0, descriptorsAt = 0] = body;
  if (descriptorsAt === 0) return;
  if (descriptorsAt < CTA_HEADER_BYTES || descriptorsAt > body.length) {
    findings.warn('edid-bad-extension', `is left out: it places its timings at byte ${descriptorsAt}`);
    return;
  }
  if (revision >= 3) readDataBlocks(body.subarray(CTA_HEADER_BYTES, descriptorsAt), findings);
  for (const descriptor of records(body.subarray(descriptorsAt), DESCRIPTOR_BYTES)) {
    // What follows the first empty descriptor is padding, whatever it holds.
    if (descriptor.every((byte) => byte === 0)) break;
    readDescriptor(descriptor, findings);
  }
}

/** The section's own checksum, the last byte, is not checked: that of the whole block has covered it. */
function readDisplayId(body: Uint8Array, findings: Findings): void {
  const section = body.subarray(5, Math.min(5 + read(body, 2), body.length - 1));
  for (let offset = 0; offset + 3 <= section.length;) {
    const [tag = 0, revision = 0, length = 0] = section.subarray(offset);
    const isPadding = tag === 0 && length === 0;
    if (isPadding) return;
    const payload = section.subarray(offset + 3, offset + 3 + length);
    if (payload.length < length) {
      findings.warn('edid-malformed-block', 'has a DisplayID block that is longer than the room left for it');
    }
    if (tag === DISPLAYID_CTA_BLOCK) readDataBlocks(payload, findings);
    else readTimingBlock(tag, revision, payload, findings);
    offset += 3 + length;
  }
}

function readVideoTimings(body: Uint8Array, findings: Findings): void {
  const [, , detailedCount = 0, cvtCount = 0, standardCount = 0] = body;
  const cvtAt = 5 + detailedCount * DESCRIPTOR_BYTES;
  const standardAt = cvtAt + cvtCount * 3;
  const end = standardAt + standardCount * 2;
  if (end > body.length) {
    findings.warn('edid-bad-extension', 'is left out: it announces more timings than it can hold');
    return;
  }
  for (const descriptor of records(body.subarray(5, cvtAt), DESCRIPTOR_BYTES))
    readDescriptor(descriptor, findings);
  findings.addCoded(cvtCodeModes(body.subarray(cvtAt, standardAt)));
  findings.standardCodes.push(...standardCodesIn(body.subarray(standardAt, end)));
}

/** Reads an intact extension block. Other kinds than these three, such as block maps, hold no timings. */
export function readExtension(block: Uint8Array, findings: Findings): void {
  const body = block.subarray(0, BLOCK_BYTES - 1);
  if (body[0] === CTA_EXTENSION) readCta(body, findings);
  else if (body[0] === DISPLAYID_EXTENSION) readDisplayId(body, findings);
  else if (body[0] === VIDEO_TIMING_EXTENSION) readVideoTimings(body, findings);
}
