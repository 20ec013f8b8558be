import { carryOn, type Clock, type I2cDevice, orUndo, RegisterMap } from '@firstlight/core';

const PAGE = 0xff;
const PROCESSOR_STOPPED = 0x80ee;
/** The firmware has to run this long between two holds. */
const RUN_MS = 50;

/** Runs `work` with the chip's processor stopped, which is the only time that its registers may be used. */
export async function inHold<T>(
  i2c: I2cDevice,
  clock: Clock,
  work: (registers: RegisterMap) => Promise<T>,
): Promise<T> {
  // A new map each time, since the firmware changes the page.
  const registers = new RegisterMap(i2c, { pageRegister: PAGE });
  const release = (): Promise<void> =>
    carryOn(
      // A processor that stays stopped shows nothing, so this is worth a second try.
      () => registers.write(PROCESSOR_STOPPED, 0).catch(() => registers.write(PROCESSOR_STOPPED, 0)),
      () => clock.delayMs(RUN_MS),
    );
  const result = await orUndo(
    () => registers.write(PROCESSOR_STOPPED, 1).then(() => work(registers)),
    release,
  );
  await release();
  return result;
}
