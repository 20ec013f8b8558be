// The module by itself, on a 64-bit kernel with two processors, driven by the C programs of programs/.
import { constants } from 'node:os';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { prepare } from './support/boards.js';
import { Guest } from './support/guest.js';
import {
  DSI_REGISTERS,
  dsiHostAddress,
  endModetest,
  loadDsiHost,
  loadLink,
  modesOf,
  setHookTimeout,
  startModetest,
  takeLog,
  warningsIn,
  watchUevents,
} from './support/link.js';

const INFO = { panel: 1, dsi: 2, transfers: 4, ready: 8, auxBus: 16, hpdWait: 32, running: 64 };
/** By the name of the link's node. */
const LINKS = {
  bridge: { display: 'plain', connector: 'HDMI-A-1' },
  panel: { display: 'parallel', connector: 'DPI-1' },
  embedded: { display: 'edp', connector: 'eDP-1' },
  'child@2': { display: 'display-controller', connector: 'DSI-1' },
  apart: { display: 'soc', connector: 'LVDS-1' },
  'ward@0': { display: 'parent', connector: 'DP-1' },
};
const DRIVER = '/sys/bus/platform/drivers/rig-display';
const ROUND = ['pre_enable', 'enable', 'disable', 'post_disable'];

let guest;
let bootLog;
let countUevents;

const cardOf = (link) => `-M rig -D ${LINKS[link].display}`;
const sysfsOf = (link) => `/sys/class/drm/card*-${LINKS[link].connector}`;
const deviceOf = (link) =>
  `/dev/$(for each in /sys/class/misc/firstlight*; do
    case $(readlink -f $each/device/of_node) in */${link}) basename $each; esac; done)`;
const infoOf = async (link) => JSON.parse(await guest.sh(`link-daemon ${deviceOf(link)} info`));
const told = async () => (await guest.sh('cat daemon.out')).split('\n').slice(1);
const untilTold = (line) => guest.until(`grep -q '^${line}' daemon.out`);
const setMode = (link, size) => startModetest(guest, cardOf(link), `${LINKS[link].connector}:${size}`);
const cycle = (link, size) => guest.run(`modetest ${cardOf(link)} -s ${LINKS[link].connector}:${size}`);

async function startDaemon(link, words = '') {
  await guest.start('daemon', `link-daemon ${deviceOf(link)} ${words}`);
  await untilTold('started');
}

const stopDaemon = () => guest.end('daemon', 'KILL');

beforeAll(async () => {
  const { rig, folder, base } = prepare('link-nodes', [], 'arm64');
  guest = await Guest.boot(rig, base, folder);
  await guest.sh('modprobe drm_kms_helper fbdev_emulation=0; modprobe -a drm_display_helper rig-display');
  await loadDsiHost(guest);
  await takeLog(guest);
  await loadLink(guest);
  await guest.until(`test $(ls -d /sys/class/drm/card*-* | wc -l) = ${Object.keys(LINKS).length}`);
  bootLog = await takeLog(guest);
  countUevents = await watchUevents(guest);
});
afterEach(async () => {
  await stopDaemon();
  await endModetest(guest);
  await setHookTimeout(guest);
  expect(warningsIn(await takeLog(guest))).toEqual([]);
});
afterAll(() => guest?.powerOff());

