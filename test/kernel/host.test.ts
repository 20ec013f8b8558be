// The bus contract on a real kernel, and a kernel that has no console to set a mode.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cases } from './guest/all-cases.js';
import { bootHdmiBoard } from './support/boards.js';
import { coarse } from './support/guest.js';

let guest;

beforeAll(async () => {
  guest = await bootHdmiBoard();
  await guest.sh(`modprobe drm_kms_helper fbdev_emulation=0
    modprobe -a i2c-dev i2c-versatile at24 gpio_sim panel-simple pl111_drm`);
});
afterAll(() => guest?.powerOff());

it('up sets the mode itself where there is no console to do it', async () => {
  expect(await guest.sh('cat /sys/class/drm/card0-*/enabled')).toBe('disabled');
  await guest.startUp('--pattern');
  const { pixel } = await guest.screendump();
  expect(await guest.stopUp()).toBe(0);
  expect(coarse(pixel(200, 400))).toEqual([0xf8, 0xf8, 0]);
});

describe('the Linux host', () => {
  let results;
  beforeAll(async () => {
    results = JSON.parse(await guest.sh('node /opt/test/kernel/guest/run-cases.js'));
  });

  it.each(cases.map(({ name }) => name))('%s', (name) => expect(results[name]).toBe('passed'));
});
