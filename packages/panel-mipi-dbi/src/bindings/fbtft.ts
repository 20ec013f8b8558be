import { badProperty, Dcs } from '@firstlight/core';
import type { AddressModes, Description, Glass, SetUpStep } from '../driver/description.js';
import { type Handles, NEEDS, SpiDisplay } from '../driver/display.js';
import { AddressBit } from '../driver/geometry.js';
import { ADDRESS_MODE, commandOf, registersAfter } from '../driver/set-up.js';
import { framingOf, initOf, withGamma } from './fbtft-properties.js';
import { hasLine, pixelsOf, rotationOf } from './properties.js';
import { FBTFT, GAMMA } from './set-ups.js';
import { entryFor, steps } from './table.js';

interface Controller {
  /** Without `memory`, every window starts at 0, whatever size the node gives. */
  readonly glass: Glass;
  readonly setUp: string;
  /** For the chip on its own SPI pins, if that differs. */
  readonly directSetUp?: string;
  readonly gamma?: string;
  /** Without `bgr`. */
  readonly addressModes: AddressModes;
  /** The bit that `bgr` turns over. Default: the one of that name. */
  readonly bgrBit?: number;
  readonly hasTearingPin?: boolean;
}

const ST7735R: Controller = {
  glass: { width: 128, height: 160 },
  setUp: FBTFT.st7735r,
  gamma: GAMMA.st7735r,
  addressModes: [0xc0, 0x60, 0x00, 0xa0],
};
const ST7789V: Controller = {
  glass: { width: 240, height: 320, memory: { width: 240, height: 320 } },
  setUp: FBTFT.st7789v,
  gamma: GAMMA.st7789v,
  addressModes: [0x00, 0xa0, 0xc0, 0x60],
  hasTearingPin: true,
};

const CONTROLLERS: Readonly<Record<string, Controller>> = {
  'ilitek,ili9340': {
    glass: { width: 240, height: 320 },
    setUp: FBTFT.ili9340,
    addressModes: [0x40, 0xe0, 0x80, 0x20],
  },
  'ilitek,ili9341': {
    glass: { width: 240, height: 320 },
    setUp: FBTFT.ili9341,
    gamma: GAMMA.ili9341,
    addressModes: [0x40, 0xe0, 0x80, 0x30],
  },
  'ilitek,ili9486': {
    glass: { width: 320, height: 480 },
    setUp: FBTFT.ili9486,
    directSetUp: FBTFT.ili9486Direct,
    addressModes: [0x80, 0x20, 0x40, 0xe0],
  },
  'ilitek,ili9163': {
    glass: { width: 128, height: 128 },
    setUp: FBTFT.ili9163,
    addressModes: [0x08, 0x68, 0xc8, 0xa8],
    // The order of refresh, so the colours stay. Trees have been written to suit that.
    bgrBit: 0x04,
  },
  'himax,hx8357d': {
    glass: { width: 320, height: 480 },
    setUp: FBTFT.hx8357d,
    addressModes: [0xc8, 0xa8, 0x08, 0x68],
  },
  'sitronix,st7735r': ST7735R,
  'fbtft,sainsmart18': ST7735R,
  'fbtft,adafruit18': { ...ST7735R, gamma: GAMMA.jdT18003 },
  'fbtft,adafruit18_green': {
    ...ST7735R,
    gamma: GAMMA.jdT18003,
    glass: { ...ST7735R.glass, xOffset: 2, yOffset: 1, memory: { width: 132, height: 162 } },
  },
  'sitronix,st7789v': ST7789V,
  'fbtft,minipitft13': { ...ST7789V, glass: { ...ST7789V.glass, height: 240 } },
};

function withTearingSignal(setUp: readonly SetUpStep[]): SetUpStep[] {
  return setUp.flatMap((step) =>
    commandOf(step) === Dcs.setDisplayOn ? [{ write: [Dcs.setTearOn, 0] }, step] : step,
  );
}

/** A size of 0 is the chip's own. */
function glassOf({ node }: Handles, { glass }: Controller, hasInit: boolean): Glass {
  const sideOf = (name: 'width' | 'height'): number => {
    const pixels = pixelsOf(node, name, 0) ?? 0;
    return pixels > 0 ? pixels : glass[name];
  };
  const size = { width: sideOf('width'), height: sideOf('height') };
  // With `init`, the compatible need not name the chip.
  return { ...glass, ...size, memory: hasInit && !glass.xOffset ? size : (glass.memory ?? size) };
}

function describe(handles: Handles): Description {
  const { node, compatible } = handles;
  const controller = entryFor(CONTROLLERS, compatible);
  const { addressModes, bgrBit = AddressBit.bgr, gamma } = controller;
  const framing = framingOf(node);
  const init = initOf(node);
  const table =
    framing === 'shift-registers' ? controller.setUp : (controller.directSetUp ?? controller.setUp);
  const setUp = init ? [...init, ADDRESS_MODE] : steps(table);
  const { format = 'rgb565' } = registersAfter(setUp);
  if (format !== 'rgb565' && framing === 'shift-registers')
    throw badProperty(node, 'init', 'one that sets RGB565, for the shift registers', 'a set-up for RGB666');
  const waitsForTearing = controller.hasTearingPin === true && hasLine(node, 'te');
  const modeAt = (index: 0 | 1 | 2 | 3): number => addressModes[index] ^ (node.has('bgr') ? bgrBit : 0);
  return {
    ...glassOf(handles, controller, init !== undefined),
    framing,
    resetRunsAt: 0,
    asksIfRunning: false,
    setUp: waitsForTearing ? withTearingSignal(setUp) : setUp,
    afterFirstFrame: gamma === undefined ? [] : withGamma(node, steps(gamma)),
    addressModes: [modeAt(0), modeAt(1), modeAt(2), modeAt(3)],
    rotation: rotationOf(node, 'rotate'),
    format,
    endsInBlack: false,
    waitsForTearing,
  };
}

/** A display in the binding of Linux's fbtft, which most Raspberry Pi overlays use. */
export class FbtftPanel extends SpiDisplay {
  static readonly needs: typeof NEEDS = { ...NEEDS, tearing: 'gpio?:te' };

  constructor(handles: Handles) {
    super(handles, describe(handles));
  }
}
