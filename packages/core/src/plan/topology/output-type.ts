import type { DtNode } from '@firstlight/devicetree';
import type { ConnectorType } from '../../contracts/video.js';
import type { Part } from './graph.js';
import { baseName, busKindOf, describedAs } from './hints.js';
import { isDsiHost } from './portless.js';

type Clues = readonly (readonly [RegExp, ConnectorType])[];

const PANEL_CLUES: Clues = [
  [/(?<![a-z])e?dp(?![a-z])|displayport|aux-bus/, 'eDP'],
  [/lvds|ldb|oldi/, 'LVDS'],
];
const SOCKET_CLUES: Clues = [
  [/hdmi/, 'HDMI-A'],
  [/dvi/, 'DVI-D'],
  [/vga/, 'VGA'],
  [/(?<![a-z])dp(?![a-z])|displayport/, 'DP'],
];

function guess(clues: Clues, text: string): ConnectorType | undefined {
  return clues.find(([pattern]) => pattern.test(text))?.[1];
}

/** The standard bindings of HDMI and DVI sockets say which kind they are. */
function refined(type: ConnectorType, node: DtNode): ConnectorType {
  if (type === 'HDMI-A') return node.string('type') === 'b' ? 'HDMI-B' : type;
  if (type !== 'DVI-D' || !node.has('analog')) return type;
  return node.has('digital') ? 'DVI-I' : 'DVI-A';
}

function guessPanelType({ node }: Part, previous: Part | undefined): ConnectorType {
  const own = guess(PANEL_CLUES, `${describedAs(node)} ${node.parent ? baseName(node.parent) : ''}`);
  if (own) return own;
  if (node.has('data-mapping')) return 'LVDS';
  if (!previous) return 'Unknown';
  if (previous.kind === 'kernel') {
    return isDsiHost(previous) ? 'DSI' : (guess(PANEL_CLUES, describedAs(previous.node)) ?? 'DPI');
  }
  if (previous.match.device && isDsiHost(previous)) return 'DSI';
  return guess(PANEL_CLUES, baseName(previous.node)) ?? 'Unknown';
}

/** An unknown chip that ends a chain and gives nothing away is a transmitter on I2C, and a panel elsewhere. */
function isPanel({ kind, look, node }: Part): boolean {
  if (kind !== 'chip' || look) return kind === 'panel' || look === 'panel';
  return !node.parent || busKindOf(node.parent) !== 'i2c';
}

/** The type of an output that ends in `sink`, which `previous` feeds. */
export function outputType(sink: Part, previous: Part | undefined): ConnectorType {
  const stated = sink.match.device?.connectorType;
  if (isPanel(sink)) return previous?.match.device?.panelType ?? stated ?? guessPanelType(sink, previous);
  return refined(stated ?? guess(SOCKET_CLUES, describedAs(sink.node)) ?? 'Unknown', sink.node);
}
