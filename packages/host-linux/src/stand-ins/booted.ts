import { basename } from 'node:path';
import type { DeviceTree, Mode, OutputPlan } from '@firstlight/core';
import { type Machine, SYSTEM_TREE } from '../machine/machine.js';
import type { StandInKind } from './controllers.js';
import { feedsOf } from './feeds.js';
import { tablePanelOf } from './table-panels.js';

export const LINK_COMPATIBLE = 'firstlight,link';
export const STAND_IN_STEM = 'stand-in';

/** The tree as the kernel has it, which after a hand-over is not the one that outputs are planned from. */
export interface BootedTree {
  cells(path: string, property: string): readonly number[] | undefined;
  strings(path: string, property: string): readonly string[];
  /** The paths of a node's children. It may hold further names. */
  children(path: string): readonly string[];
}

/** What the kernel's tree links the source to in place of the chain. */
export interface BootedStandIn {
  readonly kind: StandInKind | 'link';
  readonly compatible: string;
  /** The paths of its nodes: two for the encoder, whose panel comes first. */
  readonly nodes: readonly string[];
  /** All that the kernel will send. None for a link, whose modes are the chain's. */
  readonly modes: readonly Mode[];
}

export function runningTreeOf(machine: Machine): BootedTree {
  return {
    cells: (path, property) => machine.treeCells(path, property),
    strings: (path, property) => machine.treeStrings(path, property),
    children: (path) =>
      machine.list(SYSTEM_TREE + path).map((entry) => `${path === '/' ? '' : path}/${basename(entry)}`),
  };
}

export function bootedTreeOf(tree: DeviceTree): BootedTree {
  return {
    cells: (path, property) => tree.find(path)?.u32s(property),
    strings: (path, property) => tree.find(path)?.strings(property) ?? [],
    children: (path) => tree.find(path)?.children.map((child) => child.path) ?? [],
  };
}

function timingOf(tree: BootedTree, panel: string): Mode | undefined {
  const figure = (property: string): number => {
    const cells = tree.cells(`${panel}/panel-timing`, property) ?? [];
    // Three cells are the least, the typical and the greatest value.
    return cells[1] ?? cells[0] ?? 0;
  };
  const clockKHz = Math.floor(figure('clock-frequency') / 1000);
  if (clockKHz === 0) return undefined;
  return {
    clockKHz,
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
}

/** Where a stand-in has the phandle that leads to it. */
const INPUTS = ['/port/endpoint', '/ports/port@0/endpoint', ''];

function rootChildAt(tree: BootedTree, from: string, property: string): string | undefined {
  const phandle = tree.cells(from, property)?.[0];
  if (phandle === undefined) return undefined;
  const paths = tree.children('/');
  const isTarget = (path: string): boolean =>
    INPUTS.some((input) => tree.cells(path + input, 'phandle')?.[0] === phandle);
  // Each miss costs a file look-up on a running system.
  return paths.filter(isStandInPath).find(isTarget) ?? paths.find(isTarget);
}

function isStandInPath(path: string): boolean {
  return basename(path).startsWith(`firstlight-${STAND_IN_STEM}-`);
}

export function standInOf(tree: BootedTree, output: OutputPlan): BootedStandIn | undefined {
  const { source, chain } = output;
  const [feed] = feedsOf(output);
  const compatibleOf = (path: string): string => tree.strings(path, 'compatible')[0] ?? '';
  const holders = new Set([source, chain[0]?.node.parent].flatMap((node) => (node?.parent ? node.path : [])));
  const path =
    [...holders]
      .flatMap((holder) => tree.children(holder))
      .find((it) => compatibleOf(it) === LINK_COMPATIBLE || isStandInPath(it)) ??
    (feed && rootChildAt(tree, feed.node.path, feed.property));
  if (path === undefined) return undefined;
  const compatible = compatibleOf(path);
  if (compatible === LINK_COMPATIBLE) return { kind: 'link', compatible, nodes: [path], modes: [] };

  if (compatible === 'lvds-encoder' && isStandInPath(path)) {
    const panel = rootChildAt(tree, `${path}/ports/port@1/endpoint`, 'remote-endpoint');
    const mode = panel === undefined ? undefined : timingOf(tree, panel);
    return panel && mode ? { kind: 'encoder', compatible, nodes: [panel, path], modes: [mode] } : undefined;
  }
  const mode = timingOf(tree, path);
  const entry = isStandInPath(path) ? tablePanelOf(compatible) : undefined;
  if (entry) return { kind: 'table-panel', compatible, nodes: [path], modes: mode ? [mode] : entry.modes };
  const kind = compatible === 'panel-lvds' || compatible === 'panel-dsi' ? compatible : 'panel-dpi';
  return mode && { kind, compatible, nodes: [path], modes: [mode] };
}

/** The modes of the stock stand-in that the running kernel has for this output, best first. None without one. */
export function standInModesOf(machine: Machine, output: OutputPlan): readonly Mode[] {
  return standInOf(runningTreeOf(machine), output)?.modes ?? [];
}
