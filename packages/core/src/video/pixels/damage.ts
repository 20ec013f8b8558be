import type { Rectangle } from '../../contracts/pixels.js';
import type { Canvas } from './frame.js';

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

/** Rectangles that cover every pixel in which two canvases of one size differ, and few others. */
export function changedAreas(before: Canvas, after: Canvas, costPixels: number): Rectangle[] {
  const { width, height, words: next } = after;
  const { words: last } = before;
  const areas: Area[] = [];
  let above: Area[] = [];
  for (let y = 0, row = 0; y < height; y++, row += width) {
    const here: Area[] = [];
    // A gap counts again on each row of a rectangle, so only a narrow one is bridged.
    for (let x = 0, gap = Math.ceil(costPixels / 8); x < width; x++) {
      if (next[row + x] === last[row + x]) continue;
      const left = x;
      let right = x + 1;
      for (x++; x < width && x - right < gap; x++) if (next[row + x] !== last[row + x]) right = x + 1;
      x--;
      const grown = above.find((area) => extend(area, y, left, right, costPixels));
      const area = grown ?? { left, right, top: y, bottom: y + 1, wasted: 0 };
      if (!grown) areas.push(area);
      here.push(area);
    }
    above = here;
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
