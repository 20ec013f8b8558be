import { badProperty, type DisplayInfo, type Mode, Need } from '@firstlight/core';
import type { DelaysMs } from '../table/entry.js';
import { FIXED_PANELS } from '../table/fixed.js';
import { fixedModes } from './fixed-modes.js';
import { type LcdHandles, NEEDS } from './handles.js';
import { Lcd } from './lcd.js';
import { readRotation } from './properties.js';

/** A panel that the tree names. All about it is in the table, so its EDID is not read. */
export class FixedEdpPanel extends Lcd {
  static readonly needs = { ...NEEDS, backlight: Need.backlight, compatible: Need.compatible };

  readonly display: DisplayInfo;
  protected readonly delaysMs: DelaysMs;
  private readonly ownModes: readonly Mode[];

  constructor(io: LcdHandles & { readonly compatible: string }) {
    super(io);
    const { node, compatible, log } = io;
    const entry = Object.hasOwn(FIXED_PANELS, compatible) ? FIXED_PANELS[compatible] : undefined;
    if (!entry) throw badProperty(node, 'compatible', 'a panel of the table', `"${compatible}"`);
    const [widthMm, heightMm] = entry.sizeMm;
    this.display = {
      widthMm,
      heightMm,
      bitsPerColor: entry.bitsPerColor,
      rotationDegrees: readRotation(node),
    };
    this.delaysMs = entry.delaysMs ?? {};
    this.ownModes = fixedModes(node, entry, log);
  }

  modes(): readonly Mode[] {
    return this.ownModes;
  }
}
