// `up` dies, stalls and sleeps under a console that goes on using the link. The driver is guest/witness.
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { root } from '../../scripts/workspace.js';
import { PULL_LINE_3 } from './support/guest.js';
import {
  bootLinked,
  DSI_REGISTERS,
  dsiHostAddress,
  hooksIn,
  loadDsiHost,
  loadLink,
  setHookTimeout,
  takeLog,
  TIMEOUT_FILE,
  warningsIn,
} from './support/link.js';

const WITNESS = 'test/kernel/guest/witness';
const BLANK = 'echo 4 > /sys/class/graphics/fb0/blank';
const UNBLANK = 'echo 0 > /sys/class/graphics/fb0/blank';
const POWER_MODE = 0x9c;

/** What may follow each hook. A driver's way up may fail, and then its counterpart is not called. */
const DRIVER_ORDER = {
  probe: ['preEnable'],
  preEnable: ['enable', 'postDisable', 'preEnable-failed'],
  'preEnable-failed': ['preEnable'],
  enable: ['disable', 'enable-failed'],
  'enable-failed': ['postDisable'],
  disable: ['postDisable', 'disable-failed'],
  'disable-failed': ['postDisable'],
  postDisable: ['preEnable', 'postDisable-failed'],
  'postDisable-failed': ['preEnable'],
};
const KERNEL_ORDER = {
  start: ['pre_enable'],
  pre_enable: ['enable', 'post_disable'],
  enable: ['disable'],
  disable: ['post_disable'],
  post_disable: ['pre_enable'],
};

/** `first` may come at any time. */
const outOfOrder = (hooks, order, first) =>
  hooks.flatMap((hook, index) =>
    index === 0 || hook === first || order[hooks[index - 1]].includes(hook)
      ? []
      : `${index}: ${hooks[index - 1]}, ${hook}`,
  );

let guest;

const launchUp = () => guest.start('resident', `WITNESS=/tmp firstlight up --json --driver /opt/${WITNESS}`);
const hooks = async () => (await guest.sh('cat hooks')).split('\n');
const inHook = (hook, script) => guest.sh(`echo '${script}' > ${hook}`);

/** By the driver's last hook, the kernel's, and what `up` says. */
async function untilLit() {
  await guest.until(`test "$(tail -n 1 hooks)" = enable && dmesg | grep firstlight-link | tail -n 1 | grep -q ': enable$' &&
    firstlight ctl status --json | grep -q '"state":"on"'`);
  expect(await guest.pins(0)).toEqual([1]);
}

beforeAll(async () => {
  guest = await bootLinked('link-witness', {
    architecture: 'arm64',
    flags: ['--driver', join(root, WITNESS)],
  });
  await guest.sh('modprobe -a gpio_sim rig-display');
  await loadDsiHost(guest);
  await guest.sh(`devmem ${dsiHostAddress(guest) + DSI_REGISTERS.payload} 32 ${POWER_MODE}; : > hooks`);
  await loadLink(guest);
  await guest.until('test -e /sys/class/drm/card0-HDMI-A-1');
  await takeLog(guest);
  await launchUp();
  await untilLit();
});
afterEach(async () => {
  await setHookTimeout(guest);
  const log = await takeLog(guest);
  expect(warningsIn(log)).toEqual([]);
  expect(outOfOrder(hooksIn(log), KERNEL_ORDER, 'start')).toEqual([]);
  expect(outOfOrder(await hooks(), DRIVER_ORDER, 'probe')).toEqual([]);
});
afterAll(() => guest?.powerOff());

it("a DCS read returns what the host's FIFO holds", async () => {
  const { devices } = (await guest.json('ctl status')).json;
  expect(devices.map(({ status }) => status?.powerMode)).toContain(POWER_MODE);
});

