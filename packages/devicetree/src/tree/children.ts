const LONGEST_SEARCHED = 16;

/** Children in order, with adding, finding and removing in constant time however many there are. */
export class ChildList<Child extends { readonly name: string }> {
  #items: Child[] = [];
  #removed: Set<Child> | undefined;
  #byName: Map<string, Child> | undefined;
  /** A caller holds `#items`, which must therefore stay as it is. */
  #lent = false;

  snapshot(): readonly Child[] {
    this.#compact();
    this.#lent = true;
    return this.#items;
  }

  find(name: string): Child | undefined {
    if (!this.#byName) {
      this.#compact();
      if (this.#items.length <= LONGEST_SEARCHED) return this.#items.find((child) => child.name === name);
      // A blob may repeat a name; the first one counts.
      this.#byName = new Map(this.#items.toReversed().map((child) => [child.name, child]));
    }
    return this.#byName.get(name);
  }

  add(child: Child): void {
    if (this.#removed?.has(child)) this.#compact();
    if (this.#lent) this.#items = [...this.#items];
    this.#lent = false;
    this.#items.push(child);
    this.#byName?.set(child.name, child);
  }

  remove(child: Child): void {
    if (this.#byName?.get(child.name) === child) this.#byName.delete(child.name);
    (this.#removed ??= new Set()).add(child);
    if (this.#removed.size * 2 > this.#items.length) this.#compact();
  }

  #compact(): void {
    const removed = this.#removed;
    if (!removed) return;
    this.#items = this.#items.filter((child) => !removed.has(child));
    this.#removed = undefined;
    this.#lent = false;
  }
}
