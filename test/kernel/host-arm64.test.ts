// The bus contract on a 64-bit kernel, where the structures that hold pointers have another layout.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { cases } from './guest/all-cases.js';
import { prepare } from './support/boards.js';
import { Guest } from './support/guest.js';

let guest;
let results;

beforeAll(async () => {
  const { rig, folder, base } = prepare('virt-bench', ['-@'], 'arm64');
  guest = await Guest.boot(rig, base, folder);
  await guest.sh('modprobe -a i2c-dev rig-i2c at24 gpio_sim rig-wire spi-gpio');
  results = JSON.parse(await guest.sh('node /opt/test/kernel/guest/run-cases.js'));
});
afterAll(() => guest?.powerOff());

it.each(cases.map(({ name }) => name))('%s', (name) => expect(results[name]).toBe('passed'));
