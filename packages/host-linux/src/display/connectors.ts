import { basename, dirname } from 'node:path';
import type { ConnectorStatus, DtNode, Mode, OutputPlan } from '@firstlight/core';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { type SourceSignal, sourceSignalOf } from '../chain/signal.js';
import { type Machine, SYSTEM_TREE } from '../machine/machine.js';

const DRM_CLASS = '/sys/class/drm';

/** A connector of the kernel's display device. */
export interface KernelConnector {
  readonly folder: string;
  /** The card's device file. */
  readonly file: string;
  readonly type: string;
  /** The 1 of "HDMI-A-1". */
  readonly typeIndex: number;
}

/** Controller drivers disagree on what to call the connector of a panel. */
const PANEL_TYPES: Record<Exclude<SourceSignal, 'socket'>, readonly string[]> = {
  parallel: ['DPI', 'Unknown', 'LVDS'],
  lvds: ['LVDS', 'Unknown', 'DPI'],
  dsi: ['DSI'],
  displayport: ['eDP'],
};

/** The source and whatever feeds or contains it, nearest first. */
export function pipelineOf({ source, chain }: OutputPlan): DtNode[] {
  const linked = new Set(source ? [source] : []);
  for (const node of linked) {
    for (const { remote } of endpointsOf(node)) {
      const device = remote && endpointOf(remote)?.device;
      // Only blocks of the SoC: the far end of another output says nothing about this one.
      const isOnSoc = device?.parent?.has('ranges') === true || device?.parent === source?.parent;
      if (
        device?.available &&
        device.has('reg') &&
        isOnSoc &&
        !chain.some((element) => element.node === device)
      )
        linked.add(device);
    }
  }
  for (const { parent } of linked) if (parent?.parent) linked.add(parent);
  return [...linked];
}

/** Tegra's card belongs to a device without a node, whose parent is the block that holds the display's parts. */
function nodePathOfCard(machine: Machine, card: string): string | undefined {
  const device = machine.resolve(`${card}/device`);
  return device && (machine.nodePathOf(device) ?? machine.nodePathOf(dirname(device)));
}

function cardsOf(machine: Machine, output: OutputPlan): string[] {
  const pipeline = pipelineOf(output).map(({ path }) => path);
  const cards = machine.list(DRM_CLASS).filter((entry) => /\/card\d+$/.test(entry));
  const own = cards.filter((card) => pipeline.includes(nodePathOfCard(machine, card) ?? ''));
  if (own.length > 0) return own;
  // Many drivers gather the SoC's blocks under a device that is no hardware: it has no node, or no registers.
  return cards.filter((card) => {
    const device = `${card}/device`;
    const nodePath = machine.nodePathOf(device);
    return (
      machine.resolve(`${device}/subsystem`) === '/sys/bus/platform' &&
      machine.driverOf(device) !== 'simple-framebuffer' &&
      (nodePath === undefined || machine.treeCells(nodePath, 'reg') === undefined)
    );
  });
}

/** Names such as "1024x768" or "720x576i", best first. */
export function modeNamesOf(machine: Machine, { folder }: KernelConnector): string[] {
  return [...new Set(machine.text(`${folder}/modes`)?.match(/^\d+x\d+i?$/gm))];
}

export function modeNameOf(mode: Mode): string {
  return `${mode.hactive}x${mode.vactive}${mode.interlaced ? 'i' : ''}`;
}

export function statusOf(machine: Machine, { folder }: KernelConnector): ConnectorStatus {
  const status = machine.text(`${folder}/status`);
  return status === 'connected' || status === 'disconnected' ? status : 'unknown';
}

/** The timing of the panel that the kernel's tree links the source to in place of the chain. */
export function standInModeOf(machine: Machine, { sourceEndpoint }: OutputPlan): Mode | undefined {
  const remote = sourceEndpoint && machine.treeCells(sourceEndpoint.path, 'remote-endpoint')?.[0];
  if (remote === undefined) return undefined;
  const panel = machine
    .list(SYSTEM_TREE)
    .map((folder) => `/${basename(folder)}`)
    .find((path) => machine.treeCells(`${path}/port/endpoint`, 'phandle')?.[0] === remote);
  if (panel === undefined) return undefined;
  const figure = (property: string): number => {
    const cells = machine.treeCells(`${panel}/panel-timing`, property) ?? [];
    // Three cells are the least, the typical and the greatest value.
    return cells[1] ?? cells[0] ?? 0;
  };
  const mode: Mode = {
    clockKHz: Math.floor(figure('clock-frequency') / 1000),
    hactive: figure('hactive'),
    hfrontPorch: figure('hfront-porch'),
    hsyncLen: figure('hsync-len'),
    hbackPorch: figure('hback-porch'),
    vactive: figure('vactive'),
    vfrontPorch: figure('vfront-porch'),
    vsyncLen: figure('vsync-len'),
    vbackPorch: figure('vback-porch'),
    hsync: figure('hsync-active') ? 'high' : 'low',
    vsync: figure('vsync-active') ? 'high' : 'low',
  };
  return mode.clockKHz > 0 ? mode : undefined;
}

/** The connectors that could be this output's. sysfs links none to a node, so only a single answer can be used. */
export function connectorsOf(machine: Machine, output: OutputPlan): KernelConnector[] {
  const all = cardsOf(machine, output).flatMap((card) =>
    machine.list(DRM_CLASS).flatMap((folder) => {
      const match = folder.startsWith(`${card}-`) ? /^(.+)-(\d+)$/.exec(folder.slice(card.length + 1)) : null;
      const file = `/dev/dri/${basename(card)}`;
      return match ? [{ folder, file, type: match[1] ?? '', typeIndex: Number(match[2]) }] : [];
    }),
  );
  const signal = sourceSignalOf(output);
  const types = signal === 'socket' ? [output.type] : PANEL_TYPES[signal];
  const type = types.find((candidate) => all.some((connector) => connector.type === candidate));
  const alike = all.filter((connector) => connector.type === type);
  const standIn = alike.length > 1 ? standInModeOf(machine, output) : undefined;
  const sized = alike.filter((it) => standIn && modeNamesOf(machine, it).includes(modeNameOf(standIn)));
  return sized.length > 0 ? sized : alike;
}

export function connectorOf(machine: Machine, output: OutputPlan): KernelConnector | undefined {
  const connectors = connectorsOf(machine, output);
  return connectors.length === 1 ? connectors[0] : undefined;
}
