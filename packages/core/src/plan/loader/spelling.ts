import { mayBeWithin } from '../../text/letters.js';
import { editDistance } from '../../text/suggest.js';

/**
 * Likeliest to be a mistake first. "letter": one letter of the part number differs. "relative": the two read like
 * members of one family, as "ti,sn65dsi86" and "ti,sn65dsi83" do.
 */
const KINDS = ['slip', 'letter', 'relative'] as const;

export interface NearCompatible {
  readonly name: string;
  readonly kind: (typeof KINDS)[number];
}

const MAX_EDITS = 2;

function modelOf(compatible: string): string {
  return compatible.slice(compatible.indexOf(',') + 1);
}

function sortedCharacters(text: string): string {
  return text.split('').sort().join('');
}

function kindOf(written: string, known: string, edits: number): NearCompatible['kind'] {
  // The generic names differ from each other at the start: "dp-connector", "dvi-connector".
  if (!known.includes(',')) return edits <= 1 || written.startsWith(known.slice(0, 3)) ? 'slip' : 'relative';
  const [model, knownModel] = [modelOf(written), modelOf(known)];
  if (sortedCharacters(model) === sortedCharacters(knownModel)) return 'slip';
  if (edits > 1 || model.startsWith(knownModel)) return 'relative';
  if (model.length !== knownModel.length) return 'slip';
  return model.replaceAll(/\d/g, '0') === knownModel.replaceAll(/\d/g, '0') ? 'relative' : 'letter';
}

/**
 * The known compatible that lies closest to `written`, if any is close. Part numbers that differ in a digit are
 * usually different parts, and one chip's sequence can harm another, so those are never called a slip.
 */
export function nearCompatible(written: string, known: Iterable<string>): NearCompatible | undefined {
  const wanted = written.toLowerCase().replaceAll('_', '-');
  const ownEnding = `,${modelOf(wanted)}`;
  let best: NearCompatible | undefined;
  let leastCost = Infinity;
  for (const name of known) {
    const candidate = name.toLowerCase().replaceAll('_', '-');
    // A wrong or missing vendor before the right part number counts as one edit.
    const isSamePart = candidate.endsWith(ownEnding);
    if (!isSamePart && !mayBeWithin(wanted, candidate, MAX_EDITS)) continue;
    const edits = isSamePart ? 1 : editDistance(wanted, candidate, MAX_EDITS);
    if (edits > MAX_EDITS) continue;
    const kind = kindOf(wanted, candidate, edits);
    const cost = KINDS.indexOf(kind) * (MAX_EDITS + 1) + edits;
    if (cost < leastCost) [best, leastCost] = [{ name, kind }, cost];
  }
  return best;
}
