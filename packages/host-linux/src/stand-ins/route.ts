import type { BoardPlan, BusFlag, DeviceTree, OutputPlan } from '@firstlight/core';
import { takesMonitors } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { bootedTreeOf, standInOf } from './booted.js';
import { type Bus, defaultMonitorModes, familyOf, type HandoverVideo, type Refusal } from './choice.js';
import { DATA_MAPPINGS, RGB_24 } from './controllers.js';
import { decideStandIn, isRefusal } from './decide.js';
import { chipsOf, groupOf, isDrivable, refuseLines } from './leaving.js';
import { tablePanelOf } from './table-panels.js';

/** Whether and how an output can be driven on a real board. */
export interface HardwareRoute {
  /**
   * "kernel" needs nothing of firstlight, and "direct" no hand-over.
   * "stand-in" needs a hand-over, and "link" one with the kernel link.
   * "stand-in-or-link" is given only without `video`, where the answer depends on what the drivers ask for.
   */
  readonly route: 'kernel' | 'direct' | 'stand-in' | 'stand-in-or-link' | 'handed-over' | 'link' | 'none';
  /** One sentence. */
  readonly text: string;
}

/** What is known of an output beyond its plan. */
export interface HardwareFacts {
  /** What a run has found. It makes the answer exact. */
  readonly video?: HandoverVideo;
  /** The tree as the kernel has it, before a hand-over in it was restored. */
  readonly booted?: DeviceTree;
}

const PORTS_WITHOUT_STAND_IN = new Map([
  ['dsi', 'a DSI host'],
  ['displayport', 'an eDP port'],
]);
const DIRECT =
  'It needs no hand-over: firstlight up sends its pixels over spidev, with --take-over if a kernel driver holds it.';
const USUAL_FORMATS = ['FIXED', RGB_24, 'RGB666_1X18', 'RGB565_1X16'];
const USUAL_FLAGS: readonly (readonly BusFlag[])[] = [[], ['de-low', 'pixdata-sample-negedge']];

/** All that the chain may turn out to ask for. A monitor's mode is left out, since the hand-over chooses it. */
function possibleBuses(output: OutputPlan, video: HandoverVideo | undefined): Bus[] {
  const { chain, type } = output;
  if (video) return [takesMonitors(type) ? { ...video, mode: undefined } : video];
  const isDirect = chain.length === 1;
  const entry = isDirect ? tablePanelOf(chain[0]?.compatible) : undefined;
  if (entry) return entry.modes.map((mode) => ({ ...entry, mode }));
  const lvdsFormats = [...DATA_MAPPINGS.keys(), ...(isDirect && type === 'LVDS' ? [] : ['FIXED'])];
  const isLvds = sourceSignalOf(output) === 'lvds' || chain[0]?.inputEndpoint?.has('data-mapping') === true;
  return (isLvds ? lvdsFormats : USUAL_FORMATS).flatMap((busFormat) =>
    USUAL_FLAGS.map((busFlags) => ({ busFormat, busFlags })),
  );
}

/** Whether the panel's timing, which only its driver knows, may be one that the hand-over refuses. */
function mayRefuseTiming({ type, source, sink }: OutputPlan, buses: readonly Bus[]): boolean {
  if (takesMonitors(type) || buses.every(({ mode }) => mode !== undefined)) return false;
  return (
    source?.has('max-memory-bandwidth') === true || sink?.child('panel-timing')?.has('interlaced') === true
  );
}

function none({ why }: Refusal): HardwareRoute {
  return { route: 'none', text: `firstlight cannot drive it on a board: ${why}.` };
}

function handedOverRoute(output: OutputPlan, booted: DeviceTree): HardwareRoute | undefined {
  const isHidden = chipsOf(output).some(({ node }) => {
    const seen = booted.find(node.path);
    return seen !== undefined && (!seen.enabled || seen.compatible[0] !== node.compatible[0]);
  });
  if (!isHidden) return undefined;
  const kind = standInOf(bootedTreeOf(booted), output)?.kind;
  const how = kind === 'link' ? ', through the kernel link' : '';
  return { route: 'handed-over', text: `It is handed over already${how}, so firstlight up drives it.` };
}

function standInText(output: OutputPlan, command: string): string {
  if (sourceSignalOf(output) === 'socket')
    return `After ${command}, firstlight drives its chips, and the kernel keeps the socket.`;
  const limit = takesMonitors(output.type) ? ', in one fixed mode (--link lifts that)' : '';
  const doubt = familyOf(output) ? '' : '; the stand-in is unchecked on this display controller';
  return `After ${command}, firstlight drives it behind a stock stand-in${limit}${doubt}.`;
}

function newRoute(output: OutputPlan, video: HandoverVideo | undefined): HardwareRoute {
  const isEmptyDock = output.chain.at(-1)?.device?.hotPluggable === true;
  const command = `firstlight handover${isEmptyDock ? ' --overlay ADD-ON' : ''}`;
  const buses = possibleBuses(output, video);
  const [bus = { busFormat: 'FIXED', busFlags: [] }] = buses;
  const refusals = buses.map((each) => decideStandIn(output, each, 'stock')).filter(isRefusal);
  if (takesMonitors(output.type) && defaultMonitorModes(output).length === 0)
    return none({ why: "its controller's max-memory-bandwidth is too low for any monitor" });
  const isSure = refusals.length === 0 && !mayRefuseTiming(output, buses);
  if (isSure && !isEmptyDock) return { route: 'stand-in', text: standInText(output, command) };

  const link = decideStandIn(output, bus, 'link');
  if (isRefusal(link)) return none(link);
  // An entry of the kernel's table may yet be found to match, which takes the timing to tell.
  const isOpen = !video && !bus.mode && ['parallel', 'lvds'].includes(sourceSignalOf(output));
  const [refusal] = refusals;
  if (!refusal || isOpen) {
    const text = `It needs ${command}, and --link too unless a stock stand-in can carry what its drivers ask for, which up --sim tells.`;
    return { route: 'stand-in-or-link', text };
  }
  const reason = familyOf(output) ? undefined : PORTS_WITHOUT_STAND_IN.get(sourceSignalOf(output));
  const why = reason === undefined ? refusal.why : `no stock driver can stand in behind ${reason}`;
  return { route: 'link', text: `It needs the kernel link (${command} --link): ${why}.` };
}

/**
 * Says what `handOver` would make of an output, from the tree alone: no driver is imported, and the machine is not
 * looked at. It takes for granted that the output lights in the simulator.
 */
export function hardwareRouteOf(
  output: OutputPlan,
  plan: Pick<BoardPlan, 'outputs'>,
  { video, booted }: HardwareFacts = {},
): HardwareRoute {
  if (!output.source) return none({ why: 'no display controller feeds it' });
  if (output.chain.length === 1 && sourceSignalOf(output) === 'socket')
    return { route: 'kernel', text: 'The kernel drives it by itself, so there is nothing to hand over.' };
  const handedOver = booted && handedOverRoute(output, booted);
  if (handedOver) return handedOver;
  if (!isDrivable(output) || output.chain.length === 0)
    return { route: 'none', text: 'firstlight cannot drive it on a board until its errors are mended.' };
  if (output.type === 'SPI') return { route: 'direct', text: DIRECT };
  const refusal = refuseLines(groupOf(output, plan.outputs));
  return refusal ? none(refusal) : newRoute(output, video);
}