describe('with no daemon yet', () => {
  it('the protocol is in sysfs, and the devices are for root alone', async () => {
    expect(await guest.sh('cat /sys/module/firstlight_link/parameters/protocol')).toBe('1');
    expect(await guest.sh("stat -c '%a %U' /dev/firstlight*")).toBe(
      Array(Object.keys(LINKS).length).fill('600 root').join('\n'),
    );
  });

  it('a node with a wrong value is refused by the name of the property, and nothing else is', () => {
    const refusals = warningsIn(bootLog).filter((line) => !line.includes('probe with driver'));
    expect(
      refusals.map((line) => line.replace(/.*firstlight-link (\S+): error -EINVAL:/, '$1')).sort(),
    ).toEqual([
      'wrong-bus firstlight,bus-format has a wrong value',
      'wrong-count firstlight,timeouts-ms has a wrong value',
      'wrong-flag firstlight,dsi-flags has a wrong value',
      'wrong-format firstlight,dsi-format has a wrong value',
      'wrong-lanes firstlight,dsi-lanes has a wrong value',
      'wrong-port port 0 leads to no DSI host',
      'wrong-rotation rotation has a wrong value',
      'wrong-timing panel-timing has a wrong value',
      'wrong-total firstlight,timeouts-ms has a wrong value',
      'wrong-type firstlight,connector-type has a wrong value',
    ]);
  });

  it("a link without a timing is unplugged, and one with a timing offers it, in the tree's bus format", async () => {
    expect(await guest.sh(`modetest ${cardOf('bridge')} -c`)).toMatch(/\tdisconnected\tHDMI-A-1/);
    expect(await guest.sh(`modetest ${cardOf('panel')} -c`)).toMatch(/\tconnected\tDPI-1 *\t64x40\t/);
    expect(await modesOf(guest, cardOf('panel'))).toEqual([
      { size: '640x400', clockKHz: 25_175, preferred: true },
    ]);
    await cycle('panel', '640x400');
    expect(await guest.sh('dmesg')).toContain('parallel: video 640x400, bus format 0x100a');
  });

  it.each([
    ['bridge', 3],
    ['panel', 1],
  ])("the %s's rotation is its connector's orientation", async (link, value) => {
    expect(await guest.sh(`modetest ${cardOf(link)} -c`)).toMatch(
      new RegExp(`panel orientation:\n.*\n.*Upside Down=1 .*Right Side Up=3\n\\s*value: ${value}`),
    );
  });

  it.each([
    ['bridge', 0, [0, 0, 0, 0], [100, 200, 300, 400]],
    ['panel', INFO.panel, [0, 0, 0, 0], [2000, 2000, 2000, 2000]],
    ['embedded', INFO.auxBus | INFO.hpdWait, [0, 0, 0, 0], [2000, 2000, 2000, 2000]],
    ['child@2', INFO.dsi | INFO.transfers, [2, 3, 0x803, 2], [2000, 2000, 2000, 2000]],
    ['apart', INFO.dsi | INFO.transfers, [1, 0, 0x001, 0], [2000, 2000, 2000, 2000]],
  ])('%s tells of its node and its connector', async (link, flags, dsi, timeoutsMs) => {
    await setHookTimeout(guest, 0);
    const { connector } = LINKS[link];
    const connectorId = Number(await guest.sh(`cat ${sysfsOf(link)}/connector_id`));
    const card = Number(/card(\d+)/.exec(await guest.sh(`echo ${sysfsOf(link)}`))[1]);
    expect(await infoOf(link)).toEqual({ protocol: 1, flags, connectorId, card, connector, dsi, timeoutsMs });
  });
});

describe("a daemon's sink", () => {
  const BOTH = [
    { size: '800x600', clockKHz: 40_000, preferred: true },
    { size: '640x480', clockKHz: 25_175, preferred: false },
  ];

  it('brings one uevent for each change, and stays when the daemon goes', async () => {
    const before = await countUevents();
    for (const [words, status, uevents] of [
      ['', 'connected', 1],
      ['', 'connected', 1],
      ['limit=50000', 'connected', 2],
      ['unplugged', 'disconnected', 3],
    ]) {
      await startDaemon('bridge', words);
      await guest.until(`test $(wc -l < uevents) -ge ${before + uevents}`);
      await stopDaemon();
      expect(await guest.sh(`cat ${sysfsOf('bridge')}/status`)).toBe(status);
    }
    expect(await countUevents()).toBe(before + 3);
  });

  it('passes an EDID on whole, without its modes', async () => {
    const edid = Buffer.alloc(128);
    edid.fill(0xff, 1, 7).set([1, 3], 18);
    edid[36] = 0x08; // 1024x768, as an established timing
    edid[127] = -edid.reduce((sum, byte) => sum + byte);
    await guest.sh(`echo ${edid.toString('base64')} | base64 -d > edid`);
    await startDaemon('bridge', 'edid=edid');
    expect(await modesOf(guest, cardOf('bridge'))).toEqual(BOTH);
    await guest.sh(`cmp edid ${sysfsOf('bridge')}/edid`);
  });

  it('loses the modes above its clock limit', async () => {
    await startDaemon('bridge', 'limit=39999');
    expect(await modesOf(guest, cardOf('bridge'))).toEqual([BOTH[1]]);
  });

  it.each([
    ['small', ['800x600', '640x480']],
    ['small listed', ['640x480']],
  ])('with "%s" decides whether a mode that it lacks reaches the daemon', async (words, sizes) => {
    await startDaemon('bridge');
    await setMode('bridge', '800x600');
    await untilTold('enable');
    await stopDaemon();
    await startDaemon('bridge', words);
    await (sizes.length > 1 ? untilTold('enable') : guest.sh('sleep 1'));
    await endModetest(guest);
    await cycle('bridge', '640x480');
    expect(await told()).toEqual(sizes.flatMap((size) => ROUND.map((hook) => `${hook} ${size}`)));
  });
});

