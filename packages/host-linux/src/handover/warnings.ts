import type { DeviceTree, Diagnosis, DtNode } from '@firstlight/core';
import { diagnose, takesMonitors } from '@firstlight/core/host';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { linesOf, splitSupplies } from '../chain/supplies.js';
import type { StockStandIn } from '../stand-ins/choice.js';
import { RGB_24 } from '../stand-ins/controllers.js';
import { feedsOf } from '../stand-ins/feeds.js';
import { linkWarningsOf } from './link-warnings.js';
import type { Member } from './members.js';

// What a hand-over costs, or cannot vouch for.

/** Kernel devices that wait for one of the chips, such as the sound card of an HDMI transmitter. */
export function dependantsOf(
  tree: DeviceTree,
  chips: readonly DtNode[],
  members: readonly Member[],
): Diagnosis[] {
  const display = new Set(
    members.flatMap(({ output }) => [output.source, ...output.chain.map(({ node }) => node)]),
  );
  const feeds = new Set(members.flatMap(({ output }) => feedsOf(output).map(({ node }) => node)));
  const usesOf = (node: DtNode): (DtNode | undefined)[] => [
    node.reference('sound-dai'),
    node.reference('panel'),
    ...linesOf(node).map(({ controller }) => controller),
    ...endpointsOf(node).map(({ node: own, remote }) =>
      feeds.has(own) ? undefined : remote && endpointOf(remote)?.device,
    ),
  ];
  return tree
    .nodes()
    .filter((node) => node.available && !display.has(node) && node.name !== '__symbols__')
    .flatMap((node) => {
      const chip = usesOf(node).find((used) => used && chips.includes(used));
      const message = `This depends on ${chip?.path ?? ''}, which the kernel will no longer drive`;
      return chip ? diagnose('handover-dependant', message, { node, severity: 'warning' }) : [];
    });
}

function doubtsOf({ output }: Member, { kind, family, busFormat }: StockStandIn): Diagnosis[] {
  if (family) return [];
  const details = { node: output.source, severity: 'warning' } as const;
  const unchecked = diagnose(
    'handover-unchecked',
    `The stand-in of ${output.id} is unchecked: firstlight does not know how this display controller learns its bus format and clock edge`,
    { ...details, remedy: 'If the screen stays dark or its colours are wrong, hand over with --link.' },
  );
  // Most controllers that are told no format send 24 bits.
  if (kind !== 'panel-dpi' || busFormat === 'FIXED' || busFormat === RGB_24) return [unchecked];
  const message = `${output.id} takes ${busFormat}, which panel-dpi cannot tell the display controller`;
  const remedy = "If the colours are wrong, state the format on the controller's own node or endpoint.";
  return [unchecked, diagnose('handover-bus-format', message, { ...details, remedy })];
}

/** The kernel's console lights whatever looks connected, at boot and whenever the card's last user has gone. */
function earlyVideoOf({ output }: Member, switched: readonly DtNode[]): Diagnosis[] {
  const own = splitSupplies(output.chain.map(({ node }) => node)).ours;
  const supplies = switched.filter((regulator) => own.includes(regulator));
  if (supplies.length === 0) return [];
  const paths = supplies.map(({ path }) => path).join(' and ');
  const message = `The kernel's console sends video into ${output.id} while ${paths} is off: from boot until up starts, and after it ends. Some panels and bridges must not be driven without power`;
  const remedy = `If the datasheet forbids it, boot with drm_kms_helper.fbdev_emulation=0, or add regulator-always-on to ${paths} and hand over again.`;
  return [diagnose('handover-early-video', message, { node: supplies[0], remedy, severity: 'warning' })];
}

function fixedModeOf({ output }: Member): Diagnosis[] {
  if (!takesMonitors(output.type)) return [];
  const message = `A monitor on ${output.id} gets the one mode of the stand-in panel. --mode sets another, and --link offers all.`;
  return [diagnose('handover-fixed-mode', message, { severity: 'note' })];
}

/** `switched` are the regulators that leave the kernel. */
export function warningsOf(member: Member, switched: readonly DtNode[]): Diagnosis[] {
  const { standIn, isLead } = member;
  if (standIn.kind === 'socket' || standIn.kind === 'none') return [];
  if (standIn.kind !== 'link')
    return [
      ...(isLead ? doubtsOf(member, standIn) : []),
      ...earlyVideoOf(member, switched),
      ...fixedModeOf(member),
    ];
  // A link that is a bridge looks unplugged until up has spoken.
  return [
    ...(isLead ? linkWarningsOf(member, standIn) : []),
    ...(standIn.isPanel ? earlyVideoOf(member, switched) : []),
  ];
}
