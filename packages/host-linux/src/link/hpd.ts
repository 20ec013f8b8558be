import { type DtNode, FirstlightError } from '@firstlight/core';
import type { HostAux } from '@firstlight/core/host';
import { errnoOf, failureOn } from '../machine/failures.js';
import type { KernelLink } from './link.js';
import { MAX } from './protocol.js';

/** The wait for a panel's hot-plug line. Undefined unless the link's source sees that line. */
export function hpdWaitThrough(link: KernelLink, source: DtNode): HostAux['waitForHpd'] {
  if (source.has('no-hpd') || source.has('force-hpd') || !link.device?.info().canWaitForHpd) return undefined;
  return async (timeoutUs) => {
    for (let leftUs = timeoutUs; ; leftUs -= MAX.hpdWaitUs) {
      const { device, displays } = link;
      if (!device) {
        throw new FirstlightError('link-unbound', `The kernel has unbound the link behind ${source.path}`, {
          remedy: `Bind the driver of ${source.path} again.`,
        });
      }
      try {
        await device.waitForHpd(leftUs);
        return true;
      } catch (error) {
        if (errnoOf(error) !== 'ETIMEDOUT') throw failureOn(displays.machine, device.file, source, error);
        if (leftUs <= MAX.hpdWaitUs) return false;
      }
    }
  };
}