describe('the hooks', () => {
  it.each([
    ['bridge', ['', '', '', '']],
    ['panel', ['', '', '', '']],
    ['child@2', [' sent', ' sent', ' sent', ' host-off']],
    ['apart', [' host-off', ' sent', ' sent', ' host-off']],
  ])('of %s come in order with the mode, and packets pass only in its window', async (link, packets) => {
    await startDaemon(link);
    await cycle(link, '640x480');
    expect(await told()).toEqual(ROUND.map((hook, index) => `${hook} 640x480${packets[index]}`));
  });

  it("come with the sink's bus format and flags at the controller", async () => {
    await startDaemon('bridge');
    await cycle('bridge', '800x600');
    expect(await guest.sh('dmesg')).toContain('plain: video 800x600, bus format 0x1009, bus flags 0xa');
  });

  it("find the node's channel and pixel format in the DSI host's registers", async () => {
    await cycle('child@2', '640x480');
    const read = async (offset) => Number(await guest.sh(`devmem ${dsiHostAddress(guest) + offset}`));
    const RGB565 = 0;
    expect([await read(DSI_REGISTERS.channel), await read(DSI_REGISTERS.colours)]).toEqual([2, RGB565]);
  });

  it('come from the first for a daemon that starts under a running output', async () => {
    await setMode('panel', '640x480');
    await guest.until(`grep -qx enabled ${sysfsOf('panel')}/enabled`);
    await startDaemon('panel');
    await untilTold('enable');
    await endModetest(guest);
    expect(await told()).toEqual(ROUND.map((hook) => `${hook} 640x480`));
  });

  it('wait as long as the tree says for a daemon that does not answer, and then no more', async () => {
    await setHookTimeout(guest, 0);
    await startDaemon('bridge', 'ignore=pre_enable');
    await cycle('bridge', '640x480');
    await cycle('bridge', '640x480');
    await untilTold('lost');
    expect((await told()).filter((line) => line !== 'pre_enable 640x480')).toEqual(['lost']);
    expect((await guest.sh('dmesg')).match(/no answer.*/g)).toEqual(['no answer to pre_enable in 100 ms']);
  });

  it('stop waiting when the device is closed', async () => {
    await startDaemon('bridge', 'ignore=enable');
    await setMode('bridge', '640x480');
    await untilTold('enable');
    await stopDaemon();
    await endModetest(guest);
    expect(await guest.sh('dmesg')).not.toContain('no answer');
  });
});

it("a wait for hot-plug ends with the eDP source's answer", async () => {
  const wait = async () => Number(await guest.sh(`link-calls ${deviceOf('embedded')} 1000`));
  expect(await wait()).toBe(constants.errno.ETIMEDOUT);
  await guest.sh('echo 1 > /sys/module/rig_display/parameters/hpd');
  expect(await wait()).toBe(0);
});

it.each(['link-calls', 'link-calls32'])(
  'malformed calls by %s get the errors of the header',
  async (program) => {
    await startDaemon('child@2');
    await setMode('child@2', '640x480');
    await untilTold('enable');
    await stopDaemon();
    const calls = (await guest.sh(`${program} ${deviceOf('child@2')}`)).split('\n');
    expect(calls.at(-1)).toContain('damage_at_random');
    expect(calls.filter((line) => !/^(\d+) \1 /.test(line))).toEqual([]);
  },
);

it('a time-out beyond the limit is refused', async () => {
  await expect(setHookTimeout(guest, 120_001)).rejects.toThrow('Invalid argument');
});

describe('unbinding', () => {
  const GONE = ['read: No such device', 'poll: 0x18', 'start: No such device'];
  const bind = (device) => guest.sh(`echo ${device} > ${DRIVER}/bind`);
  const unbind = (device) => guest.sh(`echo ${device} > ${DRIVER}/unbind`);

  async function expectToWork(link) {
    await guest.until(`test -e ${sysfsOf(link)} -a -c ${deviceOf(link)}`);
    await startDaemon(link);
    await cycle(link, '640x480');
    expect((await told()).map((line) => line.split(' ')[0])).toEqual(ROUND);
  }

  // Not the STM32's host, whose driver crashes when it is unbound, whatever is behind it.
  it.each(['ward@0', 'apart'])('a DSI host takes %s with it, running, and brings it back', async (link) => {
    await startDaemon(link);
    await setMode(link, '640x480');
    await untilTold('enable');
    await unbind(LINKS[link].display);
    await untilTold('start:');
    expect((await told()).slice(-GONE.length)).toEqual(GONE);
    await endModetest(guest);
    await bind(LINKS[link].display);
    await expectToWork(link);
  });

  it('an eDP source powers the panel down first, though a client still has the card open', async () => {
    await startDaemon('embedded');
    await setMode('embedded', '640x480');
    await untilTold('enable');
    await unbind('edp');
    await untilTold('start:');
    expect(await told()).toEqual([...ROUND.map((hook) => `${hook} 640x480`), ...GONE]);
    await endModetest(guest);
    await bind('edp');
    await expectToWork('embedded');
  });

  it('the controller alone leaves the link, which finds its next connector', async () => {
    await unbind('plain');
    expect(await infoOf('bridge')).toMatchObject({ connectorId: 0, connector: '' });
    await bind('plain');
    await expectToWork('bridge');
  });
});
