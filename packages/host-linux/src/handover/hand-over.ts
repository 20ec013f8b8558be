import {
  type BoardPlan,
  type DeviceTree,
  type Diagnosis,
  type DtNode,
  FirstlightError,
  type OutputPlan,
} from '@firstlight/core';
import { type GpioSpec, HANDED_OVER, HANDOVER_NODE } from '@firstlight/core/host';
import { linesOf, splitSupplies } from '../chain/supplies.js';
import { isSameLine } from '../gpio/lines.js';
import { STAND_IN_STEM } from '../stand-ins/booted.js';
import type { HandoverVideo, StockStandIn } from '../stand-ins/choice.js';
import { feedsOf, isOnAddon } from '../stand-ins/feeds.js';
import { chipsOf, entangledBacklightsOf, isDrivable } from '../stand-ins/leaving.js';
import type { LinkStandIn } from '../stand-ins/link-choice.js';
import { Edits } from './edits.js';
import { addLink } from './link-node.js';
import { chooseMembers, type Member } from './members.js';
import { inputLabel } from './panel-parts.js';
import {
  addKeeper,
  defaultPinsOf,
  freeDelayedLines,
  freeHoggedLines,
  keepClocks,
  pinProperties,
  shareOutSupplies,
} from './resources.js';
import { useSocket } from './socket.js';
import { addStockStandIn } from './stock-node.js';
import { dependantsOf, warningsOf } from './warnings.js';

/** What a run of the chains in the simulator has shown. */
export interface HandoverRequest {
  /** By the id of each output to hand over. Outputs that share its port or one of its chips go with it. */
  readonly video: ReadonlyMap<string, HandoverVideo>;
  /** The lines that the drivers drove. Default: all that the chips' nodes name. */
  readonly drivenLines?: readonly GpioSpec[];
  /** The lines that the drivers only listened to. */
  readonly sensedLines?: readonly GpioSpec[];
  /** Write nodes for the kernel link in place of stock stand-ins. */
  readonly link?: boolean;
}

/** The change that gives some outputs to user space. */
export interface Handover {
  /** The source of an overlay. */
  readonly source: string;
  /** The ids of the outputs that it covers. */
  readonly outputs: readonly string[];
  /** What it changes, a line for each. */
  readonly changes: readonly string[];
  /** The kernel drives those outputs as they are, so the overlay holds nothing worth installing. */
  readonly isEmpty: boolean;
  /** Errors are for outputs that had to be left out. */
  readonly problems: readonly Diagnosis[];
  /**
   * How the overlay names nodes of the board: by label it needs `__symbols__`, and by number this very build.
   * Empty for Raspberry Pi's loader, which finds them by path.
   */
  readonly references: readonly ('label' | 'number')[];
}

function hideChip(edits: Edits, { node, device }: OutputPlan['chain'][number]): string {
  if (device?.bus !== 'spi') {
    edits.set(node, 'status', 'disabled');
    return `${node.path}: disabled, so that no kernel driver takes it`;
  }
  // A disabled node would have no SPI device for spidev to bind to.
  edits.set(node, 'compatible', HANDED_OVER);
  // Binding spidev would ask for pins that the stand-in has by then.
  if (defaultPinsOf(node).length > 0) edits.set(node, 'pinctrl-names', 'handed-over');
  return `${node.path}: its compatible is hidden from the kernel, and up binds spidev to it`;
}

function hideBacklight(edits: Edits, node: DtNode): string {
  edits.set(node, 'status', 'disabled');
  return `${node.path}: disabled; it shares a GPIO with the chain, so firstlight drives it`;
}

