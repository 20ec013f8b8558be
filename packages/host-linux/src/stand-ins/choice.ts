import {
  type BusFlag,
  type BusFormat,
  type DisplayInfo,
  type DsiMessage,
  type DsiSettings,
  type DtNode,
  formatMode,
  htotal,
  type Mode,
  type OutputPlan,
  vtotal,
} from '@firstlight/core';
import { sameTiming, takesMonitors } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import {
  CONTROLLER_FAMILIES,
  type ControllerFamily,
  type Fit,
  PI_DSI_FAMILY,
  RGB_24,
  type StandInKind,
  UNCHECKED_FITS,
} from './controllers.js';
import { hasSecondDsiHost } from './feeds.js';
import { rowFor } from './source-match.js';
import { type TablePanel, tablePanelOf, tablePanels } from './table-panels.js';

/** What the SoC has to send, as found by running the chain in the simulator. */
export interface HandoverVideo {
  readonly mode: Mode;
  readonly busFormat: BusFormat;
  readonly busFlags: readonly BusFlag[];
  /** The panel's size and rotation. Default: what its node says. */
  readonly display?: DisplayInfo;
  /** What the chain asked of the SoC's DSI host, and each packet that it sent with the phase of its trace event. */
  readonly dsi?: DsiSettings & { readonly messages?: readonly (DsiMessage & { readonly phase: string })[] };
  /** For a panel that is known only by its EDID: the run had that of the real panel. */
  readonly hasPanelEdid?: boolean;
  /** How long the whole chain took in pre-enable, enable, disable and post-disable. */
  readonly hooksMs?: readonly [number, number, number, number];
}

export type Bus = Pick<HandoverVideo, 'busFormat' | 'busFlags' | 'dsi' | 'hasPanelEdid'> & {
  readonly mode?: Mode;
};

/** The stock driver that takes a chain's place. */
export interface StockStandIn {
  readonly kind: StandInKind;
  readonly compatible: string;
  /** What the bus carries: the format that the controller's own node states, or else the chain's. */
  readonly busFormat: BusFormat;
  /** Undefined for a controller that the table lacks. */
  readonly family: ControllerFamily | undefined;
  /** What has to be added to the controller's node or endpoint. */
  readonly statement?: {
    readonly node: DtNode;
    readonly properties: Readonly<Record<string, string | number>>;
  };
  /** A table panel runs at the board's own timing, which lies within the entry's ranges. */
  readonly overridesTiming?: boolean;
}

/** Why something cannot be handed over. `why` completes "it cannot be handed over: …". */
export interface Refusal {
  readonly why: string;
  readonly remedy?: string;
  readonly node?: DtNode;
}

/** Few monitors or display controllers cannot do the first, and every monitor does the last. */
const MONITOR_MODES = [
  { name: '1024x768@60', pixelsPerSecond: 47_190_000 },
  { name: '800x600@60', pixelsPerSecond: 28_960_000 },
  { name: '640x480@60', pixelsPerSecond: 18_420_000 },
];
/** The least that a PL11x reckons with when it checks a mode against `max-memory-bandwidth`. */
const BYTES_PER_PIXEL = 2;

/** Their bindings leave the timing and size to the panel's EDID. */
const KNOWN_BY_EDID = ['edp-panel', 'samsung,atna33xc20'];

/** Whether the run had only the simulator's panel to go by, whose figures must not get into a tree. */
export function isMadeUp({ chain }: OutputPlan, { hasPanelEdid }: Bus): boolean {
  return !hasPanelEdid && KNOWN_BY_EDID.includes(chain.at(-1)?.compatible ?? '');
}

export function familyOf(output: OutputPlan): ControllerFamily | undefined {
  return rowFor([...CONTROLLER_FAMILIES, PI_DSI_FAMILY], output);
}

function mostPixelsPerSecond({ source }: OutputPlan): number {
  const bytesPerSecond = source?.u32('max-memory-bandwidth') ?? 0;
  return bytesPerSecond > 0 ? bytesPerSecond / BYTES_PER_PIXEL : Infinity;
}

/** The modes to try for a monitor that nobody has named, best first: those that the controller can fetch. */
export function defaultMonitorModes(output: OutputPlan): string[] {
  const most = mostPixelsPerSecond(output);
  return MONITOR_MODES.filter(({ pixelsPerSecond }) => pixelsPerSecond <= most).map(({ name }) => name);
}

export function refuseBandwidth(output: OutputPlan, mode: Mode): Refusal | undefined {
  const pixelsPerSecond =
    (mode.clockKHz * 1000 * mode.hactive * mode.vactive) / (htotal(mode) * vtotal(mode));
  const most = mostPixelsPerSecond(output);
  if (pixelsPerSecond <= most) return undefined;
  const megabytes = (pixels: number): string => ((pixels * BYTES_PER_PIXEL) / 1e6).toFixed(1);
  return {
    why: `${formatMode(mode)} needs ${megabytes(pixelsPerSecond)} MB/s, and the controller's max-memory-bandwidth is ${megabytes(most)}`,
    remedy: takesMonitors(output.type)
      ? `Choose a smaller mode: --mode ${defaultMonitorModes(output)[0] ?? 'WxH'}`
      : "Check that property and the panel's timing.",
  };
}

function formatHolderOf({ formatProperty }: ControllerFamily, output: OutputPlan): DtNode | undefined {
  return formatProperty?.on === 'endpoint' ? output.sourceEndpoint : output.source;
}

