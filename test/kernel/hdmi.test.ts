// The whole path on a real kernel: a hand-over applied with the kernel's own tools, then a bare `up`.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { bootHdmiBoard } from './support/boards.js';
import { coarse } from './support/guest.js';

const [RESET, OWN_SUPPLY, SHARED_SUPPLY] = [0, 1, 2];
const CONNECTOR = '/sys/class/drm/card0-*';

let guest;

beforeAll(async () => {
  guest = await bootHdmiBoard();
  // The kernel's own driver for the chip is loaded too, and must find nothing to bind to.
  await guest.sh('modprobe -a i2c-versatile at24 sii902x pl111_drm');
});
afterAll(() => guest?.powerOff());

const codesOf = ({ problems }) => problems.map(({ code }) => code);

describe('on a handed-over tree', () => {
  it('doctor names the modules that are missing, and its commands mend that', async () => {
    const before = await guest.json('doctor');
    const findings = [...before.json.outputs[0].problems, ...before.json.problems];
    expect([before.status, codesOf({ problems: findings })]).toEqual([
      1,
      ['no-device-file', 'stand-in-module'],
    ]);
    for (const { remedy } of findings) await guest.sh(/modprobe (-a [\w -]+|[\w-]+)/.exec(remedy)[0]);
    await guest.until(`test -e ${CONNECTOR}/status`);
    const after = await guest.json('doctor');
    expect([after.status, after.json.problems, after.json.outputs[0].problems]).toEqual([0, [], []]);
    expect(await guest.pins(RESET, OWN_SUPPLY)).toEqual(['input', 'input']);
  });

  it('up tells a user who lacks a permission which group to join, and touches nothing', async () => {
    await guest.sh('chmod 666 /dev/gpiochip* /dev/dri/card0; chgrp i2c /dev/i2c-*; chmod 660 /dev/i2c-*');
    await guest.takeTrace();
    const { status, json } = await guest.json('up --once', { user: 'user' });
    expect([status, json.outputs[0].state]).toEqual([1, 'failed']);
    expect(json.outputs[0].problems).toMatchObject([
      { code: 'no-permission', remedy: expect.stringContaining('usermod -aG i2c') },
    ]);
    expect(await guest.takeTrace()).toBe('');
  });

  it('and lights the output for that user once that is mended', async () => {
    await guest.sh("sed -i 's/^i2c:.*/&user/' /etc/group");
    const { status, json } = await guest.json('up --once', { user: 'user' });
    expect([status, json.outputs[0].state, json.problems]).toEqual([0, 'on', []]);
  });

  it("a bare up reads the monitor's EDID through the SiI9022, and leaves the console showing", async () => {
    await guest.takeTrace();
    const { outputs, problems } = await guest.startUp();
    expect(problems).toEqual([]);
    expect(outputs).toMatchObject([
      {
        id: 'HDMI-A-1',
        state: 'on',
        monitor: { name: 'QEMU Monitor' },
        mode: { hactive: 1024, clockKHz: 65000 },
        problems: [],
      },
    ]);
    expect(await guest.takeTrace()).toMatch(
      /a=039 .*\[1a-[01][67]\][^]*i2c_reply: .* a=050 .* l=128 \[00-ff-ff-ff-ff-ff-ff-00/,
    );
    expect(await guest.pins(RESET, OWN_SUPPLY, SHARED_SUPPLY)).toEqual([1, 1, 1]);
    await guest.sh(`printf '\\377\\377' | dd of=/dev/fb0 bs=2 seek=$((1024 * 700 + 900))`);
    expect(coarse((await guest.screendump()).pixel(900, 700))).toEqual([0xf8, 0xf8, 0xf8]);
  });

  it('a second up is refused, and disturbs nothing', async () => {
    const { status, json } = await guest.json('up --once');
    expect([status, codesOf(json.outputs[0])]).toEqual([1, ['already-running']]);
    expect(await guest.pins(OWN_SUPPLY)).toEqual([1]);
  });

  it('the video stops and starts with the output', async () => {
    await guest.sh('firstlight ctl off HDMI-A-1');
    expect(await guest.sh(`cat ${CONNECTOR}/enabled`)).toBe('disabled');
    await guest.sh('firstlight ctl on HDMI-A-1');
    expect(await guest.sh(`cat ${CONNECTOR}/enabled`)).toBe('enabled');
  });

  it('SIGTERM switches the output and its own supply off, and leaves the shared one on', async () => {
    await guest.takeTrace();
    expect(await guest.stopUp()).toBe(0);
    expect(await guest.takeTrace()).toMatch(/i2c_write: .* a=039 .*\[1a-1[01]\]/);
    expect(await guest.pins(OWN_SUPPLY, SHARED_SUPPLY)).toEqual([0, 1]);
  });

  it('up --pattern shows the bars, the border and the mark', async () => {
    await guest.startUp('--pattern');
    const { width, height, pixel } = await guest.screendump();
    expect(await guest.stopUp('INT')).toBe(0);
    const colourAt = (x, y) => Buffer.from(coarse(pixel(x, y))).toString('hex');
    expect([width, height]).toEqual([1024, 768]);
    expect([0, 1, 2, 3, 4, 5, 6, 7].map((bar) => colourAt(bar * 128 + 64, 400))).toEqual(
      '808080 f8f800 00f8f8 00f800 f800f8 f80000 0000f8 000000'.split(' '),
    );
    const border = [colourAt(0, 400), colourAt(1023, 400), colourAt(700, 0), colourAt(700, 767)];
    expect(border).toEqual(new Array(4).fill('f8f8f8'));
    expect([colourAt(1, 400), colourAt(1022, 400), colourAt(700, 1), colourAt(700, 766)]).toEqual(
      '808080 000000 f80000 f80000'.split(' '),
    );
    expect([colourAt(1, 1), colourAt(90, 40), colourAt(40, 90)]).toEqual(['f88000', 'f88000', '808080']);
  });

  it('up leaves the display alone while another program owns it', async () => {
    await guest.sh('sleep 1000 < /dev/dri/card0 > /dev/null 2>&1 & echo $! > owner.pid');
    const { outputs, problems } = await guest.startUp('--pattern');
    expect(problems).toMatchObject([{ code: 'no-pattern', severity: 'warning' }]);
    const { pixel } = await guest.screendump();
    expect([outputs[0].state, coarse(pixel(900, 700)), pixel(200, 400)]).toEqual([
      'on',
      [0xf8, 0xf8, 0xf8],
      [0, 0, 0],
    ]);
    await guest.sh('firstlight ctl off HDMI-A-1');
    expect(await guest.sh(`cat ${CONNECTOR}/enabled`)).toBe('enabled');
    expect(await guest.stopUp()).toBe(0);
    await guest.sh('kill $(cat owner.pid)');
  });
});
