import { type Diagnosis, hex } from '@firstlight/core';
import { diagnose, takesMonitors } from '@firstlight/core/host';
import { sourceSignalOf } from '../chain/signal.js';
import { type HandoverVideo, isMadeUp } from '../stand-ins/choice.js';
import type { LinkStandIn } from '../stand-ins/link-choice.js';
import type { CommandLimits } from '../stand-ins/link-hosts.js';
import { dsiSettingsOf } from './dsi-device.js';
import type { Chain } from './panel-parts.js';

type Message = NonNullable<NonNullable<HandoverVideo['dsi']>['messages']>[number];

/** Completes "the host …". */
function objectionTo({ type, readLength = 0, phase }: Message, limits: CommandLimits): string | undefined {
  const { sendsNone, types, mostReadBytes = Infinity, endsAtDisable } = limits;
  if (sendsNone) return 'sends no commands at all in Linux 6.12';
  if (types && !types.includes(type)) return `knows no packet of type ${hex(type)}`;
  if (readLength > mostReadBytes)
    return `reads at most ${mostReadBytes} of the ${readLength} bytes asked for`;
  return endsAtDisable && phase === 'post-disable'
    ? 'is off in post-disable, where the driver sends some'
    : undefined;
}

function dsiWarningsOf(
  chain: Chain,
  { host }: LinkStandIn,
): [code: string, message: string, remedy: string][] {
  const { output, video } = chain;
  const dsi = dsiSettingsOf(chain);
  if (!dsi) return [];
  if (!video.dsi) {
    const message = `No driver of ${output.id} attaches to the DSI host, so the link asks for ${dsi.lanes} lanes of RGB888 video`;
    return [
      [
        'link-dsi-assumed',
        message,
        'If the chip takes fewer lanes, list them in data-lanes on its endpoint.',
      ],
    ];
  }
  const limits = host?.commands ?? {};
  const objections = new Set(video.dsi.messages?.flatMap((message) => objectionTo(message, limits) ?? []));
  if (host?.needsVideoMode && !dsi.flags.includes('video'))
    objections.add('drives no peripheral in command mode');
  if (objections.size === 0) return [];
  const message = `${output.id} needs DSI commands that the ${host?.name ?? ''} host cannot send: it ${[...objections].join(', and ')}`;
  return [
    [
      'link-dsi-commands',
      message,
      "Use a kernel whose host driver can, or change the chip's driver to do without them.",
    ],
  ];
}

export function linkWarningsOf(chain: Chain, standIn: LinkStandIn): Diagnosis[] {
  const { output } = chain;
  const { host, isPanel } = standIn;
  const loss = host?.sparesOthers
    ? `${output.id} stays dark`
    : `the display driver ${host ? 'makes' : 'may make'} no device at all, so every output stays dark with ${output.id}`;
  const warnings = dsiWarningsOf(chain, standIn);
  warnings.push([
    'link-needs-module',
    `If the firstlight-link module is missing, as after a kernel update whose DKMS build failed, ${loss}`,
    'Install it before the reboot: firstlight doctor --link gives the commands. Keep a boot entry without this hand-over.',
  ]);
  if (!host && ['dsi', 'displayport'].includes(sourceSignalOf(output))) {
    warnings.push([
      'handover-unchecked',
      `The link of ${output.id} is unchecked: firstlight does not know what this source asks of the device behind it`,
      "If the link does not bind, the kernel's log says why.",
    ]);
  }
  if (isPanel && isMadeUp(output, chain.video)) {
    warnings.push([
      'link-no-timing',
      `Only its EDID tells the timing of ${output.id}, so until up has started the kernel invents modes for it`,
      `Give that EDID: --output ${output.id} --edid FILE.`,
    ]);
  }
  const notes =
    isPanel && takesMonitors(output.type)
      ? [`The source of ${output.id} takes only a panel, so the kernel always sees it as connected.`]
      : [];
  return [
    ...warnings.map(([code, message, remedy]) =>
      diagnose(code, message, { node: output.source, remedy, severity: 'warning' }),
    ),
    ...notes.map((message) => diagnose('link-no-hotplug', message, { severity: 'note' })),
  ];
}
