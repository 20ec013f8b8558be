import { fileURLToPath } from 'node:url';
import { readConfiguration, readDeviceTree } from '@firstlight/core';
import { writeDts } from '@firstlight/devicetree';
import { openBoard } from './bench.js';

export const DOCK = '/dock';
/** The width of the panel on each model of add-on. */
export const WIDTHS = { 23: 1280, 24: 800 };

export function exampleFile(name) {
  return fileURLToPath(new URL(`../../examples/addon/${name}`, import.meta.url));
}

/**
 * The board of examples/addon. Beside those of `openBoard`: `isPolled` takes the GPIO controller's interrupts away,
 * `edit` changes the tree first, and `options` are laid over the connector's.
 */
export function openDock({ isPolled = false, edit = undefined, options = {}, ...rest } = {}) {
  const tree = readDeviceTree(exampleFile('board.dts'));
  if (isPolled) tree.byLabel('gpio').deleteProperty('interrupt-controller');
  edit?.(tree);
  const fromFile = readConfiguration(exampleFile('firstlight.config.json'));
  const optionsFor = (node) => {
    const { values, resolvePath } = fromFile.optionsFor(node);
    const merged = Object.entries(node.path === DOCK ? { ...values, ...options } : values);
    return { values: Object.fromEntries(merged.filter(([, value]) => value !== undefined)), resolvePath };
  };
  const original = writeDts(tree);
  const bench = openBoard(tree, { configuration: { ...fromFile, optionsFor }, ...rest });
  const { board, host } = bench;
  const [hdmi, output] = board.outputs;
  const settle = async () => {
    if (isPolled) await host.clock.delayUs(110_000);
    await board.settled();
  };
  return {
    ...bench,
    hdmi,
    output,
    settle,
    isTreeOriginal: () => writeDts(tree) === original,
    status: () => board.device(DOCK).status,
    plug: (id) => (host.plug(DOCK, { id }), settle()),
    unplug: () => (host.unplug(DOCK), settle()),
  };
}
