import type { BusFormat, Mode } from '../../contracts/video.js';
import { checkedFormats } from './answers.js';
import { ask, type Checkable } from './element.js';

export const FIXED = 'FIXED';

export type Negotiation =
  /** Entry i is the input of element i; the last entry is the output of the last element. */
  | { readonly formats: readonly BusFormat[] }
  /** The element nearest the source that could make none of the formats asked of it. */
  | { readonly stuckAt: Checkable; readonly asked: readonly BusFormat[] };

function inputsOf(element: Checkable, output: BusFormat, mode: Mode): readonly BusFormat[] {
  const { driver, role } = element;
  const inputs = ask(element, () => driver.inputFormats?.(output, mode));
  return checkedFormats(element, inputs, 'inputFormats()') ?? [role === 'bridge' ? FIXED : output];
}

/** Searches depth first from the display to the source. A format that failed on an element is not tried there again. */
export function negotiateFormats(chain: readonly Checkable[], last: Checkable, mode: Mode): Negotiation {
  const tried = chain.map(() => new Set<BusFormat>());
  const search = (index: number, outputs: readonly BusFormat[]): BusFormat[] | undefined => {
    const element = chain[index];
    // The source is not asked: it gets the first choice.
    if (!element) return outputs.length > 0 ? outputs.slice(0, 1) : undefined;
    for (const output of outputs) {
      if (tried[index]?.has(output)) continue;
      tried[index]?.add(output);
      const upstream = search(index - 1, inputsOf(element, output, mode));
      upstream?.push(output);
      if (upstream) return upstream;
    }
    return undefined;
  };

  const outputs = ask(last, () => last.driver.outputFormats?.(mode));
  const candidates = checkedFormats(last, outputs, 'outputFormats()') ?? [
    last.driver.display?.busFormats?.[0] ?? FIXED,
  ];
  const formats = search(chain.length - 1, candidates);
  if (formats) return { formats };
  const index = tried.findIndex((asked) => asked.size > 0);
  return { stuckAt: chain[index] ?? last, asked: [...(tried[index] ?? [])] };
}
