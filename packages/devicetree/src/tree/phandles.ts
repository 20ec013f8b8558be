import { UNRESOLVED_PHANDLE } from './values.js';

export const PHANDLE_PROPERTIES = ['phandle', 'linux,phandle'] as const;

export function isPhandleProperty(name: string): boolean {
  return name === 'phandle' || name === 'linux,phandle';
}

export function isValidPhandle(phandle: number): boolean {
  return phandle !== 0 && phandle !== UNRESOLVED_PHANDLE;
}

/** Which node has which phandle. A node also keeps one that an overlay has replaced. */
export class PhandleIndex<Owner extends { readonly attached: boolean }> {
  readonly #owners = new Map<number, Owner>();
  #highest: number | undefined = 0;

  /** 0 while there is none. */
  get highest(): number {
    if (this.#highest !== undefined) return this.#highest;
    let highest = 0;
    for (const phandle of this.#owners.keys()) highest = Math.max(highest, phandle);
    return (this.#highest = highest);
  }

  get(phandle: number): Owner | undefined {
    const owner = this.#owners.get(phandle);
    return owner?.attached ? owner : undefined;
  }

  entries(): Iterable<[number, Owner]> {
    return this.#owners;
  }

  add(phandle: number | undefined, owner: Owner): void {
    if (phandle === undefined || !isValidPhandle(phandle) || this.get(phandle)) return;
    this.#owners.set(phandle, owner);
    if (this.#highest !== undefined && phandle > this.#highest) this.#highest = phandle;
  }

  delete(phandle: number | undefined, owner: Owner): void {
    if (phandle === undefined || this.#owners.get(phandle) !== owner) return;
    this.#owners.delete(phandle);
    if (phandle === this.#highest) this.#highest = undefined;
  }

  unused(): number {
    let phandle = this.highest + 1;
    if (isValidPhandle(phandle)) return phandle;
    for (phandle = 1; this.#owners.has(phandle);) phandle++;
    return phandle;
  }
}
