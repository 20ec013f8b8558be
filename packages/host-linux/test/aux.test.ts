import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { planBoard } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { benchSource, link } from '../../../test/support/bench.js';
import { workspaceDrivers } from '../../../test/support/drivers.js';
import { checkMachine, LinuxHost } from '../src/index.js';
import { hpdWaitThrough } from '../src/link/hpd.js';
import { errno, FakeMachine } from './support/fake-machine.js';

const fake = vi.hoisted(() => ({}));
vi.mock('../src/machine/libc.js', () => ({ libcOf: () => fake.libc }));

const [EIO, ENODEV, ETIMEDOUT, EREMOTEIO] = [5, 19, 110, 121];
const SOURCE = '/soc/display-controller@1000';
const EDID_READ = [
  { address: 0x50, write: [0x80] },
  { address: 0x50, readLength: 2 },
];

const treeWith = (panel) =>
  parseDts(
    benchSource(`/ { light: light { compatible = "gpio-backlight"; gpios = <&gpio 0 0>; }; };
      &display { aux-bus { panel { ${panel} port { in: endpoint {}; }; }; }; }; ${link('soc_out', 'in')}`),
  );
const tree = treeWith('compatible = "edp-panel";');
let machine;
let device;

function addChannel(number, parent, name = 'dpu_dp_aux') {
  machine.member('drm_dp_aux_dev', `drm_dp_aux${number}`, { device: parent, files: { name } });
  machine.put(`/dev/drm_dp_aux${number}`, Buffer.from(Array.from({ length: 0x800 }, (_, at) => at + number)));
  machine.device('i2c', `i2c-${10 + number}`, { parent, files: { name } });
  machine.put(`/dev/i2c-${10 + number}`);
}

beforeEach(() => {
  machine = new FakeMachine(tree);
  addChannel(0, machine.device('platform', 'other', { node: '/soc/dsi@2000', driver: 'dp' }));
  device = machine.device('platform', 'edp', { node: SOURCE, driver: 'dp' });
  const ioctlInThread = vi.fn(async (_fd, _request, request) => (request.fill(0xab, request.length - 2), 2));
  fake.libc = { pointerBytes: 8, addressOf: (buffer) => BigInt(buffer.byteOffset), ioctlInThread };
});

const open = () => new LinuxHost({ root: machine.root }).openAux(tree.find(SOURCE));

describe("the SoC's AUX channel", () => {
  it('is found by its node when it is first used, and has the DPCD address as its offset', async () => {
    const aux = await open();
    await expect(aux.readDpcd(0, 1)).rejects.toMatchObject({ code: 'no-aux' });
    addChannel(3, device);
    expect([...(await aux.readDpcd(0x701, 2)), aux.waitForHpd]).toEqual([4, 5, undefined]);
    await aux.writeDpcd(0x722, [0xaa, 0xbb]);
    const dpcd = readFileSync(join(machine.root, '/dev/drm_dp_aux3'));
    expect([dpcd.length, ...dpcd.subarray(0x721, 0x725)]).toEqual([0x800, 0x24, 0xaa, 0xbb, 0x27]);
    await expect(aux.readDpcd(0x7ff, 2)).rejects.toThrow('DPCD 0x800');
    await aux.close();
    await expect(aux.readDpcd(0, 1)).rejects.toMatchObject({ code: 'gone' });
  });

  it('sends I2C through the adapter of its own name, in another thread', async () => {
    machine.device('i2c', 'i2c-1', { parent: device, files: { name: 'another' } });
    addChannel(3, device);
    expect(await (await open()).transfer(EDID_READ)).toEqual([Uint8Array.of(0xab, 0xab)]);
  });

  it.each([
    [EREMOTEIO, 'i2c-nak'],
    [ETIMEDOUT, 'i2c-nak'],
    [EIO, 'aux-failed'],
  ])('turns errno %i on I2C into %s', async (number, code) => {
    addChannel(3, device);
    fake.libc.ioctlInThread.mockRejectedValue(errno(number));
    await expect((await open()).transfer(EDID_READ)).rejects.toMatchObject({ code });
  });
});

describe('the wait for hot-plug', () => {
  const linkThat = (waitForHpd, canWaitForHpd = true) => ({
    displays: {},
    device: { file: '/dev/firstlight0', info: () => ({ canWaitForHpd }), waitForHpd },
  });
  const source = tree.find(SOURCE);

  it("goes on beyond the module's longest wait, and tells a time-out from a failure", async () => {
    const wait = vi.fn().mockRejectedValue(errno(ETIMEDOUT));
    const waitForHpd = hpdWaitThrough(linkThat(wait), source);
    expect([await waitForHpd(3_000_000), wait.mock.calls.flat()]).toEqual([false, [3_000_000, 1_000_000]]);
    wait.mockResolvedValueOnce().mockRejectedValueOnce(errno(ENODEV));
    expect(await waitForHpd(1000)).toBe(true);
    await expect(waitForHpd(1000)).rejects.toMatchObject({ code: 'bus-error' });
  });

  it('is not offered where the source cannot see the line', () => {
    expect(hpdWaitThrough(linkThat(vi.fn(), false), source)).toBeUndefined();
    expect(hpdWaitThrough(linkThat(vi.fn()), { has: (name) => name === 'force-hpd' })).toBeUndefined();
  });
});

describe('the doctor', () => {
  const [GENERIC, NAMED] = ['compatible = "edp-panel";', 'compatible = "lg,lp120up1"; backlight = <&light>;'];
  const without = (file) => () => (addChannel(3, device), machine.remove(file));

  it.each([
    ['nothing missing', GENERIC, () => addChannel(3, device), []],
    ['no channel', GENERIC, () => undefined, [/^error no-aux .*modprobe firstlight-link/]],
    ['no channel, for a panel that needs none', NAMED, () => undefined, [/^warning no-aux/]],
    ['no driver', GENERIC, () => machine.remove(`${device}/driver`), [/^error no-controller/]],
    ['no i2c-dev', GENERIC, without('/dev/i2c-13'), [/^error no-device-file .*modprobe i2c-dev/]],
    ['no DPCD device', GENERIC, without('/sys/class/drm_dp_aux_dev'), [/^warning no-aux .*AUX_CHARDEV/]],
  ])('names %s', async (_, panel, arrange, expected) => {
    arrange();
    const board = treeWith(panel);
    const findings = await checkMachine(board, planBoard(board, workspaceDrivers()), { root: machine.root });
    const lines = findings
      .filter(({ message }) => /AUX|DPCD|i2c-/.test(message))
      .map(({ severity = 'error', code, remedy }) => `${severity} ${code} ${remedy}`);
    expect(lines).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  });
});
