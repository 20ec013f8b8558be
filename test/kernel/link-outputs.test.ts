// Real modes and hot-plug through the link, on the display controller that QEMU shows.
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { root } from '../../scripts/workspace.js';
import { ADDONS, BENCH_CHIPS } from './support/boards.js';
import { coarse, PULL_LINE_3 } from './support/guest.js';
import {
  bootLinked,
  endModetest,
  loadLink,
  modesOf,
  startModetest,
  takeLog,
  warningsIn,
  watchUevents,
} from './support/link.js';

const CARD = '-M pl111';
const CONNECTOR = '/sys/class/drm/card0-HDMI-A-1';
const YELLOW = [0xf8, 0xf8, 0];

let guest;

async function boot(board, flags) {
  guest = await bootLinked(board, { flags, devices: BENCH_CHIPS });
  await loadLink(guest);
  await guest.sh('modprobe -a i2c-dev i2c-versatile gpio_sim pl111_drm');
  await guest.until(`test -e ${CONNECTOR}`);
  await takeLog(guest);
}

async function outputWhen(state) {
  await guest.until(`firstlight ctl status --json | grep -q '"state":"${state}"'`);
  return (await guest.json('ctl status')).json.outputs[0];
}

afterEach(async () => expect(warningsIn(await takeLog(guest))).toEqual([]));

describe('an SiI9022 behind a link', () => {
  beforeAll(() => boot('hdmi'));
  afterAll(() => guest?.powerOff());

  it("offers the monitor's modes and its EDID", async () => {
    expect(await modesOf(guest, CARD)).toEqual([]);
    const { outputs } = await guest.startUp();
    expect(outputs).toMatchObject([{ state: 'on', monitor: { name: 'QEMU Monitor' }, problems: [] }]);
    expect(await modesOf(guest, CARD)).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ size: '1024x768', clockKHz: 65_000 }),
        expect.objectContaining({ size: '800x600', clockKHz: 40_000 }),
        expect.objectContaining({ size: '640x480', clockKHz: 25_175 }),
      ]),
    );
    expect(await guest.sh(`strings ${CONNECTOR}/edid`)).toContain('QEMU Monitor');
  });

  it('is programmed for the mode that modetest picks', async () => {
    await guest.takeTrace();
    await startModetest(guest, CARD, 'HDMI-A-1:800x600@RG16');
    await guest.until(`firstlight ctl status --json | grep -q '"state":"on".*"hactive":800'`);
    // From register 0, low bytes first: the clock in units of 10 kHz, the refresh rate, the width and the height.
    expect(await guest.takeTrace()).toMatch(/i2c_write: .* a=039 .*\[00-a0-0f-..-..-20-03-58-02/);
    expect(await guest.screendump()).toMatchObject({ width: 800, height: 600 });
    await endModetest(guest);
    expect(await guest.stopUp()).toBe(0);
  });
});

describe('a dock behind a link', () => {
  let countUevents;

  beforeAll(async () => {
    await boot('dock', ['--overlay', `${join(root, ADDONS, 'hdmi.dtso')}@/dock`]);
    countUevents = await watchUevents(guest);
    await guest.startUp(`--pattern --config /opt/${ADDONS}/firstlight.config.json`);
  });
  afterAll(() => guest?.powerOff());

  async function expectUevent(action, status) {
    const before = await countUevents();
    await guest.sh(action);
    await guest.until(`test $(wc -l < uevents) -gt ${before} && grep -qx ${status} ${CONNECTOR}/status`);
  }

  it.each([
    { name: 'an HDMI add-on', id: 1, width: 1024, height: 768 },
    { name: 'then a panel with another timing', id: 2, width: 320, height: 240 },
  ])('lights $name, with a uevent as it comes and goes', async ({ id, width, height }) => {
    const bus = '$(grep -l Versatile /sys/bus/i2c/devices/i2c-*/name | grep -o "[0-9]*/name" | cut -d/ -f1)';
    await guest.sh(`for bus in ${bus}; do i2ctransfer -y $bus w3@0x54 4 0 ${id} && break; done`);
    await expectUevent(`echo pull-up > ${PULL_LINE_3}`, 'connected');
    expect(await outputWhen('on')).toMatchObject({ mode: { hactive: width, vactive: height }, problems: [] });
    await expect
      .poll(
        async () => {
          const screen = await guest.screendump();
          return [screen.width, screen.height, coarse(screen.pixel((width * 3) / 16, height / 2))];
        },
        { timeout: 240_000, interval: 500 },
      )
      .toEqual([width, height, YELLOW]);

    await expectUevent(`echo pull-down > ${PULL_LINE_3}`, 'disconnected');
    expect(await outputWhen('incomplete')).toMatchObject({ problems: [] });
    expect(await guest.pins(0, 1)).toEqual([0, 0]);
  });
});
