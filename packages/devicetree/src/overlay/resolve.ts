import { quoted } from '../errors.js';
import { propertiesOf, subtree, type DtNode } from '../tree/node.js';
import { isPhandleProperty, isValidPhandle, PHANDLE_PROPERTIES } from '../tree/phandles.js';
import type { Property } from '../tree/properties.js';
import { CELL_BYTES, decodeCells, readCell, UNRESOLVED_PHANDLE, writeCell } from '../tree/values.js';
import type { Link } from './ledger.js';
import { malformed, overlayError, type Overlay } from './overlay.js';

/** What resolving needs to know of the tree that the overlay goes onto. */
export interface Board {
  byLabel(label: string): DtNode | undefined;
  phandleFor(node: DtNode): number;
  highestPhandle(): number;
  /** What to try about a label that the board lacks. */
  readonly labelRemedy: string;
}

const FIXUP = /^(\/[^:]*):([^:]+):(\d{1,9})$/;

/** An overlay's properties with their phandles made right for one board. The overlay itself is not changed. */
export class Resolution {
  readonly #overlay: Overlay;
  readonly #values = new Map<Property, Uint8Array>();
  readonly #links = new Map<Property, Link[]>();
  readonly #localOffsets = new Map<Property, number[]>();
  readonly #isWhole: boolean;

  /** `isWhole` takes in what only parameters and Raspberry Pi's loader look at: all that is outside `__overlay__`. */
  constructor(overlay: Overlay, board: Board, isWhole: boolean) {
    this.#isWhole = isWhole;
    this.#overlay = overlay;
    const { root } = overlay.tree;
    const fixups = root.child('__fixups__');
    // First, because it may give phandles to nodes of the board.
    if (fixups) for (const label of fixups.propertyNames) this.#linkLabel(fixups, label, board);

    const shift = board.highestPhandle();
    for (const fragment of root.children) {
      const content =
        isWhole && fragment.name !== '__local_fixups__' ? fragment : fragment.child('__overlay__');
      for (const node of content ? subtree(content) : []) this.#shiftPhandle(node, shift);
    }
    const localFixups = root.child('__local_fixups__');
    if (localFixups) this.#shiftReferences(localFixups, root, shift);
  }

  resolved(property: Property): Property & { links?: readonly Link[]; localOffsets?: readonly number[] } {
    const [value, links] = [this.#values.get(property), this.#links.get(property)];
    if (!value && !links) return property;
    const { location, phandleOffsets } = property;
    const localOffsets = this.#localOffsets.get(property);
    return { value: value ?? property.value, location, phandleOffsets, links, localOffsets };
  }

  #linkLabel(fixups: DtNode, label: string, board: Board): void {
    const target = board.byLabel(label);
    if (!target) {
      throw overlayError(
        'unknown-label',
        this.#overlay,
        `refers to ${quoted(label)}, a label that the board lacks`,
        {
          location: fixups.locationOf(label),
          remedy: board.labelRemedy,
        },
      );
    }
    for (const place of fixups.strings(label)) {
      const [, path = '', name = '', digits] = FIXUP.exec(place) ?? [];
      const node = this.#overlay.tree.find(path);
      const offset = Number(digits);
      const property = this.#cellHolder(node, name, offset, place);
      if (isPhandleProperty(name))
        throw malformed(this.#overlay, `the fixup ${quoted(place)} is for a phandle`);
      let links = this.#links.get(property);
      if (!links) this.#links.set(property, (links = []));
      links.push({ offset, target });
      // A fragment finds its target through the link, and needs no phandle.
      if (this.#isWhole || node?.parent?.parent) this.#patch(property, offset, board.phandleFor(target));
    }
  }

  #shiftPhandle(node: DtNode, shift: number): void {
    for (const name of PHANDLE_PROPERTIES) {
      const property = propertiesOf(node).get(name);
      if (!property) continue;
      const phandle = readCell(property.value, 0);
      if (property.value.length !== CELL_BYTES || !isValidPhandle(phandle)) {
        throw malformed(this.#overlay, `${quoted(node.path)} has an invalid phandle`, property.location);
      }
      if (phandle + shift >= UNRESOLVED_PHANDLE) {
        throw overlayError('bad-overlay', this.#overlay, "has no room for its phandles above the board's");
      }
      this.#patch(property, 0, phandle + shift);
    }
  }

  #shiftReferences(table: DtNode, node: DtNode | undefined, shift: number): void {
    for (const [name, { value }] of propertiesOf(table)) {
      const place = `${table.path}:${name}`;
      if (value.length % CELL_BYTES !== 0)
        throw malformed(this.#overlay, `the fixup ${quoted(place)} is no list of cells`);
      for (const offset of decodeCells(value)) {
        const property = this.#cellHolder(node, name, offset, place);
        this.#patch(property, offset, readCell(property.value, offset) + shift);
        const offsets = this.#localOffsets.get(property);
        if (offsets) offsets.push(offset);
        else this.#localOffsets.set(property, [offset]);
      }
    }
    for (const child of table.children) this.#shiftReferences(child, node?.child(child.name), shift);
  }

  #cellHolder(node: DtNode | undefined, name: string, offset: number, place: string): Property {
    const property = node && propertiesOf(node).get(name);
    if (property && offset + CELL_BYTES <= property.value.length) return property;
    throw malformed(this.#overlay, `the fixup ${quoted(place)} points at no cell`);
  }

  #patch(property: Property, offset: number, phandle: number): void {
    let value = this.#values.get(property);
    if (!value) this.#values.set(property, (value = property.value.slice()));
    writeCell(value, offset, phandle);
  }
}
