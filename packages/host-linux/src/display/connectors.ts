import { basename, dirname } from 'node:path';
import type { ConnectorStatus, DtNode, Mode, OutputPlan } from '@firstlight/core';
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { type SourceSignal, sourceSignalOf } from '../chain/signal.js';
import type { Machine } from '../machine/machine.js';
import { standInModesOf } from '../stand-ins/booted.js';

export const DRM_CLASS = '/sys/class/drm';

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
export function modeNamesIn(listing: Buffer | undefined): string[] {
  return [...new Set(listing?.toString().match(/^\d+x\d+i?$/gm))];
}

export function modeNamesOf(machine: Machine, { folder }: KernelConnector): string[] {
  return modeNamesIn(machine.bytes(`${folder}/modes`));
}

export function modeNameOf(mode: Mode): string {
  return `${mode.hactive}x${mode.vactive}${mode.interlaced ? 'i' : ''}`;
}

export function statusOf(machine: Machine, { folder }: KernelConnector): ConnectorStatus {
  const status = machine.text(`${folder}/status`);
  return status === 'connected' || status === 'disconnected' ? status : 'unknown';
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
  const [standIn] = alike.length > 1 ? standInModesOf(machine, output) : [];
  const sized = alike.filter((it) => standIn && modeNamesOf(machine, it).includes(modeNameOf(standIn)));
  return sized.length > 0 ? sized : alike;
}

export function connectorOf(machine: Machine, output: OutputPlan): KernelConnector | undefined {
  const connectors = connectorsOf(machine, output);
  return connectors.length === 1 ? connectors[0] : undefined;
}
