import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Device } from './device.js';

export interface Conflict {
  readonly what: string;
  readonly wanted: Device;
  readonly holder: Device;
}

/** Which device has which line, address or chip select. */
export class Claims {
  private readonly holders = new Map<string, Set<Device>>();

  /** Claims for all of `devices`, or for none. */
  take(devices: readonly Device[]): Conflict | undefined {
    for (const wanted of devices) {
      for (const [what, group] of wanted.resources.claims) {
        const holders = this.holders.get(what) ?? new Set();
        const [holder] = holders;
        if (holder && (group === undefined || group !== holder.resources.claims.get(what))) {
          for (const device of devices) this.release(device);
          return { what, wanted, holder };
        }
        this.holders.set(what, holders.add(wanted));
      }
    }
    return undefined;
  }

  release(device: Device): void {
    for (const what of device.resources.claims.keys()) {
      const holders = this.holders.get(what);
      if (holders?.delete(device) && holders.size === 0) this.holders.delete(what);
    }
  }
}

export function conflictDiagnosis({ what, wanted, holder }: Conflict): Diagnosis {
  return diagnose('already-claimed', `${what} is already used by ${holder.node.path}`, {
    node: wanted.node,
    remedy: 'Give each device its own, or disable the one that is not fitted.',
  });
}
