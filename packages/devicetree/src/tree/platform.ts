import type { DeviceTree } from './tree.js';

const SOC = /^brcm,bcm(?:(271[12])|270[89]|2710|283[5-7])$/;

/** What Raspberry Pi's overlay map calls the board's SoC: "bcm2835", "bcm2711" or "bcm2712". Nothing if it is no Pi. */
export function raspberryPiPlatform(tree: DeviceTree): string | undefined {
  for (const compatible of tree.root.compatible) {
    const match = SOC.exec(compatible);
    if (match) return `bcm${match[1] ?? '2835'}`;
  }
  return undefined;
}
