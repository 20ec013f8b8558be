import { DeviceTreeError, quoted } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import {
  type Assignment,
  type Format,
  type FragmentSwitch,
  parseEntries,
  type Value,
} from '../parameters/declarations.js';
import {
  bytesOf,
  MOST_BYTES,
  numberOf,
  statusOf,
  unescaped,
  withBootArguments,
} from '../parameters/values.js';
import { decodeName } from '../text.js';
import { bareName, propertiesOf } from '../tree/node.js';
import { isPhandleProperty } from '../tree/phandles.js';
import type { DeviceTree } from '../tree/tree.js';
import { CELL_BYTES } from '../tree/values.js';
import type { Change, Ledger } from './ledger.js';
import { malformed, type Overlay } from './overlay.js';
import { ACTIVE, DORMANT, type Stage, type Staged } from './stage.js';

/** A node that a parameter changes: one of the overlay, or of the board. */
interface Subject {
  readonly name: string;
  get(property: string): Staged | undefined;
  set(property: string, value: Staged | undefined): void;
  rename(name: string): void;
}

interface Parameter {
  readonly name: string;
  readonly given: Value;
  /** Its property of `__overrides__`. */
  readonly declaration: Staged;
  readonly isOfBoard: boolean;
}

const OVERRIDES = '__overrides__';
const MOST_LISTED = 40;
const NUMBERS = 'a number (decimal, 0x hexadecimal, or octal if it begins with 0), on or off';

const listed = (names: readonly string[]): string =>
  names.slice(0, MOST_LISTED).join(', ') + (names.length > MOST_LISTED ? ', …' : '');

/** Applies Raspberry Pi's parameters to an overlay, or to the board where only that has one of the name. */
export class Parameters {
  #handledBytes = 0;

  constructor(
    private readonly overlay: Overlay,
    private readonly stage: Stage,
    private readonly board: { tree: DeviceTree; ledger: Ledger; change: Change },
  ) {}

  /** Takes "name" or "name=value". */
  apply(text: string): void {
    const parameter = this.#find(text);
    const { value } = parameter.declaration;
    this.#spend(value.length);
    for (const entry of parseEntries(value, (reason) => this.#malformed(parameter, reason))) {
      if ('fragment' in entry) this.#switch(parameter, entry);
      else this.#assign(parameter, entry);
    }
  }

  #find(text: string): Parameter {
    const [name = ''] = text.split('=', 1);
    const value = name === text ? 'true' : text.slice(name.length + 1);
    const given = { text: Buffer.from(value).toString('latin1') };
    const own = this.stage.root.child(OVERRIDES)?.properties;
    const ofBoard = this.board.tree.root.child(OVERRIDES);
    const declaration = own?.get(name) ?? (ofBoard && propertiesOf(ofBoard).get(name));
    if (declaration) return { name, given, declaration, isOfBoard: !own?.has(name) };

    const isOverlay = this.stage.root.children.length > 0;
    const names = isOverlay ? [...(own?.keys() ?? [])] : (ofBoard?.propertyNames ?? []);
    const [start = ''] = /^.{0,3}/.exec(name.toLowerCase()) ?? [];
    const alikeFirst = names.toSorted((a, b) => Number(b.startsWith(start)) - Number(a.startsWith(start)));
    throw new DeviceTreeError(
      'unknown-parameter',
      `${isOverlay ? `The overlay ${quoted(this.overlay.name)}` : 'The board'} has no parameter ${quoted(name)}.`,
      { remedy: names.length > 0 ? `It has: ${listed(alikeFirst)}.` : 'It takes none.' },
    );
  }

  #spend(bytes: number): void {
    if ((this.#handledBytes += bytes) > LIMITS.parameterBytes) throw pastLimit('parameterBytes');
  }

  #malformed({ name, isOfBoard, declaration }: Parameter, reason: string): DeviceTreeError {
    const fault = `${isOfBoard ? "the board's" : 'its'} parameter ${quoted(name)} ${reason}`;
    return malformed(this.overlay, fault, declaration.location);
  }