/** Adds the stand-in of `lead`, and leads every output of its port there. */
function useNewNode(
  edits: Edits,
  lead: Member,
  standIn: StockStandIn | LinkStandIn,
  port: readonly Member[],
  pins: readonly DtNode[],
): string[] {
  const { id, source, sink } = lead.output;
  const name = edits.nameFor(STAND_IN_STEM);
  const { path, description, changes } =
    standIn.kind === 'link'
      ? addLink(edits, name, lead, standIn, pinProperties(pins))
      : addStockStandIn(edits, name, lead, standIn, pinProperties(pins));
  const inputs = feedsOf(lead.output).length;
  for (const { output } of inputs > 0 ? port : []) {
    feedsOf(output).forEach(({ node, property }, index) => {
      edits.relink(node, property, { label: inputLabel(name, Math.min(index, inputs - 1)) });
    });
  }
  // Some controllers number their outputs by these.
  const aliases = source?.tree.root.child('aliases');
  for (const alias of aliases?.propertyNames.filter((it) => /^display\d+$/.test(it)) ?? [])
    if (aliases && aliases.string(alias) === sink?.path) edits.set(aliases, alias, path);
  const held = pins.length > 0 ? `, and holds the pins ${pins.map((pin) => pin.name).join(', ')}` : '';
  return [
    `${path}: added, ${description}; it stands in for ${id}${held}`,
    `${source?.path ?? ''}: now leads to ${path}`,
    ...changes,
  ];
}

/** One stand-in for each port of the SoC. The first new node among them takes the pins, or else a keeper does. */
function addStandIns(
  edits: Edits,
  members: readonly Member[],
  pins: DtNode[],
  sensed: readonly GpioSpec[],
): string[] {
  const report = members.flatMap((member) => {
    const { output, standIn, isLead, port } = member;
    if (standIn.kind === 'none') return [];
    if (standIn.kind === 'socket')
      return isLead || output.chain.length === 1 ? useSocket(edits, output, sensed) : [];
    const sharers = members.filter((other) => other.port === port);
    return isLead ? useNewNode(edits, member, standIn, sharers, pins.splice(0)) : [];
  });
  if (pins.length === 0) return report;
  const keeper = addKeeper(edits, pinProperties(pins));
  return [...report, `${keeper}: added; it holds the pins ${pins.map((pin) => pin.name).join(', ')}`];
}

/**
 * Works out the overlay that keeps the kernel's drivers off the chips of some outputs while its display controller
 * goes on making pixels. `tree` is left as it is; one that is handed over already must be restored first.
 */
export function handOver(tree: DeviceTree, plan: BoardPlan, request: HandoverRequest): Handover {
  if (tree.root.child(HANDOVER_NODE))
    throw new FirstlightError('bad-handover', 'This tree is handed over already; restore it first');
  const { members, refusals } = chooseMembers(plan, request.video, request.link ? 'link' : 'stock');
  const drivenMembers = members.filter(({ output }) => isDrivable(output));
  const driven = drivenMembers.map(({ output }) => output);
  const elements = [...new Map(driven.flatMap(chipsOf).map((element) => [element.node, element])).values()];
  const chips = elements.map(({ node }) => node);
  const backlights = entangledBacklightsOf(chips);
  const supplies = splitSupplies([...chips, ...backlights]);
  const leaving = [...chips, ...backlights, ...supplies.ours];
  // The kernel never sees an add-on's nodes, though what they use of the board has to be set free or kept alive.
  const isSeen = (node: DtNode): boolean => !driven.some((output) => isOnAddon(node, output));
  const lines = leaving
    .flatMap(linesOf)
    .filter((line) => request.drivenLines?.some((used) => isSameLine(used, line)) ?? true);

  const edits = new Edits(tree);
  const changes = [
    ...elements.filter(({ node }) => isSeen(node)).map((element) => hideChip(edits, element)),
    ...backlights.filter(isSeen).map((node) => hideBacklight(edits, node)),
    ...addStandIns(edits, members, [...new Set(leaving.flatMap(defaultPinsOf))], request.sensedLines ?? []),
    ...shareOutSupplies(edits, {
      ours: supplies.ours.filter(isSeen),
      kernels: new Map([...supplies.kernels].filter(([node]) => isSeen(node))),
    }),
    ...chips.flatMap((chip) => keepClocks(edits, chip)),
    ...freeDelayedLines(edits, leaving),
    ...freeHoggedLines(edits, lines),
  ];
  const source = edits.source();
  return {
    source,
    outputs: driven.map(({ id }) => id),
    changes: [...new Set(changes)],
    isEmpty: edits.isEmpty,
    problems: [
      ...refusals,
      ...dependantsOf(tree, chips, members),
      ...drivenMembers.flatMap((member) => warningsOf(member, supplies.ours)),
    ],
    references: [
      ...(edits.usesLabels ? ['label' as const] : []),
      ...(edits.usesNumbers ? ['number' as const] : []),
    ],
  };
}
