import { type Aux, decodeEdid, type Edid, FirstlightError, hex, readEdidOverDdc } from '@firstlight/core';
import { PANELS_BY_EDID, SIX_BIT_PANELS } from '../table/by-edid.js';
import type { EdidEntry } from '../table/entry.js';

const Offset = { revision: 19, input: 20, descriptors: [54, 72, 90, 108] } as const;
const DESCRIPTOR_BYTES = 18;
/** The product's name, and free text. */
const TEXT_TAGS = [0xfc, 0xfe];
const DIGITAL = 0x80;
const BITS_BY_CODE = [undefined, 6, 8, 10, 12, 14, 16];

/** Such as "AUO 0x405c". */
export function idOf({ manufacturer, productCode }: Edid): string {
  return `${manufacturer} ${hex(productCode, 4)}`;
}

function textsOf({ bytes }: Edid): string[] {
  return Offset.descriptors.flatMap((at) => {
    const [clockLow, clockHigh, , tag = 0, , ...text] = bytes.subarray(at, at + DESCRIPTOR_BYTES);
    if (clockLow !== 0 || clockHigh !== 0 || !TEXT_TAGS.includes(tag)) return [];
    return String.fromCharCode(...text).replace(/ *(\n.*)?$/s, '');
  });
}

export function entryFor(edid: Edid): EdidEntry | undefined {
  const entries = PANELS_BY_EDID.filter(({ id }) => id === idOf(edid));
  const texts = textsOf(edid);
  return entries.find(({ name }) => name !== undefined && texts.includes(name)) ?? entries[0];
}

export function bitsPerColorOf(edid: Edid): number | undefined {
  if (SIX_BIT_PANELS.includes(idOf(edid))) return 6;
  const { [Offset.revision]: revision = 0, [Offset.input]: input = 0 } = edid.bytes;
  return revision >= 4 && input & DIGITAL ? BITS_BY_CODE[(input >> 4) & 0x07] : undefined;
}

/** A panel is never sent a guessed mode, so an EDID without one is as bad as none. */
export async function readPanelEdid(aux: Aux): Promise<Edid> {
  const bytes = await readEdidOverDdc(aux);
  const edid = bytes && decodeEdid(bytes);
  if (edid && (edid.modes.length > 0 || entryFor(edid)?.timing)) return edid;
  const fault = edid ? "the panel's EDID has no mode" : 'the panel gives no usable EDID over AUX';
  throw new FirstlightError('panel-no-edid', fault, {
    remedy:
      "Check the panel's supply and cable. If nothing senses its hot-plug line, raise hpd-absent-delay-ms.",
  });
}