export function statedFormatOf(family: ControllerFamily, output: OutputPlan): BusFormat | undefined {
  const holder = formatHolderOf(family, output);
  const isStated = ([name, value]: [string, string | number]): boolean =>
    value === (typeof value === 'number' ? holder?.u32(name) : holder?.string(name));
  return Object.entries(family.formatProperty?.values ?? {}).find(([, properties]) =>
    Object.entries(properties).every(isStated),
  )?.[0];
}

/** The order of bits is a matter of LVDS. */
function parallelFlags(flags: readonly BusFlag[]): BusFlag[] {
  return flags.filter((flag) => !flag.startsWith('data-')).sort();
}

function carries(panel: TablePanel, { busFormat, busFlags }: Bus): boolean {
  return (
    panel.busFormat === busFormat && parallelFlags(panel.busFlags).join() === parallelFlags(busFlags).join()
  );
}

function lists(panel: TablePanel, { mode }: Bus): boolean {
  return mode !== undefined && panel.modes.some((listed) => sameTiming(listed, mode));
}

type TableChoice = Pick<StockStandIn, 'compatible' | 'overridesTiming'>;

function ownEntry({ chain }: OutputPlan, bus: Bus): TableChoice | undefined {
  const last = chain.at(-1);
  const panel = tablePanelOf(last?.compatible);
  if (!panel || !carries(panel, bus)) return undefined;
  if (lists(panel, bus)) return { compatible: panel.compatible };
  const timing = last?.node.child('panel-timing');
  const clockHz = timing?.u32s('clock-frequency') ?? [];
  const isBoardsOwn = Math.floor((clockHz[1] ?? clockHz[0] ?? 0) / 1000) === bus.mode?.clockKHz;
  return isBoardsOwn ? { compatible: panel.compatible, overridesTiming: true } : undefined;
}

/** Another panel that puts the very same signal on the wires. A monitor's mode is the user's to choose. */
function twinEntry(output: OutputPlan, bus: Bus): TableChoice | undefined {
  if (takesMonitors(output.type)) return undefined;
  const twin = tablePanels().find((panel) => carries(panel, bus) && lists(panel, bus));
  return twin && { compatible: twin.compatible };
}

function tryFit(
  output: OutputPlan,
  bus: Bus,
  fit: Fit,
  family: ControllerFamily | undefined,
  entryFor: typeof ownEntry,
): StockStandIn | undefined {
  const { kind, formats, except = [], lostFlags = [] } = fit;
  const stated = family && statedFormatOf(family, output);
  const busFormat = stated ?? bus.busFormat;
  if (formats === 'any' ? except.includes(busFormat) : !formats.includes(busFormat)) return undefined;
  if (kind === 'table-panel') {
    const entry = entryFor(output, bus);
    return entry && { kind, busFormat, family, ...entry };
  }
  if (bus.busFlags.some((flag) => lostFlags.includes(flag))) return undefined;
  if (kind === 'encoder' && !output.sourceEndpoint) return undefined;
  const standIn = { kind, compatible: kind === 'encoder' ? 'lvds-encoder' : kind, busFormat, family };
  if (!fit.statesFormat || stated) return standIn;
  const node = family && formatHolderOf(family, output);
  const properties = family?.formatProperty?.values[busFormat === 'FIXED' ? RGB_24 : busFormat];
  return node && properties && { ...standIn, statement: { node, properties } };
}

/** `panel-dsi` starts video and does no more, which suits a bridge that is set up over another bus. */
function refuseDsi(output: OutputPlan, { dsi }: Bus): Refusal | undefined {
  if (familyOf(output) !== PI_DSI_FAMILY) {
    return {
      why: "its source is the SoC's DSI host, which sends nothing until a kernel driver attaches to it with the lanes and format, and the kernel has no generic DSI device to do that",
    };
  }
  if (
    output.chain[0]?.device?.bus === 'dsi' ||
    dsi?.messages?.length ||
    dsi?.flags.includes('video') === false
  )
    return { why: "its chip is set up with DSI commands, and the kernel's panel-dsi sends none" };
  return hasSecondDsiHost(output)
    ? { why: 'two DSI hosts feed it, and panel-dsi attaches to one' }
    : undefined;
}

/** For a source whose signal is not that of the socket. */
export function chooseStandIn(output: OutputPlan, bus: Bus): StockStandIn | Refusal {
  const signal = sourceSignalOf(output);
  const overDsi = (signal === 'dsi' || bus.dsi) && refuseDsi(output, bus);
  if (overDsi) return overDsi;
  if (signal === 'displayport') {
    return {
      why: 'its source is a DisplayPort transmitter, which must train its link with a sink that the kernel has powered itself',
    };
  }
  if (isMadeUp(output, bus)) {
    return {
      why: "a stock stand-in needs the panel's timing, which only its EDID tells",
      remedy: `Give that: --output ${output.id} --edid FILE.`,
    };
  }
  if (bus.mode?.interlaced) {
    const remedy = takesMonitors(output.type) ? 'Choose another with --mode.' : undefined;
    return { why: "the kernel's generic panels take no interlaced mode", remedy };
  }
  const family = familyOf(output);
  for (const entryFor of [ownEntry, twinEntry]) {
    for (const fit of family?.fits ?? UNCHECKED_FITS) {
      const standIn = tryFit(output, bus, fit, family, entryFor);
      if (standIn) return standIn;
    }
  }
  const format = (family && statedFormatOf(family, output)) ?? bus.busFormat;
  const needs = [format === 'FIXED' ? 'a default format' : format, ...parallelFlags(bus.busFlags)].join(', ');
  const otherwise = family?.withoutFormat === undefined ? '' : ` (with panel-dpi it ${family.withoutFormat})`;
  return { why: `no stock driver can ask the ${family?.name ?? ''} controller for ${needs}${otherwise}` };
}