describe.each([
  { hook: 'preEnable', inKernel: 'pre_enable', before: BLANK, trigger: UNBLANK },
  { hook: 'enable', inKernel: 'enable', before: BLANK, trigger: UNBLANK, previous: 'preEnable' },
  { hook: 'disable', inKernel: 'disable', before: UNBLANK, trigger: BLANK },
  { hook: 'postDisable', inKernel: 'post_disable', before: UNBLANK, trigger: BLANK, previous: 'disable' },
])('in $hook', ({ hook, inKernel, before, trigger, previous }) => {
  const timeouts = async () => (await guest.sh('dmesg')).match(/no answer to \w+/g) ?? [];

  it('up is killed: the console goes on at once, and the next up lights the output', async () => {
    await guest.sh(before);
    await inHook(hook, 'kill -KILL $PPID');
    await guest.sh(trigger);
    await guest.end('resident');
    expect((await hooks()).at(-1)).toBe(hook);
    await guest.sh(`${BLANK}; ${UNBLANK}`);
    expect(await timeouts()).toEqual([]);

    await launchUp();
    await guest.until('test -s resident.out');
    await untilLit();
    expect((await hooks()).slice(-3)).toEqual(['probe', 'preEnable', 'enable']);
  });

  it('up is stopped: the console waits once, and up lights the output when it runs again', async () => {
    // The time-out is short for this hook alone, so that a slow guest cannot miss an earlier one.
    const shorten = `echo 500 > ${TIMEOUT_FILE}`;
    await guest.sh(before);
    await inHook(hook, 'kill -STOP $PPID');
    await (previous ? inHook(previous, shorten) : guest.sh(shorten));
    await guest.sh(trigger);
    await guest.until('grep -q "^State:.T" /proc/$(cat resident.pid)/status');
    await guest.sh(`${BLANK}; ${UNBLANK}; ${BLANK}; ${UNBLANK}`);
    expect(await timeouts()).toEqual([`no answer to ${inKernel}`]);

    const seen = (await hooks()).length;
    await setHookTimeout(guest);
    await guest.sh('kill -CONT $(cat resident.pid)');
    await untilLit();
    expect((await hooks()).slice(seen).slice(-2)).toEqual(['preEnable', 'enable']);
  });
});

it('the chip goes down before a suspend, and comes up after the resume', async () => {
  const seen = (await hooks()).length;
  await guest.sh(`echo 1 > /sys/module/suspend/parameters/pm_test_delay
    echo devices > /sys/power/pm_test
    echo freeze > /sys/power/state`);
  await untilLit();
  expect((await hooks()).slice(seen)).toEqual(['disable', 'postDisable', 'preEnable', 'enable']);
  const steps = (await guest.sh('dmesg')).match(
    /(?<=: )\w*able$|Freezing user space processes$|Restarting tasks|no answer/gm,
  );
  expect(steps).toEqual([
    ...['disable', 'post_disable', 'Freezing user space processes'],
    ...['Restarting tasks', 'pre_enable', 'enable'],
  ]);
});

it('60 s of random blanking, mode sets, plugs, stops and kills leave the output able to light', async () => {
  const LEAST = { ms: 60_000, kills: 3, hooks: 100 };
  let kills = 0;
  /** Clients run beside each other and beside the next actions, and one of a kind at a time. */
  const client = (name, command) => async () => {
    await guest.end(name);
    await guest.start(name, `sh -c '${command}'`);
  };
  const actions = {
    blank: client('blank', `${BLANK}; ${UNBLANK}`),
    darken: client('darken', BLANK),
    unblank: client('unblank', UNBLANK),
    setMode: client('setter', 'modetest -M rig -s HDMI-A-1:640x400 < /dev/null'),
    unplug: () => guest.sh(`echo pull-up > ${PULL_LINE_3}`),
    plug: () => guest.sh(`echo pull-down > ${PULL_LINE_3}`),
    stop: client('stopper', 'pid=$(cat resident.pid); kill -STOP $pid; sleep 0.7; kill -CONT $pid'),
    async kill() {
      // One that has not got as far as the link has nothing to show.
      if ((await guest.run('test -s resident.out')).status !== 0) return;
      await guest.end('resident', 'KILL');
      await launchUp();
      kills++;
    },
  };
  const weights = { blank: 12, darken: 2, unblank: 6, setMode: 4, unplug: 2, plug: 8, stop: 1, kill: 1 };
  const choice = fc.oneof(
    ...Object.entries(weights).map(([name, weight]) => ({ weight, arbitrary: fc.constant(name) })),
  );
  const seen = (await hooks()).length;
  const isEnough = async (sinceMs) =>
    performance.now() - sinceMs > LEAST.ms &&
    kills >= LEAST.kills &&
    (await hooks()).length - seen >= LEAST.hooks;

  await setHookTimeout(guest, 500);
  const startMs = performance.now();
  for (const name of fc.sample(choice, { seed: 1, numRuns: 3000 })) {
    await actions[name]();
    if (await isEnough(startMs)) break;
  }
  expect(await isEnough(startMs)).toBe(true);
  const passedOn = hooksIn((await guest.sh('dmesg')).split('\n'));
  expect(new Set(passedOn)).toEqual(new Set(Object.keys(KERNEL_ORDER)));

  for (const name of ['blank', 'darken', 'unblank', 'setter', 'stopper']) await guest.end(name);
  await setHookTimeout(guest);
  await actions.plug();
  await guest.sh(UNBLANK);
  await untilLit();
  expect(await guest.sh('cat /sys/class/drm/card0-HDMI-A-1/dpms')).toBe('On');
});
