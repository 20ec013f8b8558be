import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { outputPortsOf } from '../loader/manifest.js';
import { MOVE_TO_GENERIC_PANEL, timingNodeOf } from '../wiring/timing.js';
import type { Part } from '../topology/graph.js';
import { busKindOf } from '../topology/hints.js';
import { isComplete } from './reading.js';

// Older kernels and vendors' kernels describe the same displays in other ways.

/** A line that tells commands from data, or the width of the bus that carries pixels. */
export function hasPixelBus(node: DtNode): boolean {
  return node.has('dc-gpios') || node.has('dc-gpio') || node.has('a0-gpios') || node.has('buswidth');
}

/** For a display without ports. One that takes only commands over SPI has the timings of its parallel input. */
export function takesPixelsOverSpi(node: DtNode): boolean {
  if (!node.parent || busKindOf(node.parent) !== 'spi') return false;
  return hasPixelBus(node) || !node.child('display-timings');
}

/** For an unknown panel that has no port, and that nothing links to. */
export function portlessPanel({ node, match }: Part): Diagnosis {
  const link = 'give it a port whose endpoint is linked with that of the controller';
  return diagnose(
    timingNodeOf(node) ? 'other-binding' : 'not-connected',
    `"${match.compatible}" has no port, as in older bindings where the kernel's driver finds its panel by itself, so it is on no output.`,
    {
      node,
      property: 'compatible',
      severity: 'warning',
      remedy:
        node.has('reg') || !timingNodeOf(node)
          ? `To light it with firstlight, it needs a driver, or "panel-dpi" with a panel-timing if it takes no commands. Then ${link}.`
          : `${MOVE_TO_GENERIC_PANEL}. Then ${link}.`,
    },
  );
}

function replacedTiming({ node, kind, match: { device }, outputs }: Part): [string, string][] {
  const timing = timingNodeOf(node);
  if (!timing || !device || device.properties?.includes(timing.name)) return [];
  if (kind === 'panel') {
    const isIgnored = isComplete(device) && timing.name === 'display-timings';
    return isIgnored
      ? [
          [
            timing.name,
            "one timing in a child named panel-timing, or nothing if the driver knows the panel's",
          ],
        ]
      : [];
  }
  const leadsNowhere = outputs.length === 0 && device.connectorType === undefined;
  if (kind !== 'bridge' || !(leadsNowhere || isComplete(device))) return [];
  const [port = 1] = outputPortsOf(device);
  const panel = device.panelType === 'DPI' ? '"panel-dpi"' : '"panel-lvds" or "panel-dpi"';
  return [
    [timing.name, `a panel node that is linked to port@${port}, such as a ${panel} with a panel-timing`],
  ];
}

/** That a known chip is not described in a binding that its driver does not read. */
export function checkBinding(part: Part): Diagnosis[] {
  const { node, match } = part;
  const properties = Object.entries(match.device?.replacedProperties ?? {}).filter(([name]) =>
    node.has(name),
  );
  const replaced = [...properties, ...replacedTiming(part)];
  if (replaced.length === 0) return [];
  const names = replaced.map(([name]) => name).join(', ');
  return [
    diagnose(
      'other-binding',
      `Nothing reads ${names}: that is another binding of "${match.compatible}", as in older or vendors' kernels.`,
      {
        node,
        property: properties[0]?.[0],
        severity: 'warning',
        remedy: `Replace ${replaced.map(([name, replacement]) => `${name} with ${replacement}`).join('; ')}.`,
      },
    ),
  ];
}
