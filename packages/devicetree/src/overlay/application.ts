import { DeviceTreeError, quoted, type TreeWarning } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { bareName, nodeInternals, phandleOf, type DtNode } from '../tree/node.js';
import { descend, follow } from '../tree/paths.js';
import { raspberryPiPlatform } from '../tree/platform.js';
import { indexesOf, type Deletion, type DeviceTree } from '../tree/tree.js';
import { CELL_BYTES, decodeStrings, encodeValue, readCell } from '../tree/values.js';
import type { Change, Ledger } from './ledger.js';
import { malformed, overlayError, type Overlay } from './overlay.js';
import { Parameters } from './parameters.js';
import { Resolution } from './resolve.js';
import { ACTIVE, isPiFragmentName, mergedOnPi, type Part, Stage, type Staged } from './stage.js';
import {
  brokenReferences,
  droppedLabel,
  idleDeletion,
  ignoredParts,
  privateLabel,
  type Relabelling,
} from './warnings.js';

export type BadParameterListener = (error: DeviceTreeError, parameter: string) => void;

const SYMBOL = /^\/([^/]+)\/__overlay__(\/[^]*)?$/;

function isWithin(node: DtNode | undefined, ancestor: DtNode): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}

/** Where "/fragment@N/__overlay__/x" ends up. */
function pathOnBoard(path: string, targetOf: (fragment: string) => DtNode | undefined): string | undefined {
  const [, fragment, below = ''] = SYMBOL.exec(path) ?? [];
  const target = fragment === undefined ? undefined : targetOf(fragment);
  return target && (target.parent || below === '' ? target.path + below : below);
}

/** One overlay on its way onto one tree. */
export class Application {
  readonly #stage: Stage;
  /** Raspberry Pi's loader cannot apply an overlay to a connector, so its rules do not hold there. */
  readonly #isOnPi: boolean;
  readonly #landed = new Map<Part | undefined, DtNode>();
  readonly #childrenByBareName = new Map<DtNode, Map<string, DtNode>>();
  readonly #deletionsByPath = new Map<string, Deletion[]>();
  readonly #remarks: TreeWarning[] = [];
  readonly #relabellings = new Map<DtNode, Relabelling>();

  constructor(
    private readonly tree: DeviceTree,
    private readonly overlay: Overlay,
    private readonly base: DtNode | undefined,
    private readonly ledger: Ledger,
    private readonly change: Change,
    private readonly seesPrivateLabels: boolean,
  ) {
    this.#isOnPi = !base && raspberryPiPlatform(tree) !== undefined;
    const board = {
      byLabel: (target: string) => follow(target, tree.root, (label) => this.#byLabel(label)),
      phandleFor: (node: DtNode) => ledger.phandleFor(change, node),
      highestPhandle: () => indexesOf(tree).phandles.highest,
      labelRemedy: `Check that the overlay is meant for this board. ${
        this.#isOnPi
          ? "On a Raspberry Pi, another overlay's label counts only if that names it in /__exports__."
          : 'A DTB has labels only if it was built with "dtc -@".'
      }`,
    };
    this.#stage = new Stage(overlay, new Resolution(overlay, board, this.#isReshaped));
    for (const deletion of indexesOf(overlay.tree).deletions) {
      const others = this.#deletionsByPath.get(deletion.path);
      if (others) others.push(deletion);
      else this.#deletionsByPath.set(deletion.path, [deletion]);
    }
  }

  /** Whether its nodes may wake, move or get other names before they are merged. */
  get #isReshaped(): boolean {
    return this.#isOnPi || Boolean(this.overlay.parameters?.length);
  }

