import type { DriverPackage } from '../../contracts/manifest.js';
import { placeIn } from '../../text/stack.js';
import type { DeviceManager } from '../devices/manager.js';

/** Gives up the drivers that an uncaught error comes from. False if nothing shows that it is a driver's. */
export function giveUpCulprit(
  error: unknown,
  devices: DeviceManager,
  packages: readonly DriverPackage[],
): boolean {
  const origin = devices.environment.origins.current;
  // The stack comes first, because one driver's listener may be called from within another's hook.
  const named = packages
    .filter(({ directory }) => placeIn(error, directory))
    .map(({ directory }) => directory);
  if (origin?.directory !== undefined && (named.length === 0 || named.includes(origin.directory))) {
    origin.giveUp(error);
    return true;
  }
  for (const { hooks } of devices.all) if (named.includes(hooks.directory ?? '')) hooks.giveUp(error);
  return named.length > 0;
}
