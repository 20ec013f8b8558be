import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Edid } from '../../contracts/edid.js';
import type { Mode } from '../../contracts/video.js';
import { vicMode } from '../modes/cta.js';
import { distinctModes, sortModes, timingKey } from '../modes/timing.js';
import {
  baseBlockFault,
  baseChecksumFault,
  bits,
  blankByteOf,
  blockAt,
  extensionCount,
  extensionFault,
  MAX_EDID_BYTES,
  read,
  records,
  setBits,
  wrongHeaderBytes,
} from './blocks.js';
import { establishedModes, standardCodesIn } from './coded-timings.js';
import { DESCRIPTOR_BYTES, readDescriptor } from './descriptors.js';
import { readExtension } from './extensions.js';
import { Findings } from './findings.js';

// Offsets in the base block.
const MANUFACTURER = 8;
const PRODUCT_CODE = 10;
const REVISION = 19;
const SIZE_CM = 21;
const ESTABLISHED_TIMINGS = 35;
const STANDARD_TIMINGS = 38;
const DESCRIPTORS = 54;

/** Far above any real monitor. Three bytes can name five modes, so a crafted EDID could hold 50,000. */
const MAX_TIMINGS = 1000;

const READ_AGAIN = 'Check the cable, and read the EDID again in full.';
export const BLANK_REMEDY =
  'Check the DDC wires and the 5 V supply. If the display has no EDID, ask for a mode or describe its timing.';

/** Throws "bad-edid" unless the bytes can be decoded. `file` is where they came from. */
export function checkEdid(bytes: Uint8Array, file?: string): void {
  const fault =
    baseBlockFault(bytes) ??
    (bytes.length > MAX_EDID_BYTES ? `it is too long: the limit is ${MAX_EDID_BYTES} bytes` : undefined);
  if (fault === undefined) return;
  const subject = file === undefined ? 'The EDID' : `The EDID in ${file}`;
  const remedy = blankByteOf(bytes) === undefined ? READ_AGAIN : BLANK_REMEDY;
  throw new FirstlightError('bad-edid', `${subject} cannot be used: ${fault}`, { file, remedy });
}

/** Three letters of five bits each, with 1 for "A". */
function manufacturerOf(base: Uint8Array): string {
  const packed = (read(base, MANUFACTURER) << 8) | read(base, MANUFACTURER + 1);
  return String.fromCharCode(...[10, 5, 0].map((low) => 64 + bits(packed, low + 4, low)));
}

function sizeOf(base: Uint8Array): Pick<Edid, 'widthMm' | 'heightMm'> {
  const [widthMm, heightMm] = [read(base, SIZE_CM) * 10, read(base, SIZE_CM + 1) * 10];
  // With one of the two at zero, the other is an aspect ratio.
  if (widthMm === 0 || heightMm === 0) return {};
  // The first timing gives millimetres, but often those of another model, so they only refine the centimetres.
  const [widthLow = 0, heightLow = 0, high = 0] = base.subarray(DESCRIPTORS + 12);
  const fine = { widthMm: widthLow | (bits(high, 7, 4) << 8), heightMm: heightLow | (bits(high, 3, 0) << 8) };
  const agrees = Math.abs(fine.widthMm - widthMm) < 10 && Math.abs(fine.heightMm - heightMm) < 10;
  return agrees && read(base, DESCRIPTORS, 2) !== 0 ? fine : { widthMm, heightMm };
}

function warnOfDamage(base: Uint8Array, findings: Findings): void {
  const wrong = wrongHeaderBytes(base);
  if (wrong > 0) {
    findings.warn(
      'edid-bad-header',
      `has ${wrong} wrong ${wrong === 1 ? 'byte' : 'bytes'} in its header, which should be 00 ff ff ff ff ff ff 00`,
      'If the EDID differs from one read to the next, check the cable.',
    );
  }
  const checksumFault = baseChecksumFault(base);
  if (checksumFault !== undefined) {
    findings.warn(
      'edid-bad-checksum',
      `is used although ${checksumFault}`,
      'Some displays and EDID generators always get it wrong, and Linux refuses such an EDID. If a mode looks wrong, the block is damaged: read it again, or ask for a mode.',
    );
  }
}

