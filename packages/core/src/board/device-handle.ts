import type { Device } from '../devices/device.js';
import { checkedValue, describeControls, findControl } from './controls.js';
import type { Events } from './events.js';
import { assertAvailable, firmwareOf, type Pausable, updateFirmware } from './firmware-update.js';
import type { DeviceHandle } from './types.js';

export function deviceHandle(
  device: Device,
  events: Events,
  outputsThrough: () => readonly Pausable[],
): DeviceHandle {
  const { node, driver } = device;
  const call = async <T>(phase: string, work: () => T | Promise<T>): Promise<T> => {
    assertAvailable(device);
    return device.call(phase, work);
  };
  return {
    node: node.path,
    compatible: device.compatible,
    controls: describeControls(driver),
    hasFirmware: driver.firmware !== undefined,
    get status() {
      return device.isRevoked ? {} : (driver.status?.() ?? {});
    },
    get: (name) => call(`get-${name}`, async () => findControl(node, driver, name).get()),
    set: (name, value) =>
      call(`set-${name}`, () => {
        const control = findControl(node, driver, name);
        return control.set(checkedValue(node, name, control, value) as never);
      }),
    firmwareInfo: () => call('firmware-info', () => firmwareOf(device).info()),
    updateFirmware: (image, options = {}) =>
      updateFirmware(device, image, options, { events, outputs: outputsThrough() }),
  };
}
