// What the kernel link's tests share.
import { join } from 'node:path';
import { run } from '../../../scripts/rig/steps.js';
import { prepare } from './boards.js';
import { Guest } from './guest.js';
import { firstlight } from './image.js';

export const TIMEOUT_FILE = '/sys/module/firstlight_link/parameters/timeout_ms';
/** An emulated guest on a busy machine can take this long for a hook. */
const SLOW_HOOK_MS = 100_000;
const DSI_HOST_OFFSET = 0x10000;

/** Registers of the DesignWare host, from its base. */
export const DSI_REGISTERS = { channel: 0x0c, colours: 0x10, header: 0x6c, payload: 0x70 };

export const dsiHostAddress = (guest) => guest.spareMemory + DSI_HOST_OFFSET;

/** Boots a board after `handover --link`, with no module loaded. */
export function bootLinked(board, { architecture, flags = [], devices }) {
  const { rig, folder, base, booted } = prepare(board, ['-@'], architecture);
  const overlay = join(folder, 'handover.dtbo');
  firstlight('handover', base, '--link', ...flags, '-o', overlay);
  run('fdtoverlay', ['-i', base, '-o', booted, overlay]);
  return Guest.boot(rig, booted, folder, devices);
}

/** By default a time that is not reached; 0 stands for the tree's. */
export const setHookTimeout = (guest, ms = SLOW_HOOK_MS) => guest.sh(`echo ${ms} > ${TIMEOUT_FILE}`);

/** Loads the link, with a line in the kernel's log for each hook that it passes on. */
export const loadLink = (guest) => guest.sh(`modprobe firstlight-link timeout_ms=${SLOW_HOOK_MS} dyndbg=+p`);

/** Fills in what the driver polls for (its version, empty FIFOs, a locked PHY and PLL), and loads it. */
export function loadDsiHost(guest) {
  const answers = [
    [0x00, 0x31333100],
    [0x74, 5],
    [0xb0, 5],
    [0x40c, 0x1100],
  ];
  const writes = answers.map(([offset, value]) => `devmem ${dsiHostAddress(guest) + offset} 32 ${value}`);
  return guest.sh([...writes, 'modprobe dw_mipi_dsi-stm'].join('\n'));
}

/** The kernel's log since the last call, with the level before each line. */
export const takeLog = async (guest) => (await guest.sh('dmesg -r; dmesg -c > /dev/null')).split('\n');

/** What the kernel says when the emulator has been kept from the processor. */
const LATENESS =
  /hrtimer: interrupt took|sched: (?:DL replenish lagged|RT throttling)|workqueue: \S+ (?:\S+ )?hogged CPU/;

/** Some time after the boot it lists the devices whose modules are not loaded. */
const UNBOUND = /deferred probe pending/;

/** The lines of a log that are warnings or worse. */
export const warningsIn = (log) =>
  log.filter((line) => /^<[0-4]>/.test(line) && !LATENESS.test(line) && !UNBOUND.test(line));

/** The hooks that the module has passed on, and each FL_START as "start". */
export const hooksIn = (log) =>
  log.flatMap((line) => /firstlight-link \S+: (start|\w*able)$/.exec(line)?.[1] ?? []);

/** The connector's modes after a new probe, as modetest lists them. */
export async function modesOf(guest, card) {
  const listing = await guest.sh(`modetest ${card} -c`);
  return [...listing.matchAll(/^ +#\d+ (\d+x\d+) [\d.]+ (?:\d+ ){8}(\d+) .*type: (.*)/gm)].map(
    ([, size, clockKHz, type]) => ({
      size,
      clockKHz: Number(clockKHz),
      preferred: type.includes('preferred'),
    }),
  );
}

/** Has modetest set a mode, such as "DSI-1:640x480", and keep it until `endModetest`. */
export const startModetest = (guest, card, mode) => guest.start('modetest', `modetest ${card} -s ${mode}`);

export async function endModetest(guest) {
  await guest.run('test -p modetest.in && echo 1<> modetest.in');
  await guest.end('modetest');
}

/** Counts DRM's hot-plug uevents from now on. */
export async function watchUevents(guest) {
  await guest.sh(`: > uevents
    uevent sh -c 'test "$SUBSYSTEM$HOTPLUG" != drm1 || echo "$CONNECTOR" >> /tmp/uevents' &`);
  await guest.until(`awk '$2 == 15 && $4 != "00000000"' /proc/net/netlink | grep -q .`);
  return async () => Number(await guest.sh('wc -l < uevents'));
}
