import type { DtNode } from '@firstlight/devicetree';
import { inputPortsOf, outputPortsOf } from '../loader/manifest.js';
import { connect, isOnBoard, isSink, type Part } from './graph.js';
import { baseName, busKindOf, isNamedLikeDisplay } from './hints.js';
import type { Parts } from './parts.js';
import { isPixelDisplay } from './pixel-displays.js';

// Links that older bindings make without endpoints: by a phandle, or by making the next device a child.

const LINK_PROPERTY = /^(?:[\w-]+,)?(?:(?:next-)?bridge|panel|lcd|display|connector)$/;

function isFed(part: Part): boolean {
  const { device } = part.match;
  if (isPixelDisplay(part)) return true;
  return part.wires.some(({ near, far, leads }) => {
    if (leads) return leads === 'in';
    if (isSink(part)) return true;
    return device ? inputPortsOf(device).includes(near.port) : !isSink(far.part) && near.port === 0;
  });
}

function link(from: Part, to: Part): void {
  const [output = from.kind === 'kernel' ? 0 : 1] = from.match.device ? outputPortsOf(from.match.device) : [];
  const [input = 0] = to.match.device ? inputPortsOf(to.match.device) : [];
  connect({ part: from, port: output, index: 0 }, { part: to, port: input, index: 0 }, true);
}

/** A touch screen and a boot framebuffer have a `panel` too, and feed it nothing. */
function canFeed(part: Part): boolean {
  if (part.kind === 'chip') return !isSink(part) && (part.look === 'bridge' || part.wires.length > 0);
  if (part.kind === 'kernel') return !/framebuffer|touch/.test(`${part.node.name} ${part.match.compatible}`);
  return part.kind === 'bridge';
}

function followPhandles(holder: DtNode, parts: Parts): void {
  for (const property of holder.propertyNames) {
    const isLink = LINK_PROPERTY.test(property) && holder.u32s(property)?.length === 1;
    const target = isLink ? holder.reference(property) : undefined;
    // Without a compatible it is only timings, for the controller's own driver.
    if (!target?.has('compatible') || target === holder) continue;
    const [from, to] = [parts.of(holder), parts.of(target)];
    if (!isOnBoard(to) || isFed(to) || !canFeed(from)) continue;
    if (to.kind === 'chip') to.look ??= property.endsWith('bridge') ? 'bridge' : 'panel';
    link(from, to);
  }
}

export function isDsiHost(part: Part): boolean {
  const { device } = part.match;
  return device ? (device.provides?.includes('dsi-host') ?? false) : busKindOf(part.node) === 'dsi';
}

function followParent(child: Part, parts: Parts): void {
  const { parent } = child.node;
  const host = parent && baseName(parent) === 'aux-bus' ? parent.parent : parent;
  if (!host?.parent) return;
  const bus = busKindOf(host);
  if (bus === 'i2c' || bus === 'spi') return;
  const from = parts.of(host);
  const feeds =
    isDsiHost(from) ||
    (isSink(child) && (host !== parent || from.purpose === 'display' || from.look === 'bridge'));
  // A child that is linked to its parent has said all there is to say.
  if (feeds && !child.wires.some(({ far }) => far.part === from)) link(from, child);
}

export function joinPortless(nodes: readonly DtNode[], parts: Parts): void {
  const unfed = (): Part[] => parts.all().filter((part) => isOnBoard(part) && !isFed(part));
  // Listing the properties of every node is slow, so that is done only when something waits for a link.
  const searchAll = unfed().some((part) => part.node.enabled && (part.kind !== 'chip' || isSink(part)));
  for (const node of nodes) {
    if (!searchAll && !isNamedLikeDisplay(node)) continue;
    followPhandles(node, parts);
    if (!node.name.includes('dsi')) continue;
    for (const child of node.children) if (child.has('compatible') && child.has('reg')) parts.of(child);
  }
  for (const part of unfed()) if (part.node.has('compatible')) followParent(part, parts);
}
