import type { Device } from '../devices/device.js';
import { checkedValue, describeControls, findControl } from './controls.js';
import { assertAvailable, firmwareOf, updateFirmware, type UpdateSurroundings } from './firmware-update.js';
import type { DeviceHandle } from './types.js';

export function deviceHandle(device: Device, board: UpdateSurroundings): DeviceHandle {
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
      return device.hooks.isRevoked ? {} : (driver.status?.() ?? {});
    },
    get: (name) => call(`get-${name}`, async () => findControl(node, driver, name).get()),
    async set(name, value) {
      await call(`set-${name}`, () => {
        const control = findControl(node, driver, name);
        return control.set(checkedValue(node, name, control, value) as never);
      });
      if (driver.pixels) await Promise.all(board.outputsThrough(node).map((output) => output.repaint()));
    },
    firmwareInfo: () => call('firmware-info', () => firmwareOf(device).info()),
    updateFirmware: (image, options = {}) => updateFirmware(device, image, options, board),
  };
}
