import {
  type BusFlag,
  type BusFormat,
  type Diagnosis,
  type DtNode,
  FirstlightError,
  type Mode,
  type OutputPlan,
} from '@firstlight/core';
import { diagnose, takesMonitors } from '@firstlight/core/host';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { sourceSignalOf } from '../chain/signal.js';
import { cells, type NewNode, type Properties, type Value } from './edits.js';

/** What the SoC has to send, as found by running the chain in the simulator. */
export interface HandoverVideo {
  readonly mode: Mode;
  readonly busFormat: BusFormat;
  readonly busFlags: readonly BusFlag[];
}

/** One place where the SoC's part of the tree names the chain. */
export interface Feed {
  readonly node: DtNode;
  readonly property: string;
  /** The port of the chain's first chip that it leads to; absent for a plain phandle. */
  readonly port?: DtNode;
}

const DATA_MAPPINGS = new Map([
  ['RGB666_1X7X3_SPWG', 'jeida-18'],
  ['RGB888_1X7X4_JEIDA', 'jeida-24'],
  ['RGB888_1X7X4_SPWG', 'vesa-24'],
]);
const PIXEL_ORDERS = ['dual-lvds-odd-pixels', 'dual-lvds-even-pixels'];
const LINK_PROPERTY = /^(?:[\w-]+,)?(?:(?:next-)?bridge|panel|lcd|display|connector)$/;

/** The two links of a dual-link panel are two feeds. */
export function feedsOf({ source, sourceEndpoint, chain }: OutputPlan): Feed[] {
  const first = chain[0]?.node;
  if (!source || !first) return [];
  if (!sourceEndpoint) {
    return source.propertyNames
      .filter((property) => LINK_PROPERTY.test(property) && source.reference(property) === first)
      .map((property) => ({ node: source, property }));
  }
  const property = 'remote-endpoint';
  const dual = endpointsOf(first).flatMap(({ portNode, remote }) =>
    remote && PIXEL_ORDERS.some((order) => portNode.has(order)) && !isInChain(remote)
      ? [{ node: remote, property, port: portNode }]
      : [],
  );
  function isInChain(endpoint: DtNode): boolean {
    return chain.some(({ node }) => node === endpointOf(endpoint)?.device);
  }
  if (dual.length === 2 && dual.some(({ node }) => node === sourceEndpoint)) return dual;
  return [{ node: sourceEndpoint, property, port: chain[0]?.inputEndpoint?.parent ?? first }];
}

export function isOnAddon(node: DtNode, { chain }: OutputPlan): boolean {
  return chain.some((each) => each.device?.hotPluggable && node.path.startsWith(`${each.node.path}/`));
}

/** Throws, with the reason, if no driver of the kernel can take the chain's place. */
export function requireStandIn(output: OutputPlan, { mode }: HandoverVideo): void {
  const refuse = (why: string, remedy = "Keep the kernel's drivers for this output."): FirstlightError =>
    new FirstlightError('no-stand-in', `${output.id} cannot be handed over: ${why}`, {
      node: output.source,
      remedy,
    });
  const signal = sourceSignalOf(output);
  if (signal === 'dsi') {
    throw refuse(
      "its source is the SoC's DSI host, which sends nothing until a kernel driver attaches to it with the lanes and format, and the kernel has no generic DSI device to do that",
    );
  }
  if (signal === 'displayport') {
    throw refuse(
      'its source is a DisplayPort transmitter, which must train its link with a sink that the kernel has powered itself',
    );
  }
  if (signal === 'socket' && output.sink && isOnAddon(output.sink, output))
    throw refuse('the kernel needs the socket itself as the end of its chain, and that is on an add-on');
  if (signal === 'socket' && output.chain.length === 1) return;
  if (feedsOf(output).length === 0 || (signal === 'socket' && !output.chain.at(-1)?.inputEndpoint))
    throw refuse(
      'no endpoint or phandle of the SoC names the chain, so there is nothing to point at a stand-in',
    );
  if (signal !== 'socket' && mode.interlaced)
    throw refuse("the kernel's generic panels take no interlaced mode", 'Choose another with --mode.');
}

