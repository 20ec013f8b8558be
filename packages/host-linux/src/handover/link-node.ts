import type { DsiSettings, OutputPlan } from '@firstlight/core';
import { MEDIA_BUS_FORMATS } from '../link/protocol.js';
import { LINK_COMPATIBLE } from '../stand-ins/booted.js';
import { isMadeUp, type Refusal } from '../stand-ins/choice.js';
import { DATA_MAPPINGS } from '../stand-ins/controllers.js';
import { feedsOf } from '../stand-ins/feeds.js';
import type { LinkStandIn } from '../stand-ins/link-choice.js';
import { addDsiDevice, dsiSettingsOf } from './dsi-device.js';
import { cells, type Edits, type Properties, type Value } from './edits.js';
import { type AddedStandIn, type Chain, rotationOf, sizeOf, timingOf, withInputs } from './panel-parts.js';

// docs/kernel-link.md has the binding.

const DEFAULT_TIMEOUT_MS = 2000;
/** DRM gives up on a commit after 10 s. */
const MOST_TIMEOUTS_MS = 9500;
/** What a hook may take on a busy board beyond its time in the simulator. */
const LEAST_SLACK_MS = 250;
const USUAL_SLACK_MS = 1000;

/** The time that is left for each hook beyond its own. */
function slackMsOf(hooksMs: readonly number[]): number {
  return Math.floor(
    (MOST_TIMEOUTS_MS - hooksMs.reduce((sum, ms) => sum + Math.ceil(ms), 0)) / hooksMs.length,
  );
}

/** What a panel may add to each hook, if its EDID turns out to be one that its driver has no delays for. */
const UNKNOWN_PANEL_MS = [2000, 200, 200, 0];

function hooksMsOf({ output, video }: Chain): readonly number[] | undefined {
  const extraMs = isMadeUp(output, video) ? UNKNOWN_PANEL_MS : [];
  return video.hooksMs?.map((ms, index) => ms + (extraMs[index] ?? 0));
}

export function refuseHookTimes(chain: Chain): Refusal | undefined {
  const hooksMs = hooksMsOf(chain);
  if (!hooksMs || slackMsOf(hooksMs) >= LEAST_SLACK_MS) return undefined;
  const times = hooksMs.map(Math.ceil).join(', ');
  return {
    why: `its four power steps take ${times} ms, and the kernel can wait ${MOST_TIMEOUTS_MS} ms in all`,
  };
}

function timeoutsOf(chain: Chain): Value | undefined {
  const hooksMs = hooksMsOf(chain);
  if (!hooksMs || hooksMs.every((ms) => ms + USUAL_SLACK_MS <= DEFAULT_TIMEOUT_MS)) return undefined;
  return cells(...hooksMs.map((ms) => Math.ceil(ms) + slackMsOf(hooksMs)));
}

function dsiProperties({ lanes, format, flags }: DsiSettings, { host }: LinkStandIn): Properties {
  return {
    'firstlight,dsi-lanes': cells(lanes),
    'firstlight,dsi-format': format,
    'firstlight,dsi-flags': flags.length > 0 ? [...flags] : undefined,
    'firstlight,dsi-ends-at-disable': host?.commands?.endsAtDisable,
  };
}

/** The virtual channel, for a link that is its DSI host's child. */
function channelOf({ source, chain: [first] }: OutputPlan, { parent }: LinkStandIn): number | undefined {
  if (!parent || parent !== source) return undefined;
  return first?.node.parent === parent ? (first.node.u32('reg') ?? 0) : 0;
}

export function addLink(
  edits: Edits,
  name: string,
  chain: Chain,
  standIn: LinkStandIn,
  pins: Properties,
): AddedStandIn {
  const { output, video } = chain;
  const { isPanel, parent } = standIn;
  const dsi = dsiSettingsOf(chain);
  const channel = channelOf(output, standIn);
  const busFormat = MEDIA_BUS_FORMATS[video.busFormat];
  const properties = {
    compatible: LINK_COMPATIBLE,
    label: output.id,
    'firstlight,connector-type': output.type === 'Unknown' ? undefined : output.type,
    'firstlight,panel': isPanel || undefined,
    'firstlight,bus-format': busFormat === undefined ? undefined : cells(busFormat),
    'firstlight,timeouts-ms': timeoutsOf(chain),
    // Rockchip's LVDS encoder reads this from whichever node follows it.
    'data-mapping': DATA_MAPPINGS.get(video.busFormat),
    ...(dsi && dsiProperties(dsi, standIn)),
    ...(!isMadeUp(output, video) && sizeOf(output, video)),
    ...rotationOf(output, video),
    ...pins,
  };
  // Without a timing a bridge looks unplugged until up has spoken, so no video runs into dark chips.
  const children =
    isPanel && !video.mode.interlaced && !isMadeUp(output, video)
      ? [{ name: 'panel-timing', properties: timingOf(video) }]
      : [];
  const node = withInputs({ name, properties, children }, feedsOf(output));
  const path =
    parent && channel !== undefined ? addDsiDevice(edits, node, parent, channel) : edits.add(node, parent);
  const settings = dsi ? ` with ${dsi.lanes}-lane DSI (${[dsi.format, ...dsi.flags].join(', ')})` : '';
  return {
    path,
    description: `a kernel link that is a ${isPanel ? 'panel' : 'bridge'}${settings}`,
    changes: [],
  };
}
