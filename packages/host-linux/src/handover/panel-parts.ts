import type { BusFlag, OutputPlan } from '@firstlight/core';
import type { HandoverVideo } from '../stand-ins/choice.js';
import { type Feed, PIXEL_ORDERS } from '../stand-ins/feeds.js';
import { type Cell, cells, type NewNode, type Properties, type Value } from './edits.js';

// What every kind of stand-in is made of.

export interface Chain {
  readonly output: OutputPlan;
  readonly video: HandoverVideo;
}

export interface AddedStandIn {
  readonly path: string;
  readonly description: string;
  /** What else was changed for it, in words. */
  readonly changes: readonly string[];
}

/** The kernel's panels fail to probe with any other. */
const ROTATIONS = [0, 90, 180, 270];

export function timingOf({ mode, busFlags }: HandoverVideo): Properties {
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

export function rotationOf({ sink }: OutputPlan, { display }: HandoverVideo): Properties {
  const degrees = display?.rotationDegrees ?? sink?.u32('rotation');
  return { rotation: degrees !== undefined && ROTATIONS.includes(degrees) ? cells(degrees) : undefined };
}

export function sizeOf({ sink }: OutputPlan, { display }: HandoverVideo): Properties {
  return {
    'width-mm': cells(Math.round(display?.widthMm ?? sink?.u32('width-mm') ?? 0)),
    'height-mm': cells(Math.round(display?.heightMm ?? sink?.u32('height-mm') ?? 0)),
  };
}

/** What feed number `index` is to point at. */
export function inputLabel(name: string, index: number): string {
  return `${name.replaceAll('-', '_')}_in${index}`;
}

export function endpoint(label: string, remote: Cell | undefined, properties: Properties = {}): NewNode {
  const link = remote === undefined ? undefined : cells(remote);
  return { name: 'endpoint', label, properties: { 'remote-endpoint': link, ...properties } };
}

export function inputEndpoint(name: string, { node }: Feed, index: number, properties?: Properties): NewNode {
  // The kernel follows the link from the SoC's side; the way back needs a phandle that the endpoint may lack.
  return endpoint(inputLabel(name, index), node.has('phandle') ? node : undefined, properties);
}

export function numberedPorts(ports: readonly Omit<NewNode, 'name'>[]): NewNode {
  return {
    name: 'ports',
    properties: { '#address-cells': cells(1), '#size-cells': cells(0) },
    children: ports.map(({ properties, children }, index) => ({
      name: `port@${index}`,
      properties: { reg: cells(index), ...properties },
      children,
    })),
  };
}

/** Makes `node` something that these feeds can lead to: by ports, or where they are plain phandles, by a label. */
export function withInputs(node: NewNode, feeds: readonly Feed[], ofEndpoint?: Properties): NewNode {
  const [feed, second] = feeds;
  if (!feed) return node;
  if (!feed.port) return { ...node, label: inputLabel(node.name, 0) };
  const inputs = feeds.map((each, index) => ({
    properties: Object.fromEntries(
      PIXEL_ORDERS.map((order) => [order, (second && each.port?.has(order)) === true || undefined]),
    ),
    children: [inputEndpoint(node.name, each, index, ofEndpoint)],
  }));
  const ports = second ? numberedPorts(inputs) : { name: 'port', ...inputs[0] };
  return { ...node, children: [...(node.children ?? []), ports] };
}
