import type { DtNode } from '@firstlight/devicetree';
import { timingNodeOf } from '../wiring/timing.js';

// What a node's name and compatibles give away. A manifest, where there is one, always comes before these.

/** Matches any of the words where no further letter touches it, so "isp" is not found in "display". */
function words(list: string): RegExp {
  return new RegExp(`(?<![a-z])(?:${list.replaceAll(' ', '|')})(?![a-z])`);
}

const CAPTURE = words(
  'csis? csirx vin vi isp isi isc cal dcmi dcmipp vpfe ceu cru cif fimc camss camera capture receiver hdmirx rx',
);
const DISPLAY =
  /display|lcd|hdmi|lvds|(?<![a-z])(?:dsim?|dpi|e?dp|dptx|dpsub|dpaux|disp|dispc|dss|vop|tcon|ltdc|fimd|decon|dcu?|du|ldb|oldi|rgb|sor|venc|tve|vga|dvi)(?![a-z])/;
const AUDIO = words('audio sound codec i2s sai ssi mcasp mcbsp spdif');
const BRIDGE = words(
  'bridge encoder decoder transmitter converter serializer deserializer controller dac hdmi hdmitx',
);
const PANEL = words('panel lcd display screen oled');
const PANEL_PROPERTIES = ['backlight', 'width-mm', 'data-mapping'];

export function baseName(node: DtNode): string {
  const at = node.name.indexOf('@');
  return (at < 0 ? node.name : node.name.slice(0, at)).toLowerCase();
}

/** The node's name and its compatibles without their vendors. */
export function describedAs(node: DtNode): string {
  const models = node.compatible.map((compatible) => compatible.slice(compatible.indexOf(',') + 1));
  return `${baseName(node)} ${models.join(' ')}`;
}

export type Purpose = 'display' | 'capture' | 'audio' | 'unknown';

function purposeIn(text: string): Purpose | undefined {
  if (CAPTURE.test(text)) return 'capture';
  if (AUDIO.test(text)) return 'audio';
  return DISPLAY.test(text) ? 'display' : undefined;
}

/** The name counts first, since one design may serve as a DSI or a CSI-2 transmitter. */
export function purposeOf(block: DtNode): Purpose {
  const name = baseName(block);
  // A PHY that is shared with USB also feeds retimers and switches, which show nothing.
  if (name === 'phy') return 'unknown';
  return purposeIn(name) ?? purposeIn(describedAs(block)) ?? 'unknown';
}

export function isNamedLikeDisplay(node: DtNode): boolean {
  return DISPLAY.test(node.name);
}

export function isNamedLikePanel(node: DtNode): boolean {
  return PANEL.test(node.name) && !BRIDGE.test(node.name);
}

export function hasPanelProperties(node: DtNode): boolean {
  return PANEL_PROPERTIES.some((name) => node.has(name)) || timingNodeOf(node) !== undefined;
}

export type Look = 'panel' | 'connector' | 'bridge';

export function lookOf(chip: DtNode): Look | undefined {
  const text = describedAs(chip);
  if (/connector/.test(text)) return 'connector';
  if (isNamedLikePanel(chip) || /panel/.test(text)) return 'panel';
  if (BRIDGE.test(text)) return 'bridge';
  return hasPanelProperties(chip) ? 'panel' : undefined;
}

export type BusKind = 'i2c' | 'spi' | 'dsi';

const BUS_WORDS: readonly (readonly [BusKind, RegExp])[] = [
  ['i2c', /i2c|(?<![a-z])(?:iic|twi|twsi|cci)(?![a-z])/],
  ['spi', /spi(?![a-z])/],
  ['dsi', /(?<![a-z0-9])(?:mipi)?dsim?(?![a-z])/],
];

/** The kind of control bus that the children of this node are on. Its name counts before its compatibles. */
export function busKindOf(node: DtNode): BusKind | undefined {
  if (!node.parent) return undefined;
  if (node.has('spi-parent')) return 'spi';
  if (node.has('i2c-parent')) return 'i2c';
  const find = (text: string): BusKind | undefined =>
    BUS_WORDS.find(([, pattern]) => pattern.test(text))?.[0];
  return find(baseName(node)) ?? find(describedAs(node));
}
