// Raspberry Pi's own trees and overlays. They are under the GPL, so only the corpus suite may use this.
import { join } from 'node:path';
import { applyOverlay, DeviceTree, readDeviceTree, readOverlayFor } from '@firstlight/devicetree';
import { unpacked } from '../../scripts/corpus/archive.js';

/** A path in the unpacked corpus: "pi4.dtb", "pi5.dtb", "zero2w.dtb", "overlays/NAME.dtbo". */
export const piFile = (...path) => join(unpacked('raspberry-pi'), ...path);

/**
 * The tree of "pi4", "pi5" or "zero2w" with overlays, each as after `dtoverlay=`: "pitft22,rotate=90". With no name, as
 * in ",spi=on", the parameters are the board's.
 */
export function piTree(model, ...overlays) {
  const tree = readDeviceTree(piFile(`${model}.dtb`));
  for (const line of overlays) {
    const [name, ...parameters] = line.split(',');
    applyOverlay(
      tree,
      name === ''
        ? { name: 'dtparam', tree: new DeviceTree(), parameters }
        : readOverlayFor(tree, piFile('overlays', `${name}.dtbo`), { parameters }),
    );
  }
  return tree;
}
