import {
  type BoardPlan,
  type DeviceTree,
  type Diagnosis,
  type DtNode,
  FirstlightError,
  formatMode,
  type OutputPlan,
} from '@firstlight/core';
import { diagnose, diagnosisOf, type GpioSpec, isError } from '@firstlight/core/host';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { HANDED_OVER } from '../buses/spidev.js';
import { cellsFor } from '../chain/hogs.js';
import { sourceSignalOf } from '../chain/signal.js';
import { linesOf, splitSupplies } from '../chain/supplies.js';
import { describeLine, isSameLine } from '../gpio/lines.js';
import { cells, Edits } from './edits.js';
import { RECORD_NODE } from './record.js';
import {
  addKeeper,
  defaultPinsOf,
  freeDelayedLines,
  freeHoggedLines,
  keepClocks,
  phandleList,
  pinProperties,
  shareOutSupplies,
} from './resources.js';
import {
  feedsOf,
  fixedModeOf,
  type HandoverVideo,
  inputLabel,
  isOnAddon,
  lostFormatOf,
  requireStandIn,
  standInKind,
  standInPanel,
} from './stand-in.js';

/** What a run of the chains in the simulator has shown. */
export interface HandoverRequest {
  /** By the id of each output to hand over. Outputs that share its port or one of its chips go with it. */
  readonly video: ReadonlyMap<string, HandoverVideo>;
  /** The lines that the drivers drove. Default: all that the chips' nodes name. */
  readonly drivenLines?: readonly GpioSpec[];
  /** The lines that the drivers only listened to. */
  readonly sensedLines?: readonly GpioSpec[];
}

/** The change that gives some outputs to user space. */
export interface Handover {
  /** The source of an overlay. */
  readonly source: string;
  /** The ids of the outputs that it covers. */
  readonly outputs: readonly string[];
  /** What it changes, a line for each. */
  readonly changes: readonly string[];
  /** Errors are for outputs that had to be left out. */
  readonly problems: readonly Diagnosis[];
  /** How the overlay names nodes of the board: by label it needs `__symbols__`, and by number this very build. */
  readonly references: readonly ('label' | 'number')[];
}

interface Member {
  readonly output: OutputPlan;
  readonly video: HandoverVideo;
}

function isTied(a: OutputPlan, b: OutputPlan): boolean {
  return (
    a.alternatives.includes(b.id) || a.chain.some(({ node }) => b.chain.some((other) => other.node === node))
  );
}

/** The outputs that were asked for come first, so that theirs is the timing on a shared port. */
function chooseMembers(plan: BoardPlan, request: HandoverRequest, problems: Diagnosis[]): Member[] {
  const members: Member[] = [];
  const refusals = new Map<OutputPlan, Diagnosis>();
  for (const output of plan.outputs) {
    const video = request.video.get(output.id);
    if (!video) continue;
    try {
      requireStandIn(output, video);
      members.push({ output, video });
      problems.push(...lostFormatOf(output, video));
    } catch (error) {
      refusals.set(output, diagnosisOf(error));
    }
  }
  for (const { output, video } of members) {
    const isNew = (other: OutputPlan): boolean => !members.some((member) => member.output === other);
    for (const other of plan.outputs)
      if (isNew(other) && isTied(output, other)) members.push({ output: other, video });
  }
  // One that goes with another needs no stand-in of its own.
  for (const { output } of members) refusals.delete(output);
  problems.push(...refusals.values());
  return members;
}

