import { basename, extname } from 'node:path';
import { type DeviceTree, raspberryPiPlatform } from '@firstlight/devicetree';
import { bold } from '../../shell/style.js';

const stemOf = (file: string): string => basename(file, extname(file));
const isWholeTree = (file: string): boolean => /\.dtb$/i.test(file);
const isSource = (file: string): boolean => /\.dtso$/i.test(file);

/** A comma or a colon would begin the parameters, and a line has only so many characters. */
function nameOnPi(file: string): string {
  return /^[\w.+-]{1,64}$/.test(stemOf(file)) ? stemOf(file) : 'firstlight';
}

/** Nothing for a board that is no Raspberry Pi. */
export function configTxtLineOf(file: string, tree: DeviceTree): string | undefined {
  if (raspberryPiPlatform(tree) === undefined) return undefined;
  return isWholeTree(file) ? `device_tree=${nameOnPi(file)}.dtb` : `dtoverlay=${nameOnPi(file)}`;
}

function piSteps(file: string, line: string): string[] {
  const compiled = isSource(file) ? `${nameOnPi(file)}.dtbo` : file;
  return [
    // Not every dtc compiles a reference by path.
    ...(isSource(file) ? [`Run this again with -o ${compiled}, which is what a Raspberry Pi loads.`] : []),
    isWholeTree(file)
      ? `Copy ${file} to /boot/firmware/${nameOnPi(file)}.dtb. It holds its overlays, so take their lines out of config.txt.`
      : `Copy ${compiled} to /boot/firmware/overlays/${nameOnPi(file)}.dtbo`,
    'End /boot/firmware/config.txt with this line, under [all]:',
    `  ${line}`,
  ];
}

function extlinuxSteps(file: string): string[] {
  const stem = stemOf(file);
  if (isWholeTree(file))
    return [
      `Copy ${file} to /boot, beside the board's own tree, and name it in extlinux.conf: fdt /${stem}.dtb`,
    ];
  return [
    ...(isSource(file) ? [`Compile it with dtc -@, or run this again with -o ${stem}.dtbo.`] : []),
    `Copy ${stem}.dtbo to /boot and name it in extlinux.conf: fdtoverlays /${stem}.dtbo`,
    `With another boot loader, use its own way to load an overlay, or write a whole tree with -o ${stem}.dtb.`,
  ];
}

export function installLines(file: string, tree: DeviceTree, needsModule: boolean): string[] {
  const line = configTxtLineOf(file, tree);
  return [
    bold('To install'),
    ...[
      ...(needsModule
        ? ["Install the kernel link's module: firstlight doctor --link gives the commands."]
        : []),
      ...(line === undefined ? extlinuxSteps(file) : piSteps(file, line)),
      'Reboot, then run firstlight doctor and firstlight up.',
    ].map((step) => `  ${step}`),
    bold('To undo'),
    `  Take that line out again and reboot. ${line === undefined ? 'Keep a boot entry without it until the picture is there.' : 'Any computer can edit the card.'}`,
  ];
}
