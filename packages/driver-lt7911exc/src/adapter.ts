import { errorCode, FirstlightError } from '@firstlight/core';

/** The register's offset goes before the data. */
const OFFSET_BYTES = 1;

/**
 * Throws "i2c-write-limit" if the I2C adapter cannot carry a write of `needed` data bytes: Qualcomm's camera I2C takes
 * about ten. No interface tells that limit, so it is found by trying. Any other failure is passed on.
 */
export async function expectAdapterToCarry(
  needed: number,
  send: (length: number) => Promise<void>,
): Promise<void> {
  const passes = (length: number): Promise<boolean> =>
    send(length).then(
      () => true,
      () => false,
    );
  try {
    await send(needed);
  } catch (cause) {
    // A limit lets a short write pass, and stops the long one every time.
    if (errorCode(cause) === 'i2c-nak' || !(await passes(1)) || (await passes(needed))) throw cause;
    let [longest, tooLong] = [1, needed];
    while (tooLong - longest > 1) {
      const length = (longest + tooLong) >> 1;
      if (await passes(length)) longest = length;
      else tooLong = length;
    }
    const [limit, write] = [longest + OFFSET_BYTES, needed + OFFSET_BYTES];
    throw new FirstlightError(
      'i2c-write-limit',
      `the I2C adapter carries at most ${limit} bytes in one write, and this update needs ${write}`,
      {
        expected: `writes of ${write} bytes`,
        seen: `at most ${limit}`,
        remedy: 'Reach the chip through another I2C adapter, such as i2c-gpio on the same pins.',
        cause,
      },
    );
  }
}
