// The stand-ins that state a bus format, and `up` beside the console, other programs, late modules and sleep.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { root } from '../../scripts/workspace.js';
import { writesIn } from './guest/wire.js';
import { prepare } from './support/boards.js';
import { coarse, Guest, PULL_LINE_3 as CABLE } from './support/guest.js';
import { firstlight } from './support/image.js';

const CONNECTOR = '/sys/class/drm/card0-*';
const BARS = '808080 f8f800 00f8f8 00f800 f800f8 f80000 0000f8 000000'.split(' ');

let guest;

function boot(board) {
  const { rig, folder, base, booted } = prepare(board, []);
  firstlight('handover', base, '-o', booted);
  return Guest.boot(rig, booted, folder);
}

/** The first compatible of each device that the driver is bound to. */
const boundTo = (driver) =>
  guest.sh(`cat /sys/bus/platform/drivers/${driver}/*/of_node/compatible | tr '\\0' '\\n' | head -n 1`);

async function screen() {
  const { width, height, pixel } = await guest.screendump();
  const colourAt = (x, y) => Buffer.from(coarse(pixel(x, y))).toString('hex');
  return {
    size: `${width}x${height}`,
    bars: BARS.map((_, bar) => colourAt(((2 * bar + 1) * width) / 16, 300)),
  };
}

/** Runs `script`, and waits until `up` has then logged that the output is in this state. */
async function reaches(state, script) {
  const logged = Number(await guest.sh('wc -l < up.err'));
  await guest.sh(script);
  await guest.until(`tail -n +${logged + 1} up.err | grep -qE '^[A-Z-]+-1 +${state}( |$)'`);
}

describe("behind a panel of the kernel's table", () => {
  const PINS = { 1: 'supply', 4: 'enable', 9: 'backlight' };
  const WAY_DOWN = ['backlight=0', 'enable=0', 'supply=0'];
  const WAY_UP = ['supply=1', 'enable=1', 'backlight=1'];
  let ids;

  async function pinChanges() {
    const base = await guest.gpioBase('48000000');
    return writesIn(await guest.takeTrace()).map(({ line, level }) => `${PINS[line - base]}=${level}`);
  }

  async function expectConsole() {
    await guest.sh(`printf '\\377\\377' | dd of=/dev/fb0 bs=2 seek=$((800 * 400 + 750))`);
    expect(coarse((await guest.screendump()).pixel(750, 400))).toEqual([0xf8, 0xf8, 0xf8]);
  }

  async function expectToFollow(blank, unblank) {
    await guest.takeTrace();
    await reaches('off', blank);
    expect(await pinChanges()).toEqual(WAY_DOWN);
    expect(await guest.sh(`sleep 2; cat ${CONNECTOR}/dpms`)).toBe('Off');
    await reaches('on', unblank);
    expect(await pinChanges()).toEqual(WAY_UP);
    expect(await guest.sh(`cat ${CONNECTOR}/dpms`)).toBe('On');
  }

  /** Its picture covers the screen, and it is given no chance to put anything back. */
  async function runAndKillAnotherProgram() {
    await guest.sh(`mkfifo hold; modetest -M pl111 -s ${ids.connector}:800x480@RG16 <> hold > /dev/null 2>&1 &
      echo $! > modetest.pid`);
    await guest.until("grep -q 'allocated by = modetest' /sys/kernel/debug/dri/0/state");
    await guest.sh('kill -KILL $(cat modetest.pid); rm hold');
  }

  beforeAll(async () => {
    guest = await boot('table-panel');
    await guest.sh('modprobe -a panel-simple pl111_drm');
    await guest.until('test -e /dev/fb0');
    const listing = await guest.sh('modetest -M pl111 -c');
    ids = { connector: /^(\d+)\t\d+\tconnected/m.exec(listing)[1], dpms: /(\d+) DPMS:/.exec(listing)[1] };
  });
  afterAll(() => guest?.powerOff());

  it('the stand-in binds, and shows the test picture', async () => {
    expect(await boundTo('panel-simple')).toBe('edt,etm0700g0dh6');
    const { outputs, problems } = await guest.startUp('--pattern');
    expect([outputs[0].state, outputs[0].problems, problems]).toEqual(['on', [], []]);
    expect(await screen()).toEqual({ size: '800x480', bars: BARS });
  });

  it('the test picture comes back after another program has been killed', async () => {
    await runAndKillAnotherProgram();
    await guest.until("grep -q 'allocated by = node' /sys/kernel/debug/dri/0/state");
    await guest.until("tail -n 1 up.err | grep -q ' on '");
    expect([(await screen()).bars, await guest.pins(1, 4, 9)]).toEqual([BARS, [1, 1, 1]]);
    expect(await guest.stopUp()).toBe(0);
  });

  it('and so does the console', async () => {
    await guest.startUp();
    await runAndKillAnotherProgram();
    await guest.until("grep -q 'allocated by = .fbcon' /sys/kernel/debug/dri/0/state");
    await guest.until(`firstlight ctl status --json | grep -q '"state":"on"'`);
    await expectConsole();
    expect(await guest.pins(1, 4, 9)).toEqual([1, 1, 1]);
  });

  it("the panel goes down and up in order with the console's blanking", async () => {
    await expectToFollow('echo 4 > /sys/class/graphics/fb0/blank', 'echo 0 > /sys/class/graphics/fb0/blank');
    await expectConsole();
  });

  it("and with a compositor's", async () => {
    await guest.sh(`mkfifo power
      node /opt/test/kernel/guest/blanker.js ${ids.connector} ${ids.dpms} <> power > /dev/null 2>&1 &
      echo $! > blanker.pid`);
    await expectToFollow('echo 3 > power', 'echo 0 > power');
  });

  it('a compositor that dies while the screen is blank leaves the console showing', async () => {
    await reaches('off', 'echo 3 > power');
    await reaches('on', 'kill -KILL $(cat blanker.pid)');
    await expectConsole();
  });

  it("the sleep hook's calls take the panel down before the kernel sleeps, and up after it", async () => {
    const unit = readFileSync(join(root, 'packages/host-linux/systemd/firstlight-sleep.service'), 'utf8');
    const commands = (key) => unit.match(new RegExp(`(?<=^${key}=-?)/.*`, 'gm')).join('\n');
    await guest.takeTrace();
    await guest.sh(commands('ExecStart'));
    expect([await pinChanges(), await guest.sh(`cat ${CONNECTOR}/enabled`)]).toEqual([WAY_DOWN, 'disabled']);
    await guest.sh('echo devices > /sys/power/pm_test; echo freeze > /sys/power/state');
    await guest.sh(commands('ExecStop'));
    expect(await pinChanges()).toEqual(WAY_UP);
    await expectConsole();
    expect(await guest.stopUp()).toBe(0);
    expect(await guest.sh(`${commands('ExecStart')}\n${commands('ExecStop')}`)).toBe('');
  });
});

