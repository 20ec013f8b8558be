export interface Extent {
  readonly width: number;
  readonly height: number;
}

/** What belongs to the glass, and no command can read. */
export interface SimGlass extends Extent {
  /** Its place in the memory. */
  readonly x: number;
  readonly y: number;
  /** It shows the memory's columns from right to left. */
  readonly mirrored: boolean;
  readonly needsBgr: boolean;
  readonly needsInversion: boolean;
  /** How far the module is turned clockwise on the user's desk. */
  readonly turnedDegrees: number;
}

/** A chip with its glass. */
export interface Module {
  readonly memory: Extent;
  readonly glass: SimGlass;
  /** The low bits of command 0x3a that it takes over SPI: 5 for RGB565, and 6 for RGB666. */
  readonly formats: readonly number[];
}

/** The registers as a maker's set-up leaves them. */
export interface MakersChoice {
  readonly addressMode: number;
  readonly isInverted: boolean;
}

/** The window that a set-up of unknown glass goes with. */
export interface StatedWindow extends Extent {
  readonly xOffset?: number | undefined;
  readonly yOffset?: number | undefined;
  readonly memory?: Extent | undefined;
}

export const MADCTL = { MY: 0x80, MX: 0x40, MV: 0x20, BGR: 0x08 };

const MEMORIES = [
  [128, 160],
  [132, 162],
  [240, 320],
  [320, 480],
] as const;

/** The module on which that window, with those registers, is upright and in its right colours. */
export function moduleSuiting(window: StatedWindow, { addressMode, isInverted }: MakersChoice): Module {
  const [my, mx, mv, bgr] = [MADCTL.MY, MADCTL.MX, MADCTL.MV, MADCTL.BGR].map(
    (bit) => (addressMode & bit) !== 0,
  );
  const { xOffset = 0, yOffset = 0 } = window;
  const [width, height, a, b] = mv
    ? [window.height, window.width, yOffset, xOffset]
    : [window.width, window.height, xOffset, yOffset];
  const [columns, rows] = MEMORIES.find(([w, h]) => a + width <= w && b + height <= h) ?? [
    width + 2 * a,
    height + 2 * b,
  ];
  const { memory = { width: columns, height: rows } } = window;
  return {
    memory,
    formats: [5, 6],
    glass: {
      width,
      height,
      x: mx ? memory.width - width - a : a,
      y: my ? memory.height - height - b : b,
      mirrored: mv ? mx === my : mx !== my,
      needsBgr: bgr === true,
      needsInversion: isInverted,
      turnedDegrees: mv ? (my ? 90 : 270) : my ? 180 : 0,
    },
  };
}

/** The same, mounted so that a picture which its driver turns clockwise by `degrees` is upright. */
export function mountedFor(module: Module, degrees: number): Module {
  const turnedDegrees = (((module.glass.turnedDegrees - degrees) % 360) + 360) % 360;
  return { ...module, glass: { ...module.glass, turnedDegrees } };
}
