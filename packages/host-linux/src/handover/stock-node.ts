import { type DsiSettings, formatMode, type OutputPlan } from '@firstlight/core';
import type { HandoverVideo, StockStandIn } from '../stand-ins/choice.js';
import { DATA_MAPPINGS } from '../stand-ins/controllers.js';
import { feedsOf } from '../stand-ins/feeds.js';
import { PI_DPI_FORMATS, PI_DSI_MODES } from '../stand-ins/raspberry-pi.js';
import { addDsiDevice, dsiSettingsOf } from './dsi-device.js';
import { cells, type Edits, type NewNode, type Properties } from './edits.js';
import {
  type AddedStandIn,
  type Chain,
  endpoint,
  inputEndpoint,
  inputLabel,
  numberedPorts,
  rotationOf,
  sizeOf,
  timingOf,
  withInputs,
} from './panel-parts.js';

// A stock stand-in lies at the root, where it becomes a platform device, or else is its DSI host's child. It has no
// supply, GPIO or backlight, since its driver would switch those.

function genericPanel(name: string, { output, video }: Chain, identity: Properties): NewNode {
  return {
    name,
    properties: { ...identity, label: output.id, ...sizeOf(output, video), ...rotationOf(output, video) },
    children: [{ name: 'panel-timing', properties: timingOf(video) }],
  };
}

function identityOf({ sink }: OutputPlan, video: HandoverVideo, standIn: StockStandIn): Properties {
  const { kind, compatible, busFormat, family } = standIn;
  // Raspberry Pi's kernel reads this one, and mainline ignores it.
  const code = family?.needsPiKernel && PI_DPI_FORMATS.get(busFormat);
  if (kind !== 'panel-lvds')
    return { compatible, 'bus-format': code ? cells(code) : sink?.bytes('bus-format') };
  return {
    compatible,
    'data-mapping': DATA_MAPPINGS.get(busFormat),
    'data-mirror': video.busFlags.includes('data-lsb-to-msb') || undefined,
  };
}

/** The kernel rejects a `panel-timing` beside an entry, with a backtrace, unless it lies within the entry's ranges. */
function tablePanel(name: string, { output, video }: Chain, standIn: StockStandIn): NewNode {
  const timing = standIn.overridesTiming ? output.sink?.child('panel-timing') : undefined;
  const figures = timing?.propertyNames
    .filter((property) => !property.endsWith('phandle'))
    .map((property) => [property, timing.bytes(property)] as const);
  return {
    name,
    properties: { compatible: standIn.compatible, label: output.id, ...rotationOf(output, video) },
    children: figures ? [{ name: 'panel-timing', properties: Object.fromEntries(figures) }] : [],
  };
}

/** As a bridge it states 24 bits, and passes on the timing and flags of the panel behind it. */
function encoderAndPanel(name: string, chain: Chain, { compatible }: StockStandIn): NewNode[] {
  const panelName = `${name}-panel`;
  const [panelInput, encoderOutput] = [inputLabel(panelName, 0), inputLabel(name, 1)];
  // Some controllers take a bridge's own edge in place of the panel's.
  const edge = ['pixdata-sample-negedge', 'pixdata-sample-posedge'].findIndex((flag) =>
    chain.video.busFlags.some((own) => own === flag),
  );
  const ports = numberedPorts([
    {
      children: feedsOf(chain.output)
        .slice(0, 1)
        .map((feed) => inputEndpoint(name, feed, 0)),
    },
    { children: [endpoint(encoderOutput, { label: panelInput })] },
  ]);
  const panel = genericPanel(panelName, chain, { compatible: 'panel-dpi' });
  const port = { name: 'port', children: [endpoint(panelInput, { label: encoderOutput })] };
  return [
    {
      name,
      properties: { compatible, 'pclk-sample': edge < 0 ? undefined : cells(edge) },
      children: [ports],
    },
    { ...panel, children: [...(panel.children ?? []), port] },
  ];
}

function dsiPanel(
  name: string,
  chain: Chain,
  { lanes, format, flags }: DsiSettings,
  pins: Properties,
): NewNode {
  const mode = flags.flatMap((flag) => PI_DSI_MODES.get(flag) ?? []);
  const panel = genericPanel(name, chain, {
    compatible: 'panel-dsi',
    'dsi-color-format': format,
    mode,
    ...pins,
  });
  const laneNumbers = Array.from({ length: lanes }, (_, index) => index + 1);
  return withInputs(panel, feedsOf(chain.output), { 'data-lanes': cells(...laneNumbers) });
}

function nodesOf(name: string, chain: Chain, standIn: StockStandIn): NewNode[] {
  const { output, video } = chain;
  if (standIn.kind === 'encoder') return encoderAndPanel(name, chain, standIn);
  const panel =
    standIn.kind === 'table-panel'
      ? tablePanel(name, chain, standIn)
      : genericPanel(name, chain, identityOf(output, video, standIn));
  return [withInputs(panel, feedsOf(output))];
}

function stateFormat(edits: Edits, { statement, busFormat }: StockStandIn): string[] {
  if (!statement) return [];
  const why = busFormat === 'FIXED' ? 'as the chain names no format' : `for ${busFormat}`;
  return Object.entries(statement.properties).map(([property, value]) => {
    edits.set(statement.node, property, typeof value === 'number' ? cells(value) : value);
    return `${statement.node.path}: ${property} is now ${value}, ${why}`;
  });
}

export function addStockStandIn(
  edits: Edits,
  name: string,
  chain: Chain,
  standIn: StockStandIn,
  pins: Properties,
): AddedStandIn {
  const { source } = chain.output;
  const dsi = standIn.kind === 'panel-dsi' ? dsiSettingsOf(chain) : undefined;
  const [path = ''] =
    source && dsi
      ? [addDsiDevice(edits, dsiPanel(name, chain, dsi, pins), source, 0)]
      : nodesOf(name, chain, standIn).map((node) =>
          edits.add(node.name === name ? { ...node, properties: { ...node.properties, ...pins } } : node),
        );
  const mode = formatMode(chain.video.mode);
  const description = {
    'panel-dpi': `a panel-dpi of ${mode}`,
    'panel-lvds': `a panel-lvds of ${mode}`,
    'panel-dsi': `a panel-dsi of ${mode}, on ${dsi?.lanes ?? 0}-lane DSI`,
    'table-panel': `a bare ${standIn.compatible} of ${mode}, from the kernel's table of panels`,
    encoder: `an lvds-encoder that asks for 24 bits, with a panel-dpi of ${mode} behind it`,
  }[standIn.kind];
  return { path, description, changes: stateFormat(edits, standIn) };
}
