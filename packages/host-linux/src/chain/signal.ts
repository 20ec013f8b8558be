import type { DtNode, OutputPlan } from '@firstlight/core';

/**
 * What leaves the SoC. With "socket", the SoC makes the signal of the connector itself, and the chips between
 * only pass it on.
 */
export type SourceSignal = 'parallel' | 'lvds' | 'socket' | 'dsi' | 'displayport';

/** Bindings do not state an encoder's kind, but its compatible or its node's name does. A vendor's name does not. */
function isCalled(node: DtNode | undefined, words: RegExp): boolean {
  const names = node ? [node.name, ...node.compatible] : [];
  return names.some((name) => words.test(name.slice(name.indexOf(',') + 1)));
}

export function sourceSignalOf({ source, chain, type }: OutputPlan): SourceSignal {
  const endsInSocket = chain.at(-1)?.device?.role === 'connector';
  const isDirect = chain.length === 1;
  if (chain[0]?.device?.bus === 'dsi' || isCalled(source, /dsi/) || (isDirect && type === 'DSI'))
    return 'dsi';
  const isDisplayPort = isCalled(source, /\be?dp(?:tx|sub)?\d*\b|displayport|mhdp/);
  if (endsInSocket) {
    const isTelevision = type === 'Composite' || type === 'SVIDEO';
    if (isDirect || isTelevision || isDisplayPort || isCalled(source, /hdmi/)) return 'socket';
  }
  if (isDisplayPort || (isDirect && type === 'eDP')) return 'displayport';
  return isCalled(source, /lvds|ldb/) || (isDirect && type === 'LVDS') ? 'lvds' : 'parallel';
}
