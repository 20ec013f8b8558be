import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { End, Part } from '../topology/graph.js';
import { describedAs } from '../topology/hints.js';
import { asWarning, nearestDisabled } from './references.js';

/**
 * Gives each endpoint's fault to the link that uses it, so that it fails no other branch. One that no link uses
 * goes to its part, and is an error only if it leaves that part cut off.
 */
export function placeEndpointFaults(part: Part): void {
  const links = [...part.inputs, ...part.outputs];
  for (const link of part.inputs) {
    for (const { fault } of [link.from, link.to]) if (fault) link.problems.push(fault);
  }
  const used = new Set<End>(links.flatMap(({ from, to }) => [from, to]));
  const mayEndHere = part.kind === 'panel' || part.kind === 'connector';
  const isCutOff = part.inputs.length === 0 || (part.outputs.length === 0 && !mayEndHere);
  for (const end of part.ends) {
    if (!end.fault || used.has(end) || end.fault.code === 'endpoint-one-way') continue;
    part.problems.push(isCutOff ? end.fault : asWarning(end.fault));
  }
}

/** Faults on the endpoints of a display block that lead to no board-level part. */
export function strayEndpointFaults(block: Part): Diagnosis[] {
  if (block.purpose !== 'display' || !block.node.available) return [];
  const wired = new Set(block.wires.map(({ near }) => near));
  return block.ends.flatMap((end) =>
    end.fault?.code === 'endpoint-dangling' && !wired.has(end) ? asWarning(end.fault) : [],
  );
}

/** Blocks that make no picture themselves, and take one from a controller on their first ports. */
const ENCODER = /hdmi|lvds|parallel-display|(?<![a-z])(?:dsi|e?dp)(?![a-z])/;

export function checkSource(output: End, fed: Part): Diagnosis[] {
  const source = output.part;
  const disabled = nearestDisabled(source.node);
  if (disabled) {
    const subject = disabled === source.node ? 'It' : `It holds ${source.node.path}, and`;
    return [
      diagnose(
        'source-disabled',
        `${subject} is disabled, so the kernel sends no picture to ${fed.node.path}.`,
        {
          node: disabled,
          property: 'status',
          remedy: `Set status = "okay" on ${disabled.path}, or disable ${fed.node.path} if it is not fitted.`,
        },
      ),
    ];
  }
  // Inputs come first, so the lowest port tells whether there can be any.
  if (source.ends[0]?.port === output.port || !ENCODER.test(describedAs(source.node))) return [];
  const feeders = source.wires.filter(
    ({ near, far }) => near.port < output.port && far.part.kind === 'kernel',
  );
  const feeder = feeders[0]?.far.part.node;
  if (!feeder || feeders.some(({ far }) => far.part.node.available)) return [];
  return [
    diagnose('source-disabled', `It feeds ${source.node.path}, and is disabled.`, {
      node: nearestDisabled(feeder),
      property: 'status',
      severity: 'warning',
      remedy: 'If the screen stays dark, set status = "okay" here.',
    }),
  ];
}
