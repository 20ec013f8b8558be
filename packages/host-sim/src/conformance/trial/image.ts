/** Small ones first, since an update is tried many times. Some chips take only a whole flash. */
const SIZES = [100, ...Array.from({ length: 13 }, (_, power) => 256 << power)];

/** Bytes with no pattern, so that they pass for neither text nor any known format. */
function madeUpImage(size: number): Uint8Array {
  let state = 1;
  return new Uint8Array(size).map(() => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0) >>> 24);
}

/** The smallest made-up image that the driver takes, if any. */
export async function findImage(
  accepts: (file: Uint8Array) => Promise<boolean>,
): Promise<Uint8Array | undefined> {
  for (const size of SIZES) {
    const file = madeUpImage(size);
    if (await accepts(file)) return file;
  }
  return undefined;
}
