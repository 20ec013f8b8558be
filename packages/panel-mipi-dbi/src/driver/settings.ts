import { type Control, type DriverOptions, type DtNode, FirstlightError } from '@firstlight/core';
import { type Description, MAX_SIDE, type PixelFormat, ROTATIONS } from './description.js';

/** What the user can change. Each has this name as a control and as an option, and none depends on another. */
export interface Settings {
  readonly rotation: string;
  readonly mirror: boolean;
  readonly invert: boolean;
  readonly 'swap-red-blue': boolean;
  readonly width: number;
  readonly height: number;
  readonly 'x-offset': number;
  readonly 'y-offset': number;
  readonly format: PixelFormat;
  readonly speed: number;
}

type Name = keyof Settings;

type Range = { readonly description: string } & (
  | { readonly kind: 'switch' }
  | { readonly kind: 'integer'; readonly min: number; readonly max: number }
  | { readonly kind: 'choice'; readonly choices: readonly string[] }
);

/** Every one of the chips is rated for it. */
const SPEED_IF_UNSTATED_HZ = 10_000_000;
const SPEED_HZ = { min: 100_000, max: 200_000_000 };

/** Read by a binding, or by core for any node. */
const OTHER_OPTIONS = ['command-file', 'dsiFlags', 'clockRatesHz'];

function rangesOf({ framing }: Description, treeHz: number): Readonly<Record<Name, Range>> {
  const pixels = (min: number, description: string): Range => ({
    kind: 'integer',
    min,
    max: MAX_SIDE,
    description,
  });
  return {
    rotation: {
      kind: 'choice',
      choices: ROTATIONS.map(String),
      description: 'Turns the picture, in degrees',
    },
    mirror: { kind: 'switch', description: 'Exchanges left and right' },
    invert: { kind: 'switch', description: 'Inverts the colours, for a picture that is a negative' },
    'swap-red-blue': { kind: 'switch', description: 'Exchanges red and blue (BGR)' },
    width: pixels(1, 'Columns of the glass, at rotation 0'),
    height: pixels(1, 'Rows of the glass, at rotation 0'),
    'x-offset': pixels(0, "The glass's first column in the chip's memory, at rotation 0"),
    'y-offset': pixels(0, "The glass's first row in the chip's memory, at rotation 0"),
    format: {
      kind: 'choice',
      // Three bytes a pixel would put shift registers out of step.
      choices: framing === 'shift-registers' ? ['rgb565'] : ['rgb565', 'rgb666'],
      description: 'Two bytes a pixel, or three',
    },
    speed: {
      kind: 'integer',
      min: Math.min(SPEED_HZ.min, treeHz),
      max: Math.max(SPEED_HZ.max, treeHz),
      description: 'The SPI clock for pixels, in Hz',
    },
  };
}

/** The value as a setting, if it fits; and what would fit. */
function interpret(range: Range, value: unknown): [unknown, string] {
  switch (range.kind) {
    case 'switch':
      return [typeof value === 'boolean' ? value : undefined, 'true or false'];
    case 'choice': {
      const text = typeof value === 'number' ? String(value) : value;
      return [range.choices.find((choice) => choice === text), `one of ${range.choices.join(', ')}`];
    }
    case 'integer': {
      const fits = Number.isInteger(value) && Number(value) >= range.min && Number(value) <= range.max;
      return [fits ? value : undefined, `a whole number from ${range.min} to ${range.max}`];
    }
  }
}

export function badOption(node: DtNode, message: string, remedy?: string): FirstlightError {
  return new FirstlightError('bad-options', message, {
    node,
    remedy: remedy ?? 'Correct it under "devices" in the configuration.',
  });
}

/** The settings of one display: the tree's, then the configuration's, then those of its controls. */
export class Adjustments {
  current: Settings;
  private readonly ranges: ReadonlyMap<string, Range>;

  constructor(node: DtNode, description: Description, { values }: DriverOptions) {
    const { rotation, width, height, xOffset = 0, yOffset = 0, format } = description;
    const treeHz = node.u32('spi-max-frequency') ?? 0;
    const speed = treeHz > 0 ? treeHz : SPEED_IF_UNSTATED_HZ;
    this.ranges = new Map(Object.entries(rangesOf(description, speed)));
    const given = Object.entries(values).filter(([name]) => !OTHER_OPTIONS.includes(name));
    this.current = {
      rotation: String(rotation),
      mirror: false,
      invert: false,
      'swap-red-blue': false,
      width,
      height,
      'x-offset': xOffset,
      'y-offset': yOffset,
      format,
      speed,
      ...Object.fromEntries(given.map(([name, value]) => [name, this.checked(node, name, value)])),
    };
  }

  /** A new value is kept once `apply` has brought it to the chip. */
  controls(apply: (settings: Settings) => Promise<void>): Record<string, Control> {
    const controlOf = (name: string, range: Range): Control =>
      ({
        ...range,
        get: () => this.current[name as Name],
        set: async (value: unknown) => {
          const settings = { ...this.current, [name]: value };
          await apply(settings);
          this.current = settings;
        },
      }) as Control;
    return Object.fromEntries([...this.ranges].map(([name, range]) => [name, controlOf(name, range)]));
  }

  private checked(node: DtNode, name: string, value: unknown): unknown {
    const range = this.ranges.get(name);
    if (!range)
      throw badOption(
        node,
        `it has no option "${name}"`,
        `Take one of ${[...this.ranges.keys()].join(', ')}.`,
      );
    const [setting, expected] = interpret(range, value);
    if (setting !== undefined) return setting;
    throw badOption(node, `the option "${name}" must be ${expected}, but is ${JSON.stringify(value)}`);
  }
}
