import type { AddressModes, Description, Glass } from '../driver/description.js';
import { type Handles, NEEDS, SpiDisplay } from '../driver/display.js';
import { hasLine, requireLine, rotationOf } from './properties.js';
import { NAMED } from './set-ups.js';
import { entryFor, softReset, steps } from './table.js';

interface Panel {
  readonly glass: Glass;
  readonly setUp: string;
  /** Panels disagree on which way 90 turns. Each keeps Linux's table, or its users' pictures would turn over. */
  readonly addressModes: AddressModes;
  readonly requiredLines?: readonly string[];
  readonly isWriteOnly?: boolean;
  readonly hasShiftRegisters?: boolean;
  /** Its binding has no reset line, so the polarity of one is anyone's guess. */
  readonly ignoresReset?: boolean;
}

const PISCREEN: Panel = {
  glass: { width: 480, height: 320, widthMm: 73, heightMm: 49 },
  setUp: NAMED.ili9486,
  addressModes: [0xe8, 0x88, 0x28, 0x48],
  requiredLines: ['dc', 'reset'],
  hasShiftRegisters: true,
};
const ST7735R = { setUp: NAMED.st7735r, requiredLines: ['dc', 'reset'], isWriteOnly: true };

const PANELS: Readonly<Record<string, Panel>> = {
  'adafruit,yx240qv29': {
    glass: { width: 240, height: 320, widthMm: 37, heightMm: 49 },
    setUp: NAMED.yx240qv29,
    addressModes: [0x48, 0x28, 0x88, 0xe8],
  },
  'multi-inno,mi0283qt': {
    glass: { width: 320, height: 240, widthMm: 58, heightMm: 43 },
    setUp: NAMED.mi0283qt,
    addressModes: [0xe8, 0x88, 0x28, 0x48],
  },
  'waveshare,rpi-lcd-35': PISCREEN,
  'ozzmaker,piscreen': PISCREEN,
  'jianda,jd-t18003-t01': {
    ...ST7735R,
    glass: { width: 128, height: 160, widthMm: 28, heightMm: 35 },
    addressModes: [0xc0, 0x60, 0x00, 0xa0],
  },
  'okaya,rh128128t': {
    ...ST7735R,
    // Its margins are known to be the same at 0 and at 180, which is what this memory says.
    glass: {
      width: 128,
      height: 128,
      xOffset: 2,
      yOffset: 3,
      widthMm: 25,
      heightMm: 26,
      memory: { width: 132, height: 134 },
    },
    addressModes: [0xc8, 0x68, 0x08, 0xa8],
  },
  'adafruit,yx350hv15': {
    glass: { width: 320, height: 480, widthMm: 60, heightMm: 75 },
    setUp: NAMED.hx8357d,
    addressModes: [0xc0, 0xa0, 0x00, 0x60],
    requiredLines: ['dc'],
    ignoresReset: true,
  },
  'newhaven,1.8-128160EF': {
    glass: { width: 128, height: 160, widthMm: 28, heightMm: 35 },
    setUp: NAMED.ili9163,
    addressModes: [0xc8, 0x68, 0x08, 0xa8],
  },
};

function describe({ node, compatible }: Handles): Description {
  const panel = entryFor(PANELS, compatible);
  for (const line of panel.requiredLines ?? []) requireLine(node, line);
  const pulsesReset = !panel.ignoresReset && hasLine(node, 'reset');
  const withDcLine = panel.hasShiftRegisters ? 'shift-registers' : 'dc-line';
  return {
    ...panel.glass,
    framing: hasLine(node, 'dc') ? withDcLine : 'nine-bit',
    resetRunsAt: pulsesReset ? 1 : undefined,
    asksIfRunning: !panel.isWriteOnly && !node.has('write-only'),
    setUp: [...softReset(pulsesReset), ...steps(panel.setUp)],
    addressModes: panel.addressModes,
    rotation: rotationOf(node, 'rotation'),
    format: 'rgb565',
    endsInBlack: true,
  };
}

/** A panel whose compatible names its glass, as in Linux's small DRM drivers. */
export class NamedPanel extends SpiDisplay {
  static readonly needs = NEEDS;

  constructor(handles: Handles) {
    super(handles, describe(handles));
  }
}
