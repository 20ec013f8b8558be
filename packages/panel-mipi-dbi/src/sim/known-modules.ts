import type { DtNode } from '@firstlight/core';
import { type Extent, type Module, mountedFor, type SimGlass } from './module.js';

interface Known extends Partial<SimGlass> {
  readonly memory: readonly [number, number];
  /** Which way a rotation of 90 turns the picture. */
  readonly turns: 'left' | 'right';
  /** Default: RGB565 and RGB666. */
  readonly formats?: readonly number[];
}

const QVGA = [240, 320] as const;
const HVGA = [320, 480] as const;

const ILI9341 = { memory: QVGA, mirrored: true } as const;
const ILI9486: Known = {
  memory: HVGA,
  mirrored: true,
  needsBgr: true,
  turnedDegrees: 90,
  turns: 'left',
  formats: [5],
};
const HX8357D: Known = { memory: HVGA, turnedDegrees: 180, turns: 'right' };
/** Strapped for this glass, it uses 128x160 of its 132x162. */
const ST7735R: Known = { memory: [128, 160], turnedDegrees: 180, turns: 'left' };
const ST7789V: Known = { memory: QVGA, needsInversion: true, turns: 'left' };
const ST7796: Known = { memory: HVGA, mirrored: true, needsBgr: true, turns: 'right' };

const BY_COMPATIBLE = new Map<string, Known>([
  ['adafruit,yx240qv29', { ...ILI9341, needsBgr: true, turns: 'right' }],
  ['multi-inno,mi0283qt', { ...ILI9341, needsBgr: true, turnedDegrees: 90, turns: 'left' }],
  ['waveshare,rpi-lcd-35', ILI9486],
  ['ozzmaker,piscreen', ILI9486],
  ['jianda,jd-t18003-t01', ST7735R],
  // The recorded windows have the same margins upside down, so the glass lies in the middle of what is used.
  [
    'okaya,rh128128t',
    { ...ST7735R, memory: [132, 134], width: 128, height: 128, x: 2, y: 3, needsBgr: true },
  ],
  ['adafruit,yx350hv15', HX8357D],
  ['newhaven,1.8-128160EF', { memory: [128, 160], needsBgr: true, turnedDegrees: 180, turns: 'left' }],

  ['ilitek,ili9340', { ...ILI9341, turns: 'left' }],
  ['ilitek,ili9341', { ...ILI9341, turns: 'left' }],
  ['ilitek,ili9486', { memory: HVGA, mirrored: true, turnedDegrees: 180, turns: 'left', formats: [6] }],
  ['ilitek,ili9163', { memory: [128, 128], needsBgr: true, turns: 'right' }],
  ['himax,hx8357d', HX8357D],
  ['sitronix,st7735r', ST7735R],
  ['fbtft,sainsmart18', ST7735R],
  ['fbtft,adafruit18', ST7735R],
  ['fbtft,adafruit18_green', { ...ST7735R, memory: [132, 162], width: 128, height: 160, x: 2, y: 1 }],
  ['sitronix,st7789v', ST7789V],
  ['fbtft,minipitft13', { ...ST7789V, width: 240, height: 240 }],

  ['ilitek,ili9488', { ...ST7796, formats: [6] }],
  ['sitronix,st7796', ST7796],
  ['sitronix,st7796s', ST7796],
  [
    'galaxycore,gc9a01',
    { memory: [240, 240], mirrored: true, needsBgr: true, needsInversion: true, turns: 'left' },
  ],
]);

const INIT_INVERSION = { off: 0x1000020, on: 0x1000021 };

/** The module of that compatible, mounted as `degrees` says. */
export function knownModule(compatible: string, degrees = 0): Module {
  const known = BY_COMPATIBLE.get(compatible);
  if (!known) throw new Error(`there is no model of "${compatible}"`);
  const {
    memory: [width, height],
    turns,
    formats = [5, 6],
    ...given
  } = known;
  const plain = { x: 0, y: 0, mirrored: false, needsBgr: false, needsInversion: false, turnedDegrees: 0 };
  const module = { memory: { width, height }, formats, glass: { width, height, ...plain, ...given } };
  return mountedFor(module, turns === 'right' ? degrees : -degrees);
}

/** In this binding the node describes the glass, and with `init` the chip may be another than it names. */
export function fbtftModule(compatible: string, node: DtNode): Module {
  const known = knownModule(compatible, node.u32('rotate'));
  const init = node.u32s('init');
  const [width = 0, height = 0] = [node.u32('width'), node.u32('height')];
  const size: Extent = { width: width || known.glass.width, height: height || known.glass.height };
  const hasMargins = known.glass.x > 0 || (!init && /st7789v|minipitft13/.test(compatible));
  const holdsGlass =
    size.width + known.glass.x <= known.memory.width && size.height + known.glass.y <= known.memory.height;
  const inversion = init?.findLast((cell) => cell === INIT_INVERSION.on || cell === INIT_INVERSION.off);
  const namesBgr = compatible === 'himax,hx8357d' ? !node.has('bgr') : node.has('bgr');
  return {
    memory: hasMargins && holdsGlass ? known.memory : size,
    formats: node.u32('regwidth') === 16 ? [5] : init ? [5, 6] : known.formats,
    glass: {
      ...known.glass,
      ...size,
      needsBgr: known.glass.needsBgr || namesBgr,
      needsInversion: init ? inversion === INIT_INVERSION.on : known.glass.needsInversion,
    },
  };
}
