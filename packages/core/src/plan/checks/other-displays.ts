import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Part } from '../topology/graph.js';
import { baseName, describedAs, hasPanelProperties } from '../topology/hints.js';
import { isKeptByKernel } from '../topology/kernel.js';
import type { Survey } from '../topology/survey.js';
import { hasPixelBus, takesPixelsOverSpi } from './other-bindings.js';

// Displays that a tree describes and that make no output. Without a word on them, the board would seem to have none.

const ENCODERS = [
  ['HDMI', /hdmi(?:[-_]?(?:tx|encoder|video|controller|bridge))?\d*(?: |$)/],
  ['DisplayPort', /(?<![a-z])(?:dp|displayport)(?:[-_]?(?:tx|controller))?\d?(?: |$)/],
  ['VGA', /(?<![a-z])vga\d*(?: |$)/],
] as const;
/** Spares reading the compatible of every block that has no ports. */
const ENCODER_NAME = /hdmi|^(?:dp|displayport|vga)/;
const SERVES_ENCODER = /edp|phy|audio|sound|codec|cec|ddc|i2c|rx|connector|clk|clock|mux|grf|regulator|blk/;

function spiDisplay(node: DtNode): Diagnosis {
  const [chip] = node.compatible;
  if (chip === undefined)
    return diagnose(
      'spi-display',
      'It is a display that takes its pixels over SPI, but has no "compatible".',
      {
        node,
        severity: 'warning',
        remedy: 'Name its chip there. An overlay for many chips takes the name as a parameter.',
      },
    );
  return diagnose(
    'spi-display',
    `"${chip}" is a display that takes its pixels over SPI, and firstlight has no driver for that chip.`,
    {
      node,
      severity: 'note',
      remedy:
        'It is left to the kernel. If the chip takes MIPI DBI commands, describe it as a "panel-mipi-dbi-spi" with a command file.',
    },
  );
}

function kernelTiming(timing: DtNode): Diagnosis {
  return diagnose(
    'kernel-display',
    `${timing.path} describes a display that has no panel node. The kernel drives it, and firstlight has nothing to do.`,
    {
      node: timing,
      severity: 'note',
      remedy:
        'To light it with firstlight, move the native timing into the panel-timing of a "panel-dpi" or "panel-lvds" node, and link that to the controller.',
    },
  );
}

function kernelEncoder(node: DtNode, signal: string): Diagnosis {
  return diagnose(
    'kernel-display',
    `The ${signal} encoder ${node.path} has no connector node. The kernel drives it, and firstlight has nothing to do.`,
    {
      node,
      severity: 'note',
      remedy:
        'If the socket has a supply or lines to switch, describe it in a connector node and link that to the encoder.',
    },
  );
}

function signalOf(encoder: DtNode): string | undefined {
  const text = describedAs(encoder);
  const [signal] = ENCODERS.find(([, pattern]) => pattern.test(text)) ?? [];
  return signal && encoder.has('compatible') && !SERVES_ENCODER.test(text) ? signal : undefined;
}

function leadsOut({ wires }: Part): boolean {
  return wires.some(({ far }) => far.part.kind !== 'kernel');
}

/** On some SoCs the block that is named for the signal feeds a further one, or a PHY, and that the socket. */
function leadsOutLater({ wires }: Part): boolean {
  return wires.some(({ far: { part } }) => leadsOut(part) && /hdmi|phy/.test(describedAs(part.node)));
}

function loneEncoders({ devices }: Survey, parts: ReadonlyMap<DtNode, Part>): Diagnosis[] {
  const candidates = devices.filter(
    (node) => ENCODER_NAME.test(node.name) || parts.get(node)?.purpose === 'display',
  );
  return candidates.flatMap((node) => {
    const part = parts.get(node);
    if (part && (part.kind !== 'kernel' || leadsOut(part))) return [];
    const signal = node.available ? signalOf(node) : undefined;
    const isLone = signal !== undefined && (part ? !leadsOutLater(part) : isKeptByKernel(node, []));
    return isLone ? kernelEncoder(node, signal) : [];
  });
}

/** Notes on enabled displays that are on no chain. `described` are the parts that belong to displays. */
export function otherDisplays(nodes: Survey, all: readonly Part[], described: readonly Part[]): Diagnosis[] {
  const parts = new Map(all.map((part) => [part.node, part]));
  const overSpi = new Set(
    nodes.chips.filter((node) => {
      const part = parts.get(node);
      if (part && (part.kind !== 'chip' || part.wires.length > 0 || part.ends.length > 0)) return false;
      const isDisplay = part ? baseName(node) === 'panel' || hasPanelProperties(node) : false;
      const mayBe = isDisplay || (node.parent?.name.includes('spi') === true && hasPixelBus(node));
      return mayBe && takesPixelsOverSpi(node) && node.available;
    }),
  );
  const explained = new Set([...overSpi, ...described.map(({ node }) => node)]);
  const timings = nodes.timings.filter(
    ({ parent, available }) =>
      available && parent && !explained.has(parent) && !parts.get(parent)?.outputs.length,
  );
  return [...[...overSpi].map(spiDisplay), ...timings.map(kernelTiming), ...loneEncoders(nodes, parts)];
}
