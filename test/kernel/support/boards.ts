import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../../../scripts/rig/steps.js';
import { root } from '../../../scripts/workspace.js';
import { Guest } from './guest.js';
import { buildRig, compileBoard, firstlight } from './image.js';

export const BENCH_CHIPS = [
  'at24c-eeprom,bus=i2c,address=0x54,rom-size=4096',
  'at24c-eeprom,bus=i2c,address=0x56,rom-size=4096',
  'ds1338,bus=i2c,address=0x68',
];

/** From the project's root, and in the guest from /opt. */
export const ADDONS = 'test/kernel/guest/add-ons';

/** Compiles a board to `base`, in a new folder that also has room for the tree to boot. */
export function prepare(board, dtcFlags, architecture = 'armhf') {
  const [rig, folder] = [buildRig(architecture), mkdtempSync(join(tmpdir(), 'firstlight-kernel-'))];
  const [base, booted] = [join(folder, 'base.dtb'), join(folder, 'boot.dtb')];
  compileBoard(rig, board, base, dtcFlags);
  return { rig, folder, base, booted };
}

/** Handed over by an overlay, which the kernel's own tools compile and apply. */
export function bootHdmiBoard() {
  const { rig, folder, base, booted } = prepare('hdmi', ['-@']);
  const [source, overlay] = [join(folder, 'handover.dtso'), join(folder, 'handover.dtbo')];
  firstlight('handover', base, '-o', source);
  run('dtc', ['-q', '-@', '-o', overlay, source]);
  run('fdtoverlay', ['-i', base, '-o', booted, overlay]);
  return Guest.boot(rig, booted, folder, BENCH_CHIPS);
}

/** A whole tree without labels, in which only the output that ends in `handedOver.sink` is handed over. */
export async function bootPanelBoard(handedOver) {
  const { rig, folder, base, booted } = prepare('panels', []);
  const { outputs } = JSON.parse(firstlight('inspect', base, '--json'));
  const idOf = ({ sink }) => outputs.find((output) => output.sink.endsWith(sink)).id;
  firstlight('handover', base, '--output', idOf(handedOver), '-o', booted);
  return { guest: await Guest.boot(rig, booted, folder), idOf };
}

/** Handed over with the timing of its HDMI add-on. */
export function bootDockBoard() {
  const { rig, folder, base, booted } = prepare('dock', ['-@']);
  const overlay = join(folder, 'handover.dtbo');
  firstlight('handover', base, '--overlay', `${join(root, ADDONS, 'hdmi.dtso')}@/dock`, '-o', overlay);
  run('fdtoverlay', ['-i', base, '-o', booted, overlay]);
  return Guest.boot(rig, booted, folder, BENCH_CHIPS);
}
