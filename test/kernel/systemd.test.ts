// The shipped units under a real systemd. The simulator is the host, in real time.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { root } from '../../scripts/workspace.js';
import { Container, until } from './systemd-container.js';

const BOARD = '/checkout/examples/dp-hub.dts';
const UPDATE = '--node hub --image /test/image.bin --force --yes';
const SERVICE_PID = '$(systemctl show --value -p MainPID firstlight)';
const ALL_ON = ['on', 'on', 'on'];
const LONGER_THAN_DEFAULT_LIMITS_MS = 3000;
const UNITS = 'etc/systemd/system';

const shipped = (name) => readFileSync(join(root, 'packages/host-linux/systemd', name));
const bareTarget = (more = '') => `[Unit]\nDefaultDependencies=no\n${more}`;
const logTo = (file) => `StandardOutput=append:/test/${file}\nStandardError=inherit\n`;

const container = new Container();
const sh = (script) => container.sh(script);
const run = (script) => container.run(script);

beforeAll(() =>
  container.boot({
    'image.bin': Uint8Array.from({ length: 262_144 }, (_, index) => index * 7),
    // So short that a unit which leaves a limit to systemd is killed in the middle of an update.
    'etc/systemd/system.conf': '[Manager]\nDefaultTimeoutStartSec=1\nDefaultTimeoutStopSec=1\n',
    [`${UNITS}/firstlight.service`]: shipped('firstlight.service'),
    [`${UNITS}/firstlight-sleep.service`]: shipped('firstlight-sleep.service'),
    [`${UNITS}/firstlight.service.d/simulate.conf`]: `[Service]
      ExecStart=
      ExecStart=/usr/bin/env firstlight up ${BOARD} --sim --realtime
      TimeoutStartSec=infinity
      ${logTo('up.log')}`,
    [`${UNITS}/firstlight-sleep.service.d/log.conf`]: `[Service]\nTimeoutStopSec=infinity\n${logTo('sleep.log')}`,
    ...Object.fromEntries(
      ['sysinit', 'basic', 'multi-user'].map((name) => [`${UNITS}/${name}.target`, bareTarget()]),
    ),
    // These two are tied together as systemd's own are. In place of sleeping, the second notes what it finds.
    [`${UNITS}/sleep.target`]: bareTarget('RefuseManualStart=yes\nStopWhenUnneeded=yes\n'),
    [`${UNITS}/systemd-suspend.service`]: `${bareTarget('Requires=sleep.target\nAfter=sleep.target')}
      [Service]
      Type=oneshot
      TimeoutStartSec=infinity
      ExecStart=/bin/sh -c 'cp /test/update.log /test/update-at-sleep.log; firstlight ctl status --json > /test/asleep.json; true'`,
  }),
);
afterAll(() => container.end());

const statesIn = (json) => JSON.parse(json).outputs.map(({ state }) => state);
const states = async () => statesIn(await sh('firstlight ctl status --json'));
const property = (unit, name) => sh(`systemctl show --value -p ${name} ${unit}`);

async function start() {
  await sh('systemctl start firstlight');
  await until('the socket', async () => (await run('test -S /run/firstlight/control.sock')).status === 0);
}

async function sleepAndWake() {
  await sh('systemctl start systemd-suspend');
  await until('the hook to end', async () =>
    /inactive|failed/.test(await property('firstlight-sleep', 'ActiveState')),
  );
  expect(await property('firstlight-sleep', 'Result')).toBe('success');
}

/**
 * Starts an update, and halts the process that writes the flash once it has begun to erase. `writer` is a shell
 * word for that process, where `$!` is the command's own.
 */
async function haltedUpdate(args, writer) {
  await sh(`cd /test; : > update.log
    firstlight firmware update ${args} ${UPDATE} > update.log 2>&1 &
    echo ${writer} > writer.pid
    until grep -q erase update.log; do kill -0 $!; sleep 0.01; done
    kill -STOP $(cat writer.pid)`);
  expect(container.read('update.log')).not.toContain('verify');
}

async function expectUpdated() {
  await until(
    'the update to end',
    async () => (await run('grep -qas "firmware.updat[e]" /proc/*/cmdline')).status !== 0,
  );
  expect(container.read('update.log')).toContain("Updated. The chip's own verification agreed.");
}

describe('under systemd', () => {
  it('enabling the service enables the sleep hook', async () => {
    await sh('systemctl enable firstlight');
    expect(await sh('systemctl is-enabled firstlight firstlight-sleep')).toBe('enabled\nenabled');
  });

  it('the sleep hook does nothing while no up runs', async () => {
    await sleepAndWake();
    expect(container.read('sleep.log')).toBe('');
  });

  it('the service starts, and ctl reaches it', async () => {
    await start();
    expect(await states()).toEqual(ALL_ON);
    await sh('firstlight ctl off DP-1');
    expect(await states()).toEqual(['off', 'on', 'on']);
    await sh('firstlight ctl on DP-1');
  });

  it('the outputs are down while the system sleeps, and up after it', async () => {
    await sleepAndWake();
    expect(statesIn(container.read('asleep.json'))).toEqual(ALL_ON.map(() => 'suspended'));
    expect(await states()).toEqual(ALL_ON);
  });

  it.each([
    ['through up', '', SERVICE_PID],
    ['without up', `${BOARD} --sim --realtime`, '$!'],
  ])('sleep waits for a firmware update %s', async (_how, args, writer) => {
    await haltedUpdate(args, writer);
    const sleeping = sleepAndWake();
    await setTimeout(LONGER_THAN_DEFAULT_LIMITS_MS);
    await sh('kill -CONT $(cat /test/writer.pid)');
    await sleeping;
    await expectUpdated();
    expect(container.read('update-at-sleep.log')).toContain('verify');
    expect(await states()).toEqual(ALL_ON);
  });

  it('a stop waits for a firmware update, with no limit', async () => {
    expect(await property('firstlight', 'TimeoutStopUSec')).toBe('infinity');
    await haltedUpdate('', SERVICE_PID);
    // systemd follows its SIGTERM with SIGCONT.
    await sh('systemctl stop firstlight');
    await expectUpdated();
    expect(container.read('up.log')).toMatch(/once the firmware update has ended[^]*Powered down/);
    expect(await property('firstlight', 'Result')).toBe('success');
  });

  it('the socket of an up that was killed does not hinder sleep', async () => {
    await start();
    await sh('systemctl kill --signal KILL firstlight; systemctl stop firstlight');
    await sleepAndWake();
  });
});
