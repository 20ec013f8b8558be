import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DeviceTreeError } from '../errors.js';
import { LIMITS, pastLimit } from '../limits.js';
import { nodeInternals, repeatsNodeName, type DtNode } from '../tree/node.js';
import { DeviceTree } from '../tree/tree.js';
import { probe, readRegularFile, statOf, unreadable } from './regular-file.js';

const ROOT_PROPERTIES = ['compatible', 'model', '#address-cells'];

/** Reads a tree laid out like `/proc/device-tree`: a folder for each node, a file for each property. */
export function readFolder(top: string): DeviceTree {
  if (!ROOT_PROPERTIES.some((name) => probe(join(top, name))?.isFile())) {
    throw new DeviceTreeError(
      'not-a-tree',
      'This folder is no device tree: it has no file "compatible", "model" or "#address-cells".',
      { file: top, remedy: 'Name a .dts or .dtb file, or a folder such as /proc/device-tree.' },
    );
  }
  let entryCount = 0;
  let valueBytes = 0;

  function readNode(folder: string, node: DtNode, depth: number): void {
    if (depth > LIMITS.nodeDepth) throw pastLimit('nodeDepth', { file: top });
    let entries;
    try {
      entries = readdirSync(folder, { withFileTypes: true });
    } catch (error) {
      throw unreadable(folder, error);
    }
    if ((entryCount += entries.length) > LIMITS.folderEntries)
      throw pastLimit('folderEntries', { file: top });
    // The order of a listing depends on the file system.
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const { name } = entry;
      const path = join(folder, name);
      if (entry.isDirectory()) {
        readNode(path, nodeInternals.append(node, name), depth + 1);
        continue;
      }
      // Linux hides the values of these, and lets only root open them.
      const value = name.startsWith('security-') ? new Uint8Array(0) : readRegularFile(path, statOf(path));
      if ((valueBytes += value.length) > LIMITS.valueBytes) throw pastLimit('valueBytes', { file: path });
      if (!repeatsNodeName(node.name, name, { value })) nodeInternals.put(node, name, { value });
    }
  }

  const tree = new DeviceTree();
  readNode(top, tree.root, 0);
  return tree;
}
