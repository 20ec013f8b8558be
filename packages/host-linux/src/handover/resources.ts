import type { DtNode } from '@firstlight/core';
import { findGpio, type GpioSpec, isFixedRegulator, specifiers } from '@firstlight/core/host';
import { type Hog, hogsOf } from '../chain/hogs.js';
import type { SupplySplit } from '../chain/supplies.js';
import { describeLine, isSameLine } from '../gpio/lines.js';
import { delaysOf } from '../stand-ins/leaving.js';
import { type Cell, cells, type Edits, type Properties, type Value } from './edits.js';

// What a chip's kernel driver used to hold on its behalf. Each function returns what it changed, in words.

/** The pin groups of the default state. The kernel applies them only when it binds a driver. */
export function defaultPinsOf(node: DtNode): DtNode[] {
  const property = `pinctrl-${node.strings('pinctrl-names').indexOf('default')}`;
  return (node.u32s(property) ?? []).flatMap((_, index) => node.reference(property, index) ?? []);
}

export function pinProperties(pins: readonly DtNode[]): Properties {
  return pins.length > 0 ? { 'pinctrl-names': 'default', 'pinctrl-0': cells(...pins) } : {};
}

/** A phandle list as cells that follow their nodes. */
export function phandleList(node: DtNode, property: string, cellsProperty: string): Value | undefined {
  const entries = specifiers(node, property, cellsProperty);
  const list = entries.flatMap((entry): Cell[] => (entry ? [entry.target, ...entry.cells] : [0]));
  return list.length > 0 ? cells(...list) : undefined;
}

/** Adds a regulator that switches nothing: the plainest device that the kernel binds, and so sets up, at boot. */
export function addKeeper(edits: Edits, properties: Properties): string {
  const name = edits.nameFor('keeper');
  const identity = {
    compatible: 'regulator-fixed',
    'regulator-name': name,
    'regulator-always-on': true as const,
  };
  return edits.add({ name, properties: { ...identity, ...properties } });
}

export function shareOutSupplies(edits: Edits, { ours, kernels }: SupplySplit): string[] {
  const report = ours.map((regulator) => {
    edits.set(regulator, 'status', 'disabled');
    return `${regulator.path}: disabled; firstlight switches its GPIO`;
  });
  for (const [regulator, why] of kernels) {
    const canGoOff = !isFixedRegulator(regulator) || regulator.has('vin-supply') || findGpio(regulator, '');
    if (regulator.has('regulator-always-on') || !canGoOff) continue;
    edits.set(regulator, 'regulator-always-on', true);
    report.push(`${regulator.path}: now on from boot; it stays with the kernel because ${why}`);
  }
  return report;
}

/** The kernel gates a clock that no driver has enabled, and applies assigned rates only when it binds one. */
export function keepClocks(edits: Edits, chip: DtNode): string[] {
  const rates = chip.u32s('assigned-clock-rates');
  const assigned = {
    'assigned-clocks': phandleList(chip, 'assigned-clocks', '#clock-cells'),
    'assigned-clock-parents': phandleList(chip, 'assigned-clock-parents', '#clock-cells'),
    'assigned-clock-rates': rates && cells(...rates),
  };
  return specifiers(chip, 'clocks', '#clock-cells').flatMap((clock) => {
    if (!clock || clock.target.compatible.includes('fixed-clock')) return [];
    const clocks = cells(clock.target, ...clock.cells);
    const keeper = addKeeper(edits, { compatible: 'regulator-fixed-clock', clocks, ...assigned });
    return `${keeper}: added; it keeps ${clock.target.path} running for ${chip.path}`;
  });
}

/** The kernel's driver of a `gpio-delay` node holds the real lines behind it. */
export function freeDelayedLines(edits: Edits, leaving: readonly DtNode[]): string[] {
  return [...new Set(leaving.flatMap(delaysOf))].flatMap((delay) => {
    const users = delay.tree.nodes().filter((node) => node.available && delaysOf(node).includes(delay));
    if (!users.every((user) => leaving.includes(user))) return [];
    edits.set(delay, 'status', 'disabled');
    return `${delay.path}: disabled; firstlight drives its lines and keeps its delays`;
  });
}

export function freeHoggedLines(edits: Edits, lines: readonly GpioSpec[]): string[] {
  const controllers = new Set(lines.map(({ controller }) => controller));
  return [...controllers].flatMap(hogsOf).flatMap(({ node, entries }: Hog) => {
    const freed = entries.filter(({ spec }) => lines.some((line) => isSameLine(line, spec)));
    if (freed.length === 0) return [];
    const kept = entries.filter((entry) => !freed.includes(entry));
    if (kept.length === 0) edits.set(node, 'status', 'disabled');
    else edits.set(node, 'gpios', cells(...kept.flatMap((entry) => entry.cells)));
    return freed.map(({ spec }) => `${node.path}: no longer holds ${describeLine(spec)}`);
  });
}