  #refused({ name, isOfBoard }: Parameter, { text }: Value, wanted: string): DeviceTreeError {
    const owner = isOfBoard ? 'the board' : quoted(this.overlay.name);
    return new DeviceTreeError(
      'bad-parameter',
      `The parameter ${quoted(name)} of ${owner} cannot be ${quoted(decodeName(text))}.`,
      { remedy: `It takes ${wanted}.` },
    );
  }

  #switch(parameter: Parameter, { fragment: number, operator }: FragmentSwitch): void {
    const { root } = this.stage;
    const fragment = root.child(`fragment@${number}`) ?? root.child(`fragment-${number}`);
    if (!fragment || parameter.isOfBoard)
      throw this.#malformed(parameter, `is for fragment ${number}, which is missing`);
    const isTrue = numberOf(parameter.given.text) !== 0n;
    const isActive = operator === '+' || operator === (isTrue ? '=' : '!');
    this.#spend(fragment.children.length);
    fragment.child(isActive ? DORMANT : ACTIVE)?.rename(isActive ? ACTIVE : DORMANT);
  }

  #subject(parameter: Parameter, phandle: number): Subject {
    const { tree, ledger, change } = this.board;
    const part = parameter.isOfBoard ? undefined : this.stage.byPhandle(phandle);
    if (part) {
      return {
        name: part.name,
        get: (name) => part.properties.get(name),
        set: (name, value) => (value ? part.properties.set(name, value) : part.properties.delete(name)),
        rename: (name) => part.rename(name),
      };
    }
    const node = parameter.isOfBoard ? tree.byPhandle(phandle) : undefined;
    if (!node) throw this.#malformed(parameter, 'is for a node that is missing');
    return {
      name: node.name,
      get: (name) => propertiesOf(node).get(name),
      set: (name, value) => ledger.write(change, node, name, value),
      rename: (name) => {
        if (name !== node.name)
          throw this.#malformed(parameter, `renames ${quoted(node.path)}, which firstlight cannot do`);
      },
    };
  }

  #valueFor(parameter: Parameter, { fixed, table }: Assignment): Value {
    const { given } = parameter;
    if (!table) return fixed ?? given;
    const value = table.items.get(given.text) ?? table.fallback;
    if (!value) throw this.#refused(parameter, given, `one of: ${listed([...table.items.keys()])}`);
    return value === 'given' ? given : value;
  }

  #assign(parameter: Parameter, entry: Assignment): void {
    const { property, format } = entry;
    if (isPhandleProperty(property)) throw this.#malformed(parameter, 'sets a phandle');
    const subject = this.#subject(parameter, entry.phandle);
    const value = this.#valueFor(parameter, entry);
    const location = parameter.declaration.location;
    this.#spend(value.text.length + (subject.get(property)?.value.length ?? 0));
    if (format.type === 'string') this.#assignString(parameter, subject, property, value);
    else if (format.type === 'integer') this.#assignInteger(parameter, subject, property, value, format);
    else if (format.type === 'bytes') {
      const bytes = bytesOf(value.text);
      if (!bytes) throw this.#refused(parameter, value, `up to ${MOST_BYTES} pairs of hexadecimal digits`);
      subject.set(property, { value: bytes, location });
    } else {
      const isSet = (this.#number(parameter, value) !== 0n) === (format.type === 'flag');
      subject.set(property, isSet ? { value: new Uint8Array(0), location } : undefined);
    }
  }

  #number(parameter: Parameter, value: Value): bigint {
    const number = numberOf(value.text);
    if (number === undefined) throw this.#refused(parameter, value, NUMBERS);
    return number;
  }

  #assignInteger(
    parameter: Parameter,
    subject: Subject,
    property: string,
    value: Value,
    { offsetBytes, sizeBytes }: Extract<Format, { type: 'integer' }>,
  ): void {
    const number = this.#number(parameter, value);
    const old = subject.get(property);
    this.#spend(offsetBytes);
    if (property === 'reg' && offsetBytes === 0 && subject.name.includes('@'))
      subject.rename(`${bareName(subject.name)}@${BigInt.asUintN(32, number).toString(16)}`);
    if (property === 'reg' && (old?.value.length ?? 0) < offsetBytes + sizeBytes) return;
    const link = parameter.declaration.links?.find(({ offset }) => offset === value.cellAt);
    const isUntouched = (at: number): boolean =>
      at + CELL_BYTES <= offsetBytes || at >= offsetBytes + sizeBytes;
    subject.set(property, {
      value: withInteger(old?.value, offsetBytes, sizeBytes, number),
      location: old?.location ?? parameter.declaration.location,
      localOffsets: old?.localOffsets?.filter(isUntouched),
      links: [
        ...(old?.links ?? []).filter(({ offset }) => isUntouched(offset)),
        ...(link && sizeBytes === CELL_BYTES ? [{ offset: offsetBytes, target: link.target }] : []),
      ],
    });
  }

  #assignString(parameter: Parameter, subject: Subject, property: string, value: Value): void {
    const text = unescaped(property === 'status' ? statusOf(value.text) : value.text);
    if (text === undefined) throw this.#refused(parameter, value, 'text with the escapes of C, such as \\0');
    if (property === 'name') {
      if (!/^[^/\0]+$/.test(text) || text.length > LIMITS.nameLength)
        throw this.#refused(parameter, value, 'the name of a node');
      subject.rename(decodeName(text));
      return;
    }
    const bytes = new Uint8Array(Buffer.from(`${text}\0`, 'latin1'));
    subject.set(property, {
      value: property === 'bootargs' ? withBootArguments(subject.get(property)?.value, bytes) : bytes,
      location: parameter.declaration.location,
    });
  }
}

function withInteger(old: Uint8Array | undefined, offset: number, size: number, number: bigint): Uint8Array {
  const bytes = new Uint8Array(Math.max(old?.length ?? 0, offset + size));
  if (old) bytes.set(old);
  for (let at = offset + size - 1; at >= offset; at--, number >>= 8n) bytes[at] = Number(number & 0xffn);
  return bytes;
}
