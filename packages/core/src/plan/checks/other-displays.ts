import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Part } from '../topology/graph.js';
import { baseName, describedAs, hasPanelProperties } from '../topology/hints.js';
import { isKeptByKernel } from '../topology/kernel.js';
import type { Survey } from '../topology/survey.js';
import { hasPixelBus, takesPixelsOverSpi } from './other-bindings.js';

// Displays that a tree describes and that make no output. Without a word on them, the board would seem to have none.

const HDMI_ENCODER = /hdmi(?:[-_]?(?:tx|encoder))?\d*(?: |$)/;
const SERVES_ENCODER = /phy|audio|sound|codec|cec|ddc|i2c|rx|connector|clk|clock|mux|grf|regulator|blk/;

function spiDisplay(node: DtNode): Diagnosis {
  return diagnose(
    'spi-display',
    `"${node.compatible[0] ?? ''}" is a display that takes its pixels over SPI, so it is on no output of the SoC.`,
    {
      node,
      severity: 'note',
      remedy: "Nothing is wrong with it. firstlight has no driver for it, and leaves it to the kernel's.",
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

function kernelEncoder(node: DtNode): Diagnosis {
  return diagnose(
    'kernel-display',
    `The HDMI encoder ${node.path} has no connector node. The kernel drives it, and firstlight has nothing to do.`,
    {
      node,
      severity: 'note',
      remedy:
        'If the socket has a supply or lines to switch, describe it as an "hdmi-connector" and link that to the encoder.',
    },
  );
}

function isHdmiEncoder(node: DtNode): boolean {
  const text = describedAs(node);
  return node.has('compatible') && HDMI_ENCODER.test(text) && !SERVES_ENCODER.test(text);
}

function loneEncoders({ devices }: Survey, parts: ReadonlyMap<DtNode, Part>): DtNode[] {
  const leadsOut = ({ wires }: Part): boolean => wires.some(({ far }) => far.part.kind !== 'kernel');
  const candidates = devices.filter(
    (node) => node.name.includes('hdmi') || parts.get(node)?.purpose === 'display',
  );
  // Some SoCs have a block before the encoder that is named for HDMI too.
  const feedsEncoder = ({ wires }: Part): boolean =>
    wires.some(({ far }) => /hdmi/.test(describedAs(far.part.node)) && leadsOut(far.part));
  return candidates.filter((node) => {
    const part = parts.get(node);
    if (part && (part.kind !== 'kernel' || leadsOut(part))) return false;
    if (!node.available || !isHdmiEncoder(node)) return false;
    return part ? !feedsEncoder(part) : isKeptByKernel(node, []);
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
      return mayBe && node.has('compatible') && takesPixelsOverSpi(node) && node.available;
    }),
  );
  const explained = new Set([...overSpi, ...described.map(({ node }) => node)]);
  const timings = nodes.timings.filter(
    ({ parent, available }) =>
      available && parent && !explained.has(parent) && !parts.get(parent)?.outputs.length,
  );
  return [
    ...[...overSpi].map(spiDisplay),
    ...timings.map(kernelTiming),
    ...loneEncoders(nodes, parts).map(kernelEncoder),
  ];
}
