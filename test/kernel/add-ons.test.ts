// Add-ons come and go on a real kernel, which never sees their overlays.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { ADDONS, bootDockBoard } from './support/boards.js';
import { coarse, PULL_LINE_3 } from './support/guest.js';

const [RESET, SPARE_PIN] = [0, 1];
const [HDMI, PANEL] = [1, 2];

let guest;

beforeAll(async () => {
  guest = await bootDockBoard();
  await guest.sh('modprobe -a i2c-dev i2c-versatile gpio_sim pl111_drm panel-simple');
  await guest.until('test -e /sys/class/drm/card0-*/status');
});
afterAll(() => guest?.powerOff());

async function outputWhen(state) {
  await guest.until(`firstlight ctl status --json | grep -q '"state":"${state}"'`);
  return (await guest.json('ctl status')).json.outputs[0];
}

async function plug(id) {
  const bus = '$(grep -l Versatile /sys/bus/i2c/devices/i2c-*/name | grep -o "[0-9]*/name" | cut -d/ -f1)';
  await guest.sh(`for bus in ${bus}; do i2ctransfer -y $bus w3@0x54 4 0 ${id} && break; done`);
  await guest.sh(`echo pull-up > ${PULL_LINE_3}`);
}

async function unplug() {
  await guest.sh(`echo pull-down > ${PULL_LINE_3}`);
  expect(await outputWhen('incomplete')).toMatchObject({ id: 'Unknown-1', problems: [] });
  expect(await guest.pins(RESET, SPARE_PIN)).toEqual([0, 0]);
}

it('an empty dock waits, with its reset held', async () => {
  const { outputs } = await guest.startUp(`--pattern --config /opt/${ADDONS}/firstlight.config.json`);
  expect(outputs).toMatchObject([{ state: 'incomplete', problems: [] }]);
  expect(await guest.pins(RESET)).toEqual([0]);
});

it.each(['first', 'second'])('the add-on that its EEPROM names lights, the %s time', async () => {
  await plug(HDMI);
  expect(await outputWhen('on')).toMatchObject({ id: 'HDMI-A-1', monitor: { name: 'QEMU Monitor' } });
  expect(await guest.pins(RESET, SPARE_PIN)).toEqual([1, 1]);
  expect(coarse((await guest.screendump()).pixel(192, 400))).toEqual([0xf8, 0xf8, 0]);
  await unplug();
});

it("one with another timing is reached over SPI, and refused for the stand-in's sake", async () => {
  await plug(PANEL);
  expect(await outputWhen('failed')).toMatchObject({ id: 'DPI-1', problems: [{ code: 'kernel-mode' }] });
  expect(await guest.sh('ls /dev/spidev*')).toBe('/dev/spidev0.0');
  await unplug();
});

it('SIGTERM leaves a plugged add-on off and in reset', async () => {
  await plug(HDMI);
  await outputWhen('on');
  expect(await guest.stopUp()).toBe(0);
  expect(await guest.pins(RESET, SPARE_PIN)).toEqual([0, 0]);
});
