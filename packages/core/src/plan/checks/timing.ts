import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { typicalOf } from '../wiring/timing.js';
import type { Part } from '../topology/graph.js';

const CLOCK = 'clock-frequency';
const HORIZONTAL = ['hactive', 'hfront-porch', 'hsync-len', 'hback-porch'];
const VERTICAL = ['vactive', 'vfront-porch', 'vsync-len', 'vback-porch'];

type Range = readonly [lowestHz: number, highestHz: number];

const POSSIBLE: Range = [1, 1000];
/** From film to the fastest common panels. */
const USUAL: Range = [23, 165];
const UNITS = [
  ['kHz', 1e3],
  ['MHz', 1e6],
] as const;

function isWithin(hertz: number, [lowest, highest]: Range): boolean {
  return hertz >= lowest && hertz <= highest;
}

/** Undefined where a figure is missing or malformed, which the driver reports. */
function pixelsPerScan(timing: DtNode): number | undefined {
  const figures = (names: readonly string[]): number[] => names.map((name) => typicalOf(timing, name) ?? NaN);
  const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
  const [[width = 0, ...lineBlanking], [height = 0, ...blanking]] = [figures(HORIZONTAL), figures(VERTICAL)];
  const lines = height / (timing.has('interlaced') ? 2 : 1) + sum(blanking);
  const pixels = (width + sum(lineBlanking)) * lines * (timing.has('doublescan') ? 2 : 1);
  return width > 0 && height > 0 && pixels > 0 ? pixels : undefined;
}

function checkRefresh(timing: DtNode): Diagnosis[] {
  const [clockHz, pixels] = [typicalOf(timing, CLOCK), pixelsPerScan(timing)];
  if (clockHz === undefined || pixels === undefined) return [];
  const refreshHz = clockHz / pixels;
  if (isWithin(refreshHz, USUAL)) return [];
  const [unit, factor = 1] = UNITS.find(([, each]) => isWithin(refreshHz * each, USUAL)) ?? [];
  const isPossible = isWithin(refreshHz, POSSIBLE);
  const rate = Number(refreshHz.toPrecision(refreshHz < 1 ? 2 : 4));
  return [
    diagnose(
      'implausible-refresh',
      `${CLOCK} is ${clockHz} Hz, which gives a refresh rate of ${rate} Hz. ${isPossible ? 'Few panels run' : 'No panel runs'} at that.`,
      {
        node: timing,
        property: CLOCK,
        severity: isPossible ? 'warning' : undefined,
        remedy:
          unit === undefined
            ? `Check the clock, sizes and porches against the datasheet. These give 60 Hz at ${Math.round(60 * pixels)}.`
            : `The binding takes Hz. If this is in ${unit}, write ${clockHz * factor}.`,
      },
    ),
  ];
}

function checkOrder(timing: DtNode, property: string): Diagnosis[] {
  const cells = timing.u32s(property) ?? [];
  const [min = 0, typical = 0, max = 0] = cells;
  if (cells.length !== 3 || (min <= typical && typical <= max)) return [];
  return [
    diagnose(
      'timing-order',
      `${property} is <${cells.join(' ')}>, of which ${typical} is used, though it does not lie between the others.`,
      {
        node: timing,
        property,
        severity: 'warning',
        remedy: 'Write the three as minimum, typical and maximum, or give only the typical one.',
      },
    ),
  ];
}

/** That the `panel-timing` of a known chip or panel could drive a display. */
export function checkTiming({ node, match }: Part): Diagnosis[] {
  const { device } = match;
  const timing = node.child('panel-timing');
  // A display with a frame memory refreshes itself, and borrows the timing for its size alone.
  if (!timing || !device || device.provides?.includes('pixels')) return [];
  return [
    ...checkRefresh(timing),
    ...[CLOCK, ...HORIZONTAL, ...VERTICAL].flatMap((name) => checkOrder(timing, name)),
  ];
}