  run(onBadParameter: BadParameterListener | undefined): TreeWarning[] {
    const { tree, overlay } = this;
    this.#applyParameters(onBadParameter);
    if (this.#isOnPi) this.#stage.mergeInnerFragments();
    const targets = new Map<string, DtNode>();
    for (const fragment of this.#stage.root.children) {
      const { content, name } = fragment;
      if (!content || (this.#isOnPi && !isPiFragmentName(name))) continue;
      const target = this.#targetOf(fragment);
      targets.set(name, target);
      this.#merge(content, target, nodeInternals.depth(target), true);
    }
    this.#defineLabels(targets);
    return [
      ...[...indexesOf(overlay.tree).warnings].flat(),
      ...ignoredParts(overlay, this.#isOnPi),
      ...this.#remarks,
      ...brokenReferences(tree, overlay, [...this.#relabellings.values()], this.#isOnPi),
      ...(this.#isOnPi ? this.#droppedLabels() : []),
    ];
  }

  #applyParameters(onBadParameter: BadParameterListener | undefined): void {
    const { tree, overlay, ledger, change } = this;
    const texts = overlay.parameters ?? [];
    if (texts.length > LIMITS.parameters) throw pastLimit('parameters');
    const parameters = new Parameters(overlay, this.#stage, { tree, ledger, change });
    for (const text of texts) {
      try {
        parameters.apply(text);
      } catch (error) {
        if (!onBadParameter || !(error instanceof DeviceTreeError) || error.code === 'tree-limit')
          throw error;
        onBadParameter(error, text);
      }
    }
  }

  #defineLabels(targets: ReadonlyMap<string, DtNode>): void {
    const { root } = this.overlay.tree;
    const symbols = root.child('__symbols__');
    let pathBytes = 0;
    for (const label of symbols?.propertyNames ?? []) {
      const inOverlay = symbols?.string(label) ?? '';
      const node = this.#isReshaped ? this.#landed.get(this.#stage.byPath(inOverlay)) : undefined;
      if (node && this.#isOnPi && !root.child('__exports__')?.has(label)) {
        this.change.privateLabels.set(label, node);
        continue;
      }
      const path = this.#isReshaped
        ? node?.path
        : pathOnBoard(inOverlay, (fragment) => targets.get(fragment));
      if (path === undefined) continue;
      if ((pathBytes += path.length) > LIMITS.valueBytes) throw pastLimit('valueBytes');
      this.ledger.defineLabel(this.change, label, path);
    }
  }

  #droppedLabels(): TreeWarning[] {
    return [...this.#landed].flatMap(([part, node]) =>
      [...(part?.properties ?? [])].flatMap(([name, { value, localOffsets = [] }]) => {
        const lost = localOffsets
          .map((offset) => readCell(value, offset))
          .map((phandle) => (this.tree.byPhandle(phandle) ? undefined : this.#stage.byPhandle(phandle)))
          .find((target) => target?.name === ACTIVE);
        return lost ? droppedLabel(this.overlay, node, name, lost) : [];
      }),
    );
  }

  /** Like add-ons on two connectors define the same labels; each means those on its own connector. */
  #byLabel(label: string): DtNode | undefined {
    const { base } = this;
    const near = base && this.ledger.holdersOf(label).find((node) => isWithin(node, base));
    return near ?? this.tree.byLabel(label) ?? this.ledger.restore(label) ?? this.#byPrivateLabel(label);
  }

  #byPrivateLabel(label: string): DtNode | undefined {
    const node = this.base || this.seesPrivateLabels ? this.ledger.privateHolderOf(label) : undefined;
    if (node && this.#isOnPi) this.#remarks.push(privateLabel(this.overlay, label));
    return node;
  }

  #targetOf(fragment: Part): DtNode {
    const { tree, overlay, base } = this;
    const [byPhandle, byPath] = [fragment.properties.get('target'), fragment.properties.get('target-path')];
    if (byPhandle && !(byPath && this.#isOnPi)) {
      const { value, location, links } = byPhandle;
      if (value.length !== CELL_BYTES)
        throw malformed(overlay, `the target of ${quoted(fragment.name)} is no phandle`, location);
      const phandle = readCell(value, 0);
      const target = links?.[0]?.target ?? tree.byPhandle(phandle);
      const relabelling = target && this.#relabellings.get(target);
      if (relabelling && phandle !== phandleOf(target)) relabelling.isTargetedLater = true;
      if (target) return target;
      throw overlayError('overlay-target-missing', overlay, `is for phandle ${phandle}, which no node has`, {
        location,
      });
    }

    const location = byPath?.location ?? fragment.location;
    if (!byPath) throw malformed(overlay, `${quoted(fragment.name)} has no target`, location);
    const path = decodeStrings(byPath.value)[0] ?? '';
    if (path === '' && !base) {
      throw overlayError(
        'overlay-needs-target',
        overlay,
        'has an empty target-path, so it is meant for a connector',
        {
          location,
          remedy: 'Name the connector node as its target.',
        },
      );
    }
    const target = base ? descend(base, path) : descend(tree.root, this.#withoutAlias(path));
    if (target) return target;
    const lacking = base ? quoted(base.path) : 'the board';
    throw overlayError(
      'overlay-target-missing',
      overlay,
      `is for ${quoted(path)}, a node that ${lacking} lacks`,
      {
        location,
        remedy: 'Check that the overlay is meant for this board, and that those it builds on come before it.',
      },
    );
  }

  #withoutAlias(path: string): string {
    const [alias = ''] = path.split('/', 1);
    const meaning = alias === '' ? undefined : this.tree.root.child('aliases')?.string(alias);
    return meaning === undefined ? path : meaning + path.slice(alias.length);
  }

  /**
   * fdtoverlay and U-Boot merge "spi" into an existing "spi@1000". They cannot apply an overlay to a connector,
   * so there, as in Linux, only the whole name counts.
   */
  #childWithAddress(parent: DtNode, name: string): DtNode | undefined {
    if (this.base || name.includes('@') || this.change.added.has(parent)) return undefined;
    let children = this.#childrenByBareName.get(parent);
    if (!children) {
      const existing = parent.children.filter((child) => !this.change.added.has(child));
      children = new Map(existing.reverse().map((child) => [bareName(child.name), child]));
      this.#childrenByBareName.set(parent, children);
    }
    return children.get(name);
  }

  #noteDeletions(source: Part, node: DtNode): void {
    for (const deletion of this.#deletionsByPath.get(source.origin.path) ?? []) {
      const { kind, name } = deletion;
      const stays = kind === 'node' ? node.child(name) : node.has(name) && !source.properties.has(name);
      if (stays) this.#remarks.push(idleDeletion(this.overlay, node, deletion));
    }
  }

  #propertiesFor(source: Part, node: DtNode, isContent: boolean): Iterable<[string, Staged]> {
    if (!this.#isOnPi) return source.properties;
    const properties = [...mergedOnPi(source, isContent, (name) => node.bytes(name))];
    if (node.path !== '/aliases') return properties;
    return properties.map(([name, property]) => {
      const path = pathOnBoard(decodeStrings(property.value)[0] ?? '', (fragmentName) => {
        const fragment = this.#stage.root.child(fragmentName);
        return fragment && this.#targetOf(fragment);
      });
      const { location } = property;
      return [name, path === undefined ? property : { value: encodeValue(name, path), location }];
    });
  }

  #merge(source: Part, node: DtNode, depth: number, isContent = false): void {
    const { change } = this;
    if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', source.location);

    change.use(node);
    this.#landed.set(source, node);
    this.#noteDeletions(source, node);
    const oldPhandle = phandleOf(node);
    for (const [name, property] of this.#propertiesFor(source, node, isContent)) {
      for (const { target } of property.links ?? []) change.use(target);
      this.ledger.write(change, node, name, property, property.links);
    }
    if (oldPhandle !== undefined && oldPhandle !== phandleOf(node) && !this.#relabellings.has(node))
      this.#relabellings.set(node, { node, oldPhandle, location: source.location, isTargetedLater: false });
    for (const child of source.children) {
      let into = node.child(child.name) ?? this.#childWithAddress(node, child.name);
      if (!into) change.added.add((into = nodeInternals.append(node, child.name, child.location)));
      this.#merge(child, into, depth + 1);
    }
  }
}