describe('behind the encoder', () => {
  const kernelStatus = () => guest.sh(`cat ${CONNECTOR}/status`);

  beforeAll(async () => {
    guest = await boot('encoder');
    await guest.sh(`modprobe -a i2c-dev gpio_sim; echo pull-up > ${CABLE}`);
  });
  afterAll(() => guest?.powerOff());

  it('an output whose I2C module loads late comes up', async () => {
    const { outputs } = await guest.startUp('--pattern');
    expect(outputs[0].problems).toMatchObject([{ code: 'no-controller' }]);
    expect(await guest.pins(0)).toEqual(['input']);
    await reaches('on', 'modprobe i2c-versatile');
  });

  it('the stand-in binds later still, and shows the test picture', async () => {
    await reaches('on', 'modprobe -a lvds-codec panel-simple pl111_drm');
    expect([await boundTo('lvds-codec'), await boundTo('panel-simple')]).toEqual([
      'lvds-encoder',
      'panel-dpi',
    ]);
    expect(await screen()).toEqual({ size: '1024x768', bars: BARS });
  });

  it("the kernel's connector follows the cable", async () => {
    await reaches('disconnected', `echo pull-down > ${CABLE}`);
    expect(await kernelStatus()).toBe('disconnected');
    await reaches('on', `echo pull-up > ${CABLE}`);
    expect([await kernelStatus(), (await screen()).bars]).toEqual(['connected', BARS]);
  });

  it('and is left as it was when up ends', async () => {
    await reaches('disconnected', `echo pull-down > ${CABLE}`);
    expect([await guest.stopUp(), await kernelStatus()]).toEqual([0, 'connected']);
  });
});
