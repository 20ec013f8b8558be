import {
  DeviceTreeError,
  quoted,
  syntaxError,
  warning,
  type SourceLocation,
  type TreeWarning,
} from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import type { SearchPath } from '../preprocessor/search-path.js';
import type { Cursor } from '../syntax/cursor.js';
import { describeCharacter, LOOKALIKE } from '../syntax/pasted.js';
import type { ByteWriter } from '../tree/byte-writer.js';
import { follow } from '../tree/paths.js';
import type { Deletion } from '../tree/tree.js';
import { UNRESOLVED_PHANDLE } from '../tree/values.js';
import { DraftLabels, DraftNode, unknownTarget } from './draft.js';
import type { Form } from './header.js';
import { PooledProperty, writeString } from './pooled.js';
import { ValueParser } from './value-parser.js';

/** A source file with its blocks merged and its references still open. */
export interface Draft {
  readonly root: DraftNode;
  readonly pool: ByteWriter;
  /** It is an overlay. */
  readonly plugin: boolean;
  readonly reservations: readonly { address: bigint; size: bigint }[];
  readonly deletions: readonly Deletion[];
  readonly warnings: readonly TreeWarning[];
}

const NAME = /\\?[\w,.+*#?@-]+/y;
const ROOT = /\/(?=\s*\{)/y;
/** Properties whose strings programs compare letter by letter. Others, such as a model, may be typeset at will. */
const KEYWORDS = /^(?:compatible|status|target-path|data-mapping|pins|groups|function|.+-names)$/;

class Parser {
  readonly #cursor: Cursor;
  readonly #values: ValueParser;
  readonly #labels = new DraftLabels();
  readonly #root: DraftNode;
  readonly #form: Form;
  readonly #plugin: boolean;
  readonly #hasLookalikes: boolean;
  readonly #deletions: Deletion[] = [];
  readonly #warnings: TreeWarning[] = [];
  #rootIsNew = true;
  #fragments = 0;
  #nodes = 1;

  constructor(cursor: Cursor, search: SearchPath, form: Form) {
    this.#cursor = cursor;
    this.#form = form;
    this.#plugin = form !== 'board';
    this.#hasLookalikes = LOOKALIKE.test(cursor.text);
    this.#values = new ValueParser(cursor, search);
    this.#root = new DraftNode('', undefined, cursor.location());
  }

  parse(): Draft {
    const cursor = this.#cursor;
    const reservations = [];
    while (cursor.peek() !== '') {
      cursor.budget.spend('properties', 1, cursor);
      const labels = this.#takeLabels();
      if (cursor.accept('/memreserve/')) {
        reservations.push({ address: this.#values.integer(), size: this.#values.integer() });
      } else if (cursor.accept('/delete-node/')) {
        this.#existing('/delete-node/').delete();
      } else if (cursor.accept('/omit-if-no-ref/')) {
        this.#existing('/omit-if-no-ref/').omitIfUnreferenced = true;
      } else if (!cursor.accept('/dts-v1/')) {
        this.#topBlock(labels);
      }
      cursor.expect(';');
    }
    if (this.#rootIsNew) throw cursor.unexpected('the root node, "/ { … };"');
    return {
      root: this.#root,
      pool: this.#values.pool,
      plugin: this.#plugin,
      reservations,
      deletions: this.#deletions,
      warnings: this.#warnings,
    };
  }

  #topBlock(labels: readonly string[]): void {
    const cursor = this.#cursor;
    const location = cursor.location();
    let node = this.#root;
    let isNew = this.#rootIsNew;
    if (cursor.match(ROOT) !== undefined) {
      if (this.#form === 'snippet') [node, isNew] = [this.#fragmentFor('/', location), true];
      else if (isNew) node.location = location;
    } else if (cursor.peek() === '&') {
      const target = this.#values.target();
      // In an overlay, a path always means the board's.
      const own = this.#plugin && target.startsWith('/') ? undefined : this.#find(target);
      if (!own && !this.#plugin) throw unknownTarget(target, location);
      node = own ?? this.#fragmentFor(target, location);
      isNew = !own;
    } else {
      throw cursor.unexpected('"/ {" or "&label {"');
    }
    this.#rootIsNew = false;
    for (const label of labels) this.#labels.add(label, node, location);
    let depth = 0;
    for (let above = node.parent; above; above = above.parent) depth++;
    this.#block(node, isNew, depth);
  }

  /** Gives the `__overlay__` node of a new fragment. */
  #fragmentFor(target: string, location: SourceLocation): DraftNode {
    let name;
    do name = `fragment@${this.#fragments++}`;
    while (this.#root.child(name));
    const fragment = this.#openChild(this.#root, name, location);
    const { pool } = this.#values;
    const start = pool.length;
    if (target.startsWith('/')) {
      writeString(pool, target, location);
      fragment.setProperty('target-path', new PooledProperty(pool, start, location));
    } else {
      pool.cell(UNRESOLVED_PHANDLE);
      const references = [{ kind: 'phandle' as const, target, offset: 0, location }];
      fragment.setProperty('target', new PooledProperty(pool, start, location, references));
    }
    return this.#openChild(fragment, '__overlay__', location);
  }

  /** As in dtc, a node's first block may not repeat a name and deletes nothing; later blocks do both. */
  #block(node: DraftNode, isNew: boolean, depth: number): void {
    const cursor = this.#cursor;
    if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', cursor.location());
    const opened = cursor.location();
    cursor.expect('{');
    while (!cursor.accept('}')) {
      if (cursor.peek() === '')
        throw syntaxError(`The block of ${quoted(node.path)} is never closed.`, opened);
      cursor.budget.spend('properties', 1, cursor);
      this.#statement(node, isNew, depth);
      cursor.expect(';');
    }
  }

  #statement(node: DraftNode, isNew: boolean, depth: number): void {
    const cursor = this.#cursor;
    const labels = this.#takeLabels();
    let omit = false;
    while (cursor.peek() === '/') {
      if (cursor.accept('/omit-if-no-ref/')) {
        omit = true;
        this.#takeLabels(labels);
      } else {
        this.#deletion(node, isNew);
        return;
      }
    }
    const location = cursor.location();
    const name = this.#name();
    const next = cursor.peek();
    if (next === '{') {
      if (isNew && node.child(name)) node.fault ??= () => repeated('node', name, node, location);
      const childIsNew = !node.children?.has(name);
      const child = this.#openChild(node, name, location);
      if (childIsNew) child.omitIfUnreferenced = omit;
      for (const label of childIsNew ? labels.reverse() : labels) this.#labels.add(label, child, location);
      this.#block(child, childIsNew, depth + 1);
    } else if (!omit && (next === '=' || next === ';')) {
      if (isNew && node.has(name)) node.fault ??= () => repeated('property', name, node, location);
      const start = cursor.at;
      node.setProperty(name, this.#values.value(location));
      if (this.#hasLookalikes && KEYWORDS.test(name))
        this.#checkKeywords(name, cursor.text.slice(start, cursor.at), location);
    } else {
      const { message, remedy } = cursor.unexpected(
        `${omit ? '' : '"=", ";" or '}"{" after ${quoted(name)}`,
      ).diagnosis;
      throw syntaxError(message, location, remedy);
    }
  }

  /** A string stays as it is written, as dtc takes it too. */
  #checkKeywords(name: string, value: string, location: SourceLocation): void {
    const character = LOOKALIKE.exec(value)?.[0];
    if (character === undefined) return;
    const message = `A string of ${quoted(name)} holds ${describeCharacter(character)}, so it is not the word that it looks like.`;
    this.#warnings.push(
      warning('pasted-character', message, { ...location, remedy: 'Type the string again.' }),
    );
  }

  #deletion(node: DraftNode, isNew: boolean): void {
    const cursor = this.#cursor;
    const location = cursor.location();
    if (cursor.accept('/delete-property/')) {
      const name = this.#name();
      if (this.#plugin && !node.has(name))
        this.#deletions.push({ path: node.path, kind: 'property', name, location });
      if (isNew && node.properties?.has(name)) return;
      // In a first block it only reserves the place.
      const { pool } = this.#values;
      if (isNew) node.setProperty(name, new PooledProperty(pool, pool.length));
      node.deleteProperty(name);
    } else if (cursor.accept('/delete-node/')) {
      const name = this.#name();
      if (this.#plugin && !node.child(name))
        this.#deletions.push({ path: node.path, kind: 'node', name, location });
      (isNew ? this.#openChild(node, name, location) : node.child(name))?.delete();
    } else {
      throw cursor.unexpected('a property, a node or "}"', 'A "};" may be missing above.');
    }
  }

  #openChild(parent: DraftNode, name: string, location: SourceLocation): DraftNode {
    if (!parent.children?.has(name) && ++this.#nodes > LIMITS.nodes) throw pastLimit('nodes', location);
    return parent.openChild(name, location, this.#nodes);
  }

  #name(): string {
    const cursor = this.#cursor;
    const name = cursor.match(NAME);
    if (name === undefined) {
      const remedy =
        cursor.peek() === '&'
          ? '"&label {" belongs at the top level. A "};" may be missing above.'
          : undefined;
      throw cursor.unexpected('a property, a node or "}"', remedy);
    }
    const bare = name.startsWith('\\') ? name.slice(1) : name;
    if (bare.length > LIMITS.nameLength) throw pastLimit('nameLength', cursor.location());
    return bare;
  }

  #takeLabels(labels: string[] = []): string[] {
    for (let label; (label = this.#values.label()) !== undefined;) labels.push(label);
    return labels;
  }

  #find(target: string): DraftNode | undefined {
    return follow(target, this.#root, (label) => this.#labels.find(label));
  }

  #existing(directive: string): DraftNode {
    const target = this.#values.target();
    const node = this.#find(target);
    if (node) return node;
    const location = this.#cursor.location();
    if (!this.#plugin) throw unknownTarget(target, location);
    throw new DeviceTreeError(
      'unknown-label',
      `The overlay has no node ${quoted(target)} of its own, and its ${directive} cannot take one from the board.`,
      { ...location, remedy: 'Give the node status = "disabled", or delete it in the source of the board.' },
    );
  }
}

function repeated(kind: string, name: string, node: DraftNode, location: SourceLocation): DeviceTreeError {
  return new DeviceTreeError('duplicate-name', `The ${kind} ${quoted(name)} is defined twice in one block.`, {
    ...location,
    node: node.path,
    remedy: 'Remove or rename one of the two.',
  });
}

/** The cursor stands behind the header. */
export function parseDraft(cursor: Cursor, search: SearchPath, form: Form): Draft {
  return new Parser(cursor, search, form).parse();
}
