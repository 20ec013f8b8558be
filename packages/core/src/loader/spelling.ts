import { editDistance } from '../text/suggest.js';

export interface NearCompatible {
  readonly name: string;
  /** False where the two read like different members of one family, as "ti,sn65dsi86" and "ti,sn65dsi83" do. */
  readonly isSlip: boolean;
}

const MAX_EDITS = 2;

function modelOf(compatible: string): string {
  return compatible.slice(compatible.indexOf(',') + 1);
}

function sortedCharacters(text: string): string {
  return text.split('').sort().join('');
}

function isSlip(written: string, known: string): boolean {
  const [model, knownModel] = [modelOf(written), modelOf(known)];
  // Generic names such as "hdmi-connector" have no relatives, except for other generic names.
  if (!known.includes(','))
    return editDistance(written, known, 1) <= 1 || written.startsWith(known.slice(0, 3));
  if (model === knownModel || sortedCharacters(model) === sortedCharacters(knownModel)) return true;
  if (editDistance(written, known, 1) > 1 || model.startsWith(knownModel)) return false;
  return model.replaceAll(/\d/g, '0') !== knownModel.replaceAll(/\d/g, '0');
}

/**
 * The known compatible that lies closest to `written`, if any is close. Part numbers that differ in a digit are
 * usually different parts, and one chip's sequence can harm another, so those are never called a slip.
 */
export function nearCompatible(written: string, known: Iterable<string>): NearCompatible | undefined {
  const wanted = written.toLowerCase().replaceAll('_', '-');
  let best: (NearCompatible & { cost: number }) | undefined;
  for (const name of known) {
    const candidate = name.toLowerCase().replaceAll('_', '-');
    // A wrong or missing vendor before the right part number.
    const sameModel = candidate.includes(',') && modelOf(candidate) === modelOf(wanted);
    const edits = sameModel ? 1 : editDistance(wanted, candidate, MAX_EDITS);
    if (edits > MAX_EDITS) continue;
    const slip = isSlip(wanted, candidate);
    const cost = edits + (slip ? 0 : MAX_EDITS + 1);
    if (!best || cost < best.cost) best = { name, isSlip: slip, cost };
  }
  return best;
}
