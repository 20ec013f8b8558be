import type { Device } from '../devices/device.js';
import type { DeviceManager } from '../devices/manager.js';
import { Mutex } from '../../async/mutex.js';
import { carryOn } from '../../kit/steps.js';
import type { OutputSet } from './output-set.js';

function callEach(devices: readonly Device[], hook: 'suspend' | 'resume'): Promise<void> {
  const call = (device: Device) => () =>
    // The call queues behind a firmware update, so that the machine never sleeps in the middle of one.
    (device.driver[hook] ?? device.firmwareUpdate) && !device.removal.aborted
      ? device.call(hook, (driver) => driver[hook]?.())
      : undefined;
  return carryOn(...devices.map(call));
}

/** Suspends and resumes a whole board. */
export class Sleep {
  private readonly transitions = new Mutex();
  private sleepers: readonly Device[] | undefined;

  constructor(
    private readonly devices: DeviceManager,
    private readonly outputs: OutputSet,
    private readonly assertOpen: () => void,
  ) {}

  get isSuspended(): boolean {
    return this.sleepers !== undefined;
  }

  suspend(): Promise<void> {
    return this.transitions.run(async () => {
      this.assertOpen();
      if (this.isSuspended) return;
      this.sleepers = [];
      for (const { runner } of this.outputs.all) void runner.kick();
      await this.devices.environment.activity.settled();
      await this.devices.endLingering();
      this.sleepers = [...this.devices.probed];
      await callEach(this.sleepers.toReversed(), 'suspend');
    });
  }

  resume(): Promise<void> {
    return this.transitions.run(async () => {
      this.assertOpen();
      try {
        await callEach(this.sleepers ?? [], 'resume');
      } finally {
        this.sleepers = undefined;
        for (const { runner } of this.outputs.all) {
          runner.retry();
          void runner.refresh();
        }
        await this.devices.environment.activity.settled();
      }
    });
  }
}
