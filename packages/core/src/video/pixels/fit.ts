import { blackCanvas, type Canvas, makeOpaque } from './frame.js';

/** For each of `count` pixels, the first of the `sourceCount` that it covers; then the end of the last. */
function edgesOf(sourceCount: number, count: number): Int32Array {
  return Int32Array.from({ length: count + 1 }, (_, index) => Math.floor((index * sourceCount) / count));
}

/**
 * As large as fits, in its own proportions, centred on black. Each pixel is the mean of those that it covers, for which
 * `picture` is made opaque.
 */
export function scaledToFit(picture: Canvas, width: number, height: number): Canvas {
  makeOpaque(picture, { top: 0, bottom: picture.height });
  const scale = Math.min(width / picture.width, height / picture.height);
  const [innerWidth = 1, innerHeight = 1] = [picture.width, picture.height].map((size) =>
    Math.max(1, Math.round(size * scale)),
  );
  const columns = edgesOf(picture.width, innerWidth);
  const rows = edgesOf(picture.height, innerHeight);
  const corner = ((height - innerHeight) >> 1) * width + ((width - innerWidth) >> 1);
  const { data: from } = picture;
  const fitted = blackCanvas(width, height);
  for (let y = 0; y < innerHeight; y++) {
    const top = rows[y] ?? 0;
    const bottom = Math.max(top + 1, rows[y + 1] ?? 0);
    for (let x = 0; x < innerWidth; x++) {
      const left = columns[x] ?? 0;
      const right = Math.max(left + 1, columns[x + 1] ?? 0);
      let [red, green, blue] = [0, 0, 0];
      for (let row = top; row < bottom; row++) {
        for (let at = (row * picture.width + left) * 4, end = at + (right - left) * 4; at < end; at += 4) {
          red += from[at] ?? 0;
          green += from[at + 1] ?? 0;
          blue += from[at + 2] ?? 0;
        }
      }
      const count = (bottom - top) * (right - left);
      const to = (corner + y * width + x) * 4;
      fitted.data[to] = Math.round(red / count);
      fitted.data[to + 1] = Math.round(green / count);
      fitted.data[to + 2] = Math.round(blue / count);
    }
  }
  return fitted;
}