function readBaseBlock(base: Uint8Array, findings: Findings): void {
  for (const descriptor of records(base.subarray(DESCRIPTORS), DESCRIPTOR_BYTES))
    readDescriptor(descriptor, findings);
  findings.addCoded(establishedModes(base.subarray(ESTABLISHED_TIMINGS, STANDARD_TIMINGS)));
  findings.standardCodes.push(...standardCodesIn(base.subarray(STANDARD_TIMINGS, DESCRIPTORS)));
  findings.addStandardModes();
}

function readExtensions(bytes: Uint8Array, findings: Findings): void {
  const count = extensionCount(bytes);
  for (findings.block = 1; findings.block <= count; findings.block++) {
    const block = blockAt(bytes, findings.block);
    if (block.length === 0) {
      findings.warn('edid-missing-extension', `is missing: ${count + 1} blocks are announced`, READ_AGAIN);
      return;
    }
    if (findings.detailed.length + findings.coded.length > MAX_TIMINGS) {
      findings.warn(
        'edid-bad-extension',
        `is left out with all later ones: over ${MAX_TIMINGS} timings precede it`,
      );
      return;
    }
    const fault = extensionFault(block);
    if (fault === undefined) readExtension(block, findings);
    else findings.warn('edid-bad-extension', `is left out: ${fault}`, READ_AGAIN);
    findings.addStandardModes();
  }
  // A dump of a whole EEPROM may go on with anything, so only what looks like an extension is worth a word.
  if (extensionFault(blockAt(bytes, count + 1)) === undefined) {
    findings.warn('edid-bad-extension', 'is left out: the EDID does not announce it');
  }
}

function ycbcr420Timings({ ycbcr420, ycbcr420Map, ycbcr420OnlyCodes, videoCodes }: Findings): Mode[] {
  // A map without bits stands for all formats.
  const mapped =
    ycbcr420Map?.length === 0
      ? videoCodes
      : setBits(ycbcr420Map ?? new Uint8Array(), 'lsb').flatMap((position) => videoCodes[position] ?? []);
  return [...ycbcr420, ...[...mapped, ...ycbcr420OnlyCodes].flatMap((vic) => vicMode(vic) ?? [])];
}

function modesOf(findings: Findings): Pick<Edid, 'preferred' | 'modes' | 'ycbcr420Modes'> {
  const [first, ...detailed] = findings.detailed;
  const preferred = first && { ...first, preferred: true };
  const ycbcr420 = distinctModes(ycbcr420Timings(findings));
  const modes = sortModes(
    distinctModes([
      ...(preferred ? [preferred] : []),
      ...detailed,
      ...findings.coded,
      // Last, so that a timing which is also listed for RGB stays usable as RGB.
      ...ycbcr420.map((mode) => ({ ...mode, ycbcr420Only: true })),
    ]),
  );
  const ycbcr420Keys = new Set(ycbcr420.map(timingKey));
  return { preferred, modes, ycbcr420Modes: modes.filter((mode) => ycbcr420Keys.has(timingKey(mode))) };
}

/**
 * Throws "bad-edid" if the base block is blank, cut short or no EDID. One with a wrong checksum or a slightly damaged
 * header is used, and a damaged extension is left out, each with a warning in `problems`.
 */
export function decodeEdid(bytes: Uint8Array): Edid {
  checkEdid(bytes);
  const base = blockAt(bytes, 0);
  const findings = new Findings(read(base, REVISION));
  warnOfDamage(base, findings);
  readBaseBlock(base, findings);
  readExtensions(bytes, findings);
  const vics = new Set([...findings.videoCodes, ...findings.ycbcr420OnlyCodes]);
  return {
    bytes: new Uint8Array(bytes),
    manufacturer: manufacturerOf(base),
    productCode: read(base, PRODUCT_CODE, 2),
    name: findings.name ?? '',
    hdmi: findings.hdmi,
    hdmi2: findings.hdmi2,
    ...modesOf(findings),
    vics: [...vics].filter((vic) => vicMode(vic) !== undefined),
    ...(findings.maxTmdsKHz > 0 && { maxTmdsKHz: findings.maxTmdsKHz }),
    ...sizeOf(base),
    problems: findings.problems,
  };
}