/** The socket stays with the kernel where it serves as the stand-in. */
function chipsOf(output: OutputPlan): OutputPlan['chain'] {
  return sourceSignalOf(output) === 'socket' ? output.chain.slice(0, -1) : output.chain;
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

function useSocket(edits: Edits, output: OutputPlan, sensed: readonly GpioSpec[]): string[] {
  const { chain, sourceEndpoint } = output;
  const { node: socket, inputEndpoint } = chain.at(-1) ?? {};
  if (!socket) return [];
  const report = [`${socket.path}: stays with the kernel as the end of ${output.id}`];
  if (chain.length > 1 && inputEndpoint) {
    for (const { node, property } of feedsOf(output))
      edits.relink(node, property, sourceEndpoint ? inputEndpoint : socket);
    if (sourceEndpoint?.has('phandle')) edits.relink(inputEndpoint, 'remote-endpoint', sourceEndpoint);
    report.push(`${output.source?.path ?? ''}: now leads straight to ${socket.path}`);
  }
  const ddcEnable = phandleList(socket, 'ddc-en-gpios', '#gpio-cells');
  if (ddcEnable) {
    // An overlay cannot delete a property, but it can leave a hole.
    edits.set(socket, 'ddc-en-gpios', cells(0), ddcEnable);
    report.push(`${socket.path}: no longer claims ddc-en-gpios`);
  }
  const [line, other] = chipsOf(output)
    .flatMap(({ node }) => linesOf(node))
    .filter((spec) => sensed.some((input) => isSameLine(input, spec)));
  if (line && !other && !socket.has('hpd-gpios')) {
    edits.set(socket, 'hpd-gpios', cells(line.controller, ...cellsFor(line, Number(line.activeLow))));
    report.push(
      `${socket.path}: senses hot-plug on ${describeLine(line)}, so that the kernel reads the EDID`,
    );
  }
  return report;
}

function usePanel(edits: Edits, lead: Member, port: readonly Member[], pins: readonly DtNode[]): string[] {
  const name = edits.nameFor('stand-in');
  edits.add(standInPanel(name, lead.output, lead.video, pinProperties(pins)));
  const inputs = feedsOf(lead.output).length;
  const aliases = lead.output.source?.tree.root.child('aliases');
  for (const { output } of port) {
    feedsOf(output).forEach(({ node, property }, index) => {
      edits.relink(node, property, { label: inputLabel(name, Math.min(index, inputs - 1)) });
    });
  }
  // Some controllers number their outputs by these.
  for (const alias of aliases?.propertyNames.filter((it) => /^display\d+$/.test(it)) ?? [])
    if (aliases?.string(alias) === lead.output.sink?.path && aliases) edits.set(aliases, alias, `/${name}`);
  const held = pins.length > 0 ? `, and holds the pins ${pins.map((pin) => pin.name).join(', ')}` : '';
  return [
    `/${name}: added, a ${standInKind(lead.video)} of ${formatMode(lead.video.mode)}; it stands in for ${lead.output.id}${held}`,
    `${lead.output.source?.path ?? ''}: now leads to /${name}`,
  ];
}

/** One stand-in for each port of the SoC. The first panel among them takes the pins, or else a keeper does. */
function addStandIns(
  edits: Edits,
  members: readonly Member[],
  pins: DtNode[],
  sensed: readonly GpioSpec[],
): string[] {
  const portOf = ({ output }: Member): DtNode | undefined => output.sourceEndpoint?.parent ?? output.source;
  const report = members.flatMap((lead) => {
    const port = members.filter((member) => portOf(member) === portOf(lead));
    if (sourceSignalOf(lead.output) === 'socket' && (port[0] === lead || lead.output.chain.length === 1))
      return useSocket(edits, lead.output, sensed);
    return port[0] === lead && feedsOf(lead.output).length > 0
      ? usePanel(edits, lead, port, pins.splice(0))
      : [];
  });
  if (pins.length === 0) return report;
  const keeper = addKeeper(edits, pinProperties(pins));
  return [...report, `${keeper}: added; it holds the pins ${pins.map((pin) => pin.name).join(', ')}`];
}

/** Kernel devices that wait for one of the chips, such as the sound card of an HDMI transmitter. */
function dependantsOf(tree: DeviceTree, chips: readonly DtNode[], members: readonly Member[]): Diagnosis[] {
  const display = new Set(
    members.flatMap(({ output }) => [output.source, ...output.chain.map(({ node }) => node)]),
  );
  const feeds = new Set(members.flatMap(({ output }) => feedsOf(output).map(({ node }) => node)));
  const usesOf = (node: DtNode): (DtNode | undefined)[] => [
    node.reference('sound-dai'),
    node.reference('panel'),
    ...linesOf(node).map(({ controller }) => controller),
    ...endpointsOf(node).map(({ node: own, remote }) =>
      feeds.has(own) ? undefined : remote && endpointOf(remote)?.device,
    ),
  ];
  return tree
    .nodes()
    .filter((node) => node.available && !display.has(node) && node.name !== '__symbols__')
    .flatMap((node) => {
      const chip = usesOf(node).find((used) => used && chips.includes(used));
      const message = `This depends on ${chip?.path ?? ''}, which the kernel will no longer drive`;
      return chip ? diagnose('handover-dependant', message, { node, severity: 'warning' }) : [];
    });
}

/**
 * Works out the overlay that keeps the kernel's drivers off the chips of some outputs while its display controller
 * goes on making pixels. `tree` is left as it is; one that is handed over already must be restored first.
 */
export function handOver(tree: DeviceTree, plan: BoardPlan, request: HandoverRequest): Handover {
  if (tree.root.child(RECORD_NODE))
    throw new FirstlightError('bad-handover', 'This tree is handed over already; restore it first');
  const problems: Diagnosis[] = [];
  const members = chooseMembers(plan, request, problems);
  // An alternative that firstlight cannot drive loses its port, but keeps its kernel drivers.
  const driven = members.map(({ output }) => output).filter((output) => !output.problems.some(isError));
  const elements = [...new Map(driven.flatMap(chipsOf).map((element) => [element.node, element])).values()];
  const chips = elements.map(({ node }) => node);
  const supplies = splitSupplies(chips);
  const leaving = [...chips, ...supplies.ours];
  // The kernel never sees an add-on's nodes, though what they use of the board has to be set free or kept alive.
  const isSeen = (node: DtNode): boolean => !driven.some((output) => isOnAddon(node, output));
  const lines = leaving
    .flatMap(linesOf)
    .filter((line) => request.drivenLines?.some((used) => isSameLine(used, line)) ?? true);

  const edits = new Edits(tree);
  const changes = [
    ...elements.filter(({ node }) => isSeen(node)).map((element) => hideChip(edits, element)),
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
    problems: [...problems, ...dependantsOf(tree, chips, members), ...driven.flatMap(fixedModeOf)],
    references: [
      ...(edits.usesLabels ? ['label' as const] : []),
      ...(edits.usesNumbers ? ['number' as const] : []),
    ],
  };
}
