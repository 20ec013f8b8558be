import type { Diagnosis, Frame, Output } from '@firstlight/core';
import { diagnose } from '@firstlight/core/host';
import type { SimHost } from '../../host/sim-host.js';

/** Five bits a channel lose up to this much. */
const TOLERANCE = 7;

/** No turn, mirror, shift or exchange of colours leaves it as it is. With `isMarked`, a patch off its middle differs. */
function testPicture(width: number, height: number, isMarked: boolean): Frame {
  const data = new Uint8Array(width * height * 4);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const isInPatch = isMarked && x > width / 8 && x < width / 3 && y > height / 2 && y < height * 0.6;
      data[at++] = (x * 0xff) / width;
      data[at++] = ((y * 0xff) / height) ^ (isInPatch ? 0x80 : 0);
      data[at++] = x % 5 === 0 || y % 7 === 0 ? 0xff : 0;
      data[at++] = 0xff;
    }
  }
  return { width, height, data };
}

function difference(sent: Frame, seen: Frame): string | undefined {
  const { width, height, data } = sent;
  if (seen.width !== width || seen.height !== height)
    return `the glass has ${seen.width}x${seen.height} pixels, and the driver takes ${width}x${height}`;
  const at = data.findIndex((value, index) => Math.abs(value - (seen.data[index] ?? 0)) > TOLERANCE);
  if (at < 0) return undefined;
  const pixel = at >> 2;
  const colourIn = (frame: Frame): string => frame.data.subarray(pixel * 4, pixel * 4 + 3).join(', ');
  return `the pixel at ${pixel % width}, ${Math.floor(pixel / width)} is (${colourIn(seen)}), and not (${colourIn(sent)})`;
}

/** Shows a whole picture and then a change of a part, and says where the glass departs from either. */
export async function showPictures(output: Output, host: SimHost): Promise<Diagnosis[]> {
  const { id, mode, plan } = output;
  if (!mode || !plan.chain.at(-1)?.device?.provides?.includes('pixels')) return [];
  for (const isMarked of [false, true]) {
    const picture = testPicture(mode.hactive, mode.vactive, isMarked);
    await output.show(picture);
    const seen = host.screenshot(id);
    const fault = seen && difference(picture, seen);
    if (fault === undefined) continue;
    const message = `after ${isMarked ? 'a part of the picture has changed' : 'a whole picture'}, ${fault}`;
    const remedy = "Check the driver's window, address mode and pixel format against the model's glass.";
    return [diagnose('wrong-picture', message, { node: plan.sink, remedy })];
  }
  return [];
}
