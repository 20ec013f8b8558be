import { type Handles, NEEDS, SpiDisplay } from '../driver/display.js';
import { describeRecord, type SpiDisplayRecord } from './record.js';
import { PLAIN } from './set-ups.js';
import { entryFor, steps } from './table.js';

const HALF_VGA = { width: 320, height: 480, addressModes: [0x48, 0x28, 0x88, 0xe8] } as const;
const ROUND = { width: 240, height: 240 };
const ST7796 = { ...HALF_VGA, setUp: steps(PLAIN.st7796) };

const CHIPS: Readonly<Record<string, SpiDisplayRecord>> = {
  'ilitek,ili9488': { ...HALF_VGA, setUp: steps(PLAIN.ili9488) },
  'sitronix,st7796': ST7796,
  'sitronix,st7796s': ST7796,
  'galaxycore,gc9a01': {
    ...ROUND,
    memory: ROUND,
    setUp: steps(PLAIN.gc9a01),
    addressModes: [0x48, 0xe8, 0x88, 0x28],
  },
};

/** A chip that Linux has no binding for, with its usual glass. */
export class PlainChip extends SpiDisplay {
  static readonly needs = NEEDS;

  constructor(handles: Handles) {
    super(handles, describeRecord(entryFor(CHIPS, handles.compatible), handles.node));
  }
}
