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
  const isFromOrigin =
    origin?.directory !== undefined && (named.length === 0 || named.includes(origin.directory));
  if (isFromOrigin && origin.giveUp) origin.giveUp(error);
  else for (const directory of isFromOrigin ? [origin.directory] : named) devices.giveUp(directory, error);
  return isFromOrigin || named.length > 0;
}
