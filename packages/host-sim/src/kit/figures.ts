import { FirstlightError, type Level } from '@firstlight/core';
import { closestName } from '@firstlight/core/host';

/** A line that stops the chip. On a board that does not wire it to a GPIO, it lets the chip run. */
export interface ControlLine {
  /** "reset" for `reset-gpios`. */
  readonly pin: string;
  /** The logical level at which the chip runs. */
  readonly runsAt: Level;
  /** Its level before anything drives it. Default: the one that stops the chip. */
  readonly undriven?: Level;
}

/** From a datasheet's power sequence. Each wait is a minimum: 0 asks for the order alone, and one left out for nothing. */
export interface ChipFigures {
  /** "vdd" for `vdd-supply`. The chip has power while all are on. */
  readonly supplies?: readonly string[];
  /** A line that counts as one more supply. */
  readonly powerLine?: ControlLine;
  /** Reference clocks without which it does not listen. */
  readonly clocks?: readonly string[];
  /** The line that holds it in reset, whatever its name: reset, enable or power-down. */
  readonly reset?: ControlLine;
  /** It has no power-on reset, so it needs a pulse after power has come. */
  readonly needsReset?: boolean;
  /** From each of `supplies` to the next, where the board switches them apart. */
  readonly betweenSuppliesUs?: number;
  /** From power to the release of reset. */
  readonly powerToReleaseUs?: number;
  /** From the assertion of reset to its release. */
  readonly resetPulseUs?: number;
  /** From the last of power, clocks and the release of reset to the first transfer. */
  readonly startToListenUs?: number;
  /** From the assertion of reset to the loss of power. */
  readonly resetToPowerOffUs?: number;
  /** From the loss of power to its return. */
  readonly powerOffUs?: number;
}

interface Shape {
  readonly expected: string;
  fits(value: unknown): boolean;
}

const NAMES: Shape = {
  expected: 'a list of names',
  fits: (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
};
const WAIT: Shape = {
  expected: 'a number of microseconds',
  fits: (value) => typeof value === 'number' && Number.isFinite(value) && value >= 0,
};
const LINE: Shape = {
  expected: '{ pin: NAME, runsAt: 0 or 1 }, and perhaps undriven: 0 or 1',
  fits(value) {
    const { pin, runsAt, undriven = 0, ...others } = Object(value) as Record<string, unknown>;
    const areLevels = [runsAt, undriven].every((level) => level === 0 || level === 1);
    return typeof pin === 'string' && areLevels && Object.keys(others).length === 0;
  },
};

const SHAPES = new Map<string, Shape>(
  Object.entries({
    supplies: NAMES,
    powerLine: LINE,
    clocks: NAMES,
    reset: LINE,
    needsReset: { expected: 'true or false', fits: (value) => typeof value === 'boolean' },
    betweenSuppliesUs: WAIT,
    powerToReleaseUs: WAIT,
    resetPulseUs: WAIT,
    startToListenUs: WAIT,
    resetToPowerOffUs: WAIT,
    powerOffUs: WAIT,
  } satisfies Record<keyof ChipFigures, Shape>),
);

const ABOUT_RESET = ['needsReset', 'powerToReleaseUs', 'resetPulseUs', 'resetToPowerOffUs'];

/** In plain JavaScript, a misspelt figure would be a rule that is never checked. */
export function checkFigures(figures: ChipFigures): void {
  for (const [name, value] of Object.entries(figures)) {
    const shape = SHAPES.get(name);
    if (!shape) {
      const near = closestName(name, SHAPES.keys());
      const remedy = near ? `Did you mean "${near}"?` : `The figures are ${[...SHAPES.keys()].join(', ')}.`;
      throw new FirstlightError('bad-model', `"${name}" is no figure of a model`, { remedy });
    }
    if (value === undefined) continue;
    if (!shape.fits(value))
      throw new FirstlightError('bad-model', `the figure "${name}" has to be ${shape.expected}`);
    if (ABOUT_RESET.includes(name) && !figures.reset)
      throw new FirstlightError('bad-model', `the figure "${name}" needs "reset" to name the line`);
  }
}
