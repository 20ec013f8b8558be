import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { End } from '../topology/graph.js';

// firstlight follows links that Linux does not find. The kernel's own drivers then fail, the source's among them.

/** That the kernel finds this endpoint, and under the number in its port's name. */
export function checkPortPlace({ endpoint, part }: End): Diagnosis[] {
  const port = endpoint?.parent;
  if (!port?.name.startsWith('port') || !endpoint?.has('remote-endpoint')) return [];
  const group = port.parent === part.node ? part.node.child('ports') : undefined;
  if (group) {
    return [
      diagnose(
        'port-outside-ports',
        `${port.name} lies beside "ports", and Linux looks only inside that, so its drivers find no link here.`,
        {
          node: port,
          severity: 'warning',
          remedy: `Move ${port.name} into ${group.path}.`,
        },
      ),
    ];
  }
  const [written, reg] = [/@([0-9a-f]{1,8})$/.exec(port.name)?.[1], port.u32('reg')];
  if (written === undefined || [parseInt(written, 16), Number(written)].includes(reg ?? 0)) return [];
  const message =
    reg === undefined
      ? `${port.name} has no reg, so Linux takes it for port 0.`
      : `${port.name} has reg = <${reg}>, so it is port ${reg}.`;
  return [
    diagnose('unit-address-mismatch', message, {
      node: port,
      property: 'reg',
      severity: reg === undefined ? 'warning' : 'note',
      remedy: `If the name is right, give it reg = <${parseInt(written, 16)}>.`,
    }),
  ];
}

/** A source's end, and both ends of each link to it from the SoC's other enabled blocks. */
export function kernelEndsBefore(output: End): End[] {
  const feeding = output.part.wires.filter(
    ({ far }) => far.part.kind === 'kernel' && far.part.purpose === 'display' && far.part.node.available,
  );
  return [output, ...feeding.flatMap(({ near, far }) => [near, far])];
}