function timingOf({ mode, busFlags }: HandoverVideo): Properties {
  const level = (low: boolean, high: boolean): Value | undefined =>
    low || high ? cells(Number(high)) : undefined;
  const flag = (low: BusFlag, high: BusFlag): Value | undefined =>
    level(busFlags.includes(low), busFlags.includes(high));
  return {
    'clock-frequency': cells(mode.clockKHz * 1000),
    hactive: cells(mode.hactive),
    'hfront-porch': cells(mode.hfrontPorch),
    'hsync-len': cells(mode.hsyncLen),
    'hback-porch': cells(mode.hbackPorch),
    vactive: cells(mode.vactive),
    'vfront-porch': cells(mode.vfrontPorch),
    'vsync-len': cells(mode.vsyncLen),
    'vback-porch': cells(mode.vbackPorch),
    'hsync-active': level(mode.hsync === 'low', mode.hsync === 'high'),
    'vsync-active': level(mode.vsync === 'low', mode.vsync === 'high'),
    'de-active': flag('de-low', 'de-high'),
    // These two name the edge that drives, where a bus flag names the one that samples.
    'pixelclk-active': flag('pixdata-sample-posedge', 'pixdata-sample-negedge'),
    'syncclk-active': flag('sync-sample-posedge', 'sync-sample-negedge'),
  };
}

function identityOf(output: OutputPlan, { busFormat, busFlags }: HandoverVideo): Properties {
  const size = (property: string): Value => cells(output.sink?.u32(property) ?? 0);
  const common = { label: output.id, 'width-mm': size('width-mm'), 'height-mm': size('height-mm') };
  const mapping = DATA_MAPPINGS.get(busFormat);
  if (mapping === undefined) return { compatible: 'panel-dpi', ...common };
  const mirror = busFlags.includes('data-lsb-to-msb') || undefined;
  return { compatible: 'panel-lvds', ...common, 'data-mapping': mapping, 'data-mirror': mirror };
}

/** Controllers that are told no format send 24 bits. */
export function lostFormatOf(output: OutputPlan, { busFormat }: HandoverVideo): Diagnosis[] {
  const isKept = ['FIXED', 'RGB888_1X24', ...DATA_MAPPINGS.keys()].includes(busFormat);
  if (isKept || sourceSignalOf(output) === 'socket') return [];
  const message = `${output.id} takes ${busFormat}, which panel-dpi cannot tell the display controller`;
  const remedy = "If the colours are wrong, state the format on the controller's own node or endpoint.";
  return [diagnose('handover-bus-format', message, { node: output.source, remedy, severity: 'warning' })];
}

export function fixedModeOf(output: OutputPlan): Diagnosis[] {
  if (!takesMonitors(output.type) || sourceSignalOf(output) === 'socket') return [];
  const message = `A monitor on ${output.id} gets the one mode of the stand-in panel. --mode sets another.`;
  return [diagnose('handover-fixed-mode', message, { severity: 'note' })];
}

export function standInKind({ busFormat }: HandoverVideo): string {
  return DATA_MAPPINGS.has(busFormat) ? 'panel-lvds' : 'panel-dpi';
}

/** What feed number `index` is to point at. */
export function inputLabel(name: string, index: number): string {
  return `${name.replaceAll('-', '_')}_in${index}`;
}

function portsOf(name: string, feeds: readonly Feed[]): NewNode[] {
  const endpoint = ({ node }: Feed, index: number): NewNode => ({
    name: 'endpoint',
    label: inputLabel(name, index),
    // The kernel follows the link from the SoC's side; the way back needs a phandle that the endpoint may lack.
    properties: { 'remote-endpoint': node.has('phandle') ? cells(node) : undefined },
  });
  if (feeds.length === 1) return [{ name: 'port', children: feeds.map(endpoint) }];
  const children = feeds.map((feed, index) => ({
    name: `port@${index}`,
    properties: {
      reg: cells(index),
      ...Object.fromEntries(
        PIXEL_ORDERS.map((order) => [order, feed.port?.has(order) === true || undefined]),
      ),
    },
    children: [endpoint(feed, index)],
  }));
  return [{ name: 'ports', properties: { '#address-cells': cells(1), '#size-cells': cells(0) }, children }];
}

/**
 * A generic panel with the chain's timing. It lies at the root, where it becomes a platform device, and has no
 * supply, GPIO or backlight, since its driver would switch those.
 */
export function standInPanel(
  name: string,
  output: OutputPlan,
  video: HandoverVideo,
  pins: Properties,
): NewNode {
  const feeds = feedsOf(output);
  const hasPorts = feeds[0]?.port !== undefined;
  return {
    name,
    label: hasPorts ? undefined : inputLabel(name, 0),
    properties: { ...identityOf(output, video), ...pins },
    children: [
      { name: 'panel-timing', properties: timingOf(video) },
      ...(hasPorts ? portsOf(name, feeds) : []),
    ],
  };
}
