import type { BusFormat, DeviceTree, DsiSettings } from '@firstlight/core';
import { raspberryPiPlatform } from '@firstlight/devicetree';

// Raspberry Pi's own kernel has stand-ins that mainline lacks.

/** Only the trees of that kernel have parameters, and only Raspberry Pi's loader boots them. */
export function hasPiKernel(tree: DeviceTree): boolean {
  return raspberryPiPlatform(tree) !== undefined && tree.root.child('__overrides__') !== undefined;
}

/** The values of `bus-format` that its DPI controllers take. */
export const PI_DPI_FORMATS: ReadonlyMap<BusFormat, number> = new Map([
  ['RGB565_1X16', 0x1017],
  ['RGB565_1X24_CPADHI', 0x1022],
  ['RGB666_1X18', 0x1009],
  ['BGR666_1X18', 0x1023],
  ['RGB666_1X24_CPADHI', 0x1015],
  ['BGR666_1X24_CPADHI', 0x1024],
  ['RGB888_1X24', 0x100a],
  ['BGR888_1X24', 0x1013],
]);

/** The strings of `mode` in its `panel-dsi`. It has none for the other flags. */
export const PI_DSI_MODES: ReadonlyMap<DsiSettings['flags'][number], string> = new Map([
  ['video', 'MODE_VIDEO'],
  ['burst', 'MODE_VIDEO_BURST'],
  ['sync-pulse', 'MODE_VIDEO_SYNC_PULSE'],
  ['hsync-end', 'MODE_VIDEO_HSE'],
  ['no-hfp', 'MODE_VIDEO_NO_HFP'],
  ['no-hbp', 'MODE_VIDEO_NO_HBP'],
  ['no-hsa', 'MODE_VIDEO_NO_HSA'],
  ['no-eot', 'MODE_NO_EOT_PACKET'],
  ['non-continuous-clock', 'CLOCK_NON_CONTINUOUS'],
  ['low-power-commands', 'MODE_LPM'],
]);
