import { createRequire } from 'node:module';
import { join } from 'node:path';
import { projectRoot } from '../../../test/support/command.js';

export const DRIVER = join(projectRoot, 'packages/panel-mipi-dbi');
export const sharp = createRequire(join(DRIVER, 'package.json'))('sharp');

export const [RED, GREEN, BLUE, WHITE, BLACK] = [
  [255, 0, 0, 255],
  [0, 255, 0, 255],
  [0, 0, 255, 255],
  [255, 255, 255, 255],
  [0, 0, 0, 255],
];

export function frameOf(width, height, colourAt) {
  const data = Buffer.alloc(width * height * 4);
  for (let pixel = 0; pixel < width * height; pixel++)
    data.set(colourAt(pixel % width, Math.floor(pixel / width)), pixel * 4);
  return { width, height, data };
}

/** No two neighbours are alike, and every colour survives RGB565. */
export const speckled = (width, height, seed = 0) =>
  frameOf(width, height, (x, y) => [RED, GREEN, BLUE, WHITE, BLACK][(x + 2 * y + seed) % 5]);

export const imageOf = ({ width, height, data }) => sharp(data, { raw: { width, height, channels: 4 } });

export async function decode(image) {
  const { data, info } = await sharp(image).raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data };
}

export const pixelAt = ({ width, data }, x, y) => [...data.subarray((y * width + x) * 4).subarray(0, 4)];

export const isSame = (one, other) => one.width === other.width && Buffer.compare(one.data, other.data) === 0;
