import type { Rectangle } from '../../contracts/pixels.js';
import type { Band, Canvas } from './frame.js';

interface Area {
  left: number;
  right: number;
  readonly top: number;
  bottom: number;
  /** The unchanged pixels that growing has added. */
  wasted: number;
}

/** Takes a run of changed pixels into the rectangle above it, if that wastes less than a rectangle of its own costs. */
function extend(area: Area, y: number, left: number, right: number, costPixels: number): boolean {
  if (area.bottom !== y || left > area.right || right < area.left) return false;
  const width = Math.max(area.right, right) - Math.min(area.left, left);
  const wasted = (width - (area.right - area.left)) * (y - area.top) + width - (right - left);
  // Little by little, a slanting edge would otherwise fill its whole bounding box.
  if (wasted > costPixels || area.wasted + wasted > costPixels + (width * (y - area.top)) / 8) return false;
  area.left = Math.min(area.left, left);
  area.right = Math.max(area.right, right);
  area.bottom = y + 1;
  area.wasted += wasted;
  return true;
}

/** Rows are compared this many at a time, natively, which is far faster than a look at each pixel. */
const BAND_ROWS = 8;

/** Bands outside which two canvases of one size are equal, from the top down. */
export function changedBands(before: Canvas, after: Canvas): Band[] {
  const { width, height, data } = after;
  const last = Buffer.from(before.data.buffer);
  const bands: Band[] = [];
  for (let top = 0; top < height; top += BAND_ROWS) {
    const bottom = Math.min(height, top + BAND_ROWS);
    const [from, to] = [top * width * 4, bottom * width * 4];
    if (last.compare(data, from, to, from, to) !== 0) bands.push({ top, bottom });
  }
  return bands;
}

/** The first pixel from `at` on that differs; `end` if none does. */
function startOfRun(last: Int32Array, next: Int32Array, at: number, end: number): number {
  while (at < end && next[at] === last[at]) at++;
  return at;
}

/**
 * Just past the last changed pixel, from `first` on, before `gap` unchanged ones. It looks at the farthest first, and
 * in a long run up to a quarter of that run ahead, so that a row which has changed throughout costs few looks.
 */
function endOfRun(last: Int32Array, next: Int32Array, first: number, end: number, gap: number): number {
  for (let changed = first; ;) {
    let at = Math.min(changed + Math.max(gap, (changed - first) >> 2), end - 1);
    while (next[at] === last[at]) at--;
    if (at === changed) return changed + 1;
    changed = at;
  }
}

/** Rectangles that cover every pixel of these bands in which two canvases differ, and few others. */
export function changedAreas(
  before: Canvas,
  after: Canvas,
  bands: readonly Band[],
  costPixels: number,
): Rectangle[] {
  const { width, words: next } = after;
  const { words: last } = before;
  // A gap counts again on each row of a rectangle, so only a narrow one is bridged.
  const gap = costPixels > 8 ? Math.ceil(costPixels / 8) : 1;
  const areas: Area[] = [];
  let above: Area[] = [];
  for (const { top, bottom } of bands) {
    for (let y = top; y < bottom; y++) {
      const here: Area[] = [];
      const row = y * width;
      const end = row + width;
      for (let first = startOfRun(last, next, row, end); first < end;) {
        const past = endOfRun(last, next, first, end, gap);
        const left = first - row;
        const right = past - row;
        const grown = above.find((area) => extend(area, y, left, right, costPixels));
        const area = grown ?? { left, right, top: y, bottom: y + 1, wasted: 0 };
        if (!grown) areas.push(area);
        here.push(area);
        first = startOfRun(last, next, past, end);
      }
      above = here;
    }
  }
  const rectangles = areas.map(({ left, right, top, bottom }) => ({
    x: left,
    y: top,
    width: right - left,
    height: bottom - top,
  }));
  return cheaperOf(rectangles, costPixels);
}

/** Many small rectangles may cost more than the one around them all. */
function cheaperOf(rectangles: Rectangle[], costPixels: number): Rectangle[] {
  let [left, top, right, bottom, cost] = [Infinity, Infinity, 0, 0, 0];
  for (const { x, y, width, height } of rectangles) {
    [left, top] = [Math.min(left, x), Math.min(top, y)];
    [right, bottom] = [Math.max(right, x + width), Math.max(bottom, y + height)];
    cost += width * height + costPixels;
  }
  const around = { x: left, y: top, width: right - left, height: bottom - top };
  return rectangles.length > 1 && around.width * around.height + costPixels <= cost ? [around] : rectangles;
}
