// An edp-panel whose EDID and backlight `up` reaches through the kernel's own AUX devices.
import { buildEdid } from '@firstlight/host-sim';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { VGA } from '../support/fakes.js';
import { bootLinked, loadLink, takeLog, warningsIn } from './support/link.js';

const PARAMETERS = '/sys/module/rig_display/parameters';
const EDID = buildEdid(VGA, { manufacturer: 'CMN', productCode: 0x14d4, bitsPerColor: 8 });
const PROBES = [
  'p:aux/begin fl_hooks_run hook=%x1:u32',
  'r:aux/end fl_hooks_run',
  // The second argument is a `struct drm_dp_aux_msg`.
  'p:aux/request rig_display:aux_transfer address=+0(%x1):x32 command=+4(%x1):u8',
];
const HOOKS = ['', 'pre-enable', 'enable', 'disable', 'post-disable'];
const NATIVE = { 8: 'write', 9: 'read' };
let guest;

const writeDpcd = (address, ...bytes) =>
  guest.sh(`printf '${bytes.map((byte) => `\\${byte.toString(8)}`).join('')}' |
    dd of=/dev/drm_dp_aux0 bs=1 seek=${address} conv=notrunc`);

async function backlightRegisters() {
  const text = await guest.sh(`dd if=/dev/drm_dp_aux0 bs=1 skip=${0x720} count=4 | od -An -tu1`);
  return text.split(/\s+/).map(Number);
}

/** The backlight's accesses since the last call, each with the hook in which the kernel was waiting. */
async function takeAccesses() {
  const trace = await guest.sh('cd /sys/kernel/tracing; grep -v "^#" trace || true; : > trace');
  let hook = 'no hook';
  return [...trace.matchAll(/\d: (begin|end|request): (.*)/g)].flatMap(([, event, text]) => {
    if (event !== 'request') hook = event === 'end' ? 'no hook' : HOOKS[/hook=(\d)/.exec(text)[1]];
    const [, address, command] = /address=(0x72.) command=(\d+)/.exec(text) ?? [];
    return address ? `${hook}: ${NATIVE[command]} ${address}` : [];
  });
}

beforeAll(async () => {
  guest = await bootLinked('link-edp', { architecture: 'arm64' });
  await guest.sh('modprobe i2c-dev; modprobe rig-display');
  await loadLink(guest);
  await guest.sh(`echo ${EDID.join()} > ${PARAMETERS}/edid; echo 1 > ${PARAMETERS}/hpd
    cd /sys/kernel/tracing
    ${PROBES.map((probe) => `echo '${probe}' >> kprobe_events`).join('\n')}
    echo 1 > events/aux/enable`);
  // eDP 1.4, with a backlight of 11 bits that is switched and set over AUX.
  await writeDpcd(0x700, 3, 0x05, 0x06);
  await writeDpcd(0x724, 11);
  await takeAccesses();
  await takeLog(guest);
});

afterAll(() => guest?.powerOff());

it("reads a panel's EDID before the kernel has a mode, and its DPCD inside the hooks", async () => {
  const { outputs } = await guest.startUp();
  expect(outputs).toMatchObject([{ state: 'on', mode: { hactive: 640, vactive: 480 } }]);
  expect(await takeAccesses()).toEqual([
    ...['no hook: read 0x724', 'no hook: read 0x721'],
    ...['enable: write 0x721', 'enable: write 0x722', 'enable: read 0x720', 'enable: write 0x720'],
  ]);
  expect([await backlightRegisters(), await guest.pins(0)]).toEqual([[1, 2, 0x07, 0xff], [1]]);
  expect(await guest.stopUp()).toBe(0);
  expect([await backlightRegisters(), await guest.pins(0)]).toEqual([[0, 2, 0x07, 0xff], [0]]);
  expect(warningsIn(await takeLog(guest))).toEqual([]);
});

it("learns from the link that the panel's hot-plug line stays low", async () => {
  await guest.sh(`echo 0 > ${PARAMETERS}/hpd`);
  const { status, json } = await guest.json('up --once');
  expect([status, json.outputs[0].problems.map(({ code }) => code)]).toEqual([1, ['panel-no-hpd']]);
  expect(await guest.pins(0)).toEqual([0]);
});
