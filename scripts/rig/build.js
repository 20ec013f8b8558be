// Usage: node scripts/rig/build.js
// Builds the machine for `npm run test:kernel`, or finds it built, and prints where its parts are as JSON.
import { copyFileSync, cpSync, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { installHostPackages, unpackGuestPackages } from './debian.js';
import { buildModules, unpackKernelSource } from './kernel.js';
import { buildNode, CROSS } from './node.js';
import { packInitramfs, run, step } from './steps.js';

const STOCK_MODULES = ['i2c-dev', 'i2c-versatile', 'panel-simple', 'sii902x', 'at24', 'pwm_bl'];
const LIBRARIES = [
  'libc.so.6',
  'libm.so.6',
  'libdl.so.2',
  'libpthread.so.0',
  'libstdc++.so.6',
  'libgcc_s.so.1',
  'libatomic.so.1',
];
const LOADER = 'ld-linux-armhf.so.3';

/**
 * @param {string} from
 * @param {string} to
 * @returns {void}
 */
function place(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to);
}

/**
 * @param {{ files: string, release: string }} debian
 * @param {string[]} built
 * @param {string} guest
 * @returns {void}
 */
function addModules({ files, release }, built, guest) {
  run('depmod', ['-b', files, release]);
  const needed = built.flatMap((file) => run('modinfo', ['-F', 'depends', file]).match(/[\w-]+/g) ?? []);
  const commands = run('modprobe', [
    '-d',
    files,
    '-S',
    release,
    '--show-depends',
    '-a',
    ...STOCK_MODULES,
    ...needed,
  ]);
  for (const file of new Set([...built, ...(commands.match(/(?<=^insmod )\S+/gm) ?? [])])) {
    const copy = join(guest, 'lib/modules', release, basename(file));
    place(file, copy);
    if (copy.endsWith('.xz')) run('xz', ['-d', copy]);
  }
  for (const list of ['modules.order', 'modules.builtin', 'modules.builtin.modinfo'])
    writeFileSync(join(guest, 'lib/modules', release, list), '');
  run('depmod', ['-b', guest, release]);
}

/** @returns {{ kernel: string, initramfs: string, source: string }} */
function buildRig() {
  installHostPackages();
  const debian = unpackGuestPackages();
  const source = unpackKernelSource();
  const modules = buildModules(debian, source);
  const node = buildNode();
  /** @type {(path: string) => string} */
  const packaged = (path) => join(debian.files, existsSync(join(debian.files, path)) ? '' : 'usr', path);

  const inputs = [debian, modules, node, STOCK_MODULES, LIBRARIES, addModules.toString()];
  const image = step('initramfs', inputs, (folder) => {
    const guest = join(folder, 'root');
    place(packaged('bin/busybox'), join(guest, 'bin/busybox'));
    place(node.binary, join(guest, 'bin/node'));
    place(packaged(`lib/${CROSS}/${LOADER}`), join(guest, 'lib', LOADER));
    for (const name of LIBRARIES) place(packaged(`lib/${CROSS}/${name}`), join(guest, 'lib', CROSS, name));
    cpSync(node.modules, join(guest, 'opt/node_modules'), {
      recursive: true,
      filter: (path) =>
        statSync(path).isDirectory() ? basename(path) !== 'obj.target' : /\.(?:c?js|json|node)$/.test(path),
    });
    addModules(debian, modules, guest);
    packInitramfs(guest, join(folder, 'base.cpio'));
    rmSync(guest, { recursive: true });
  });
  return {
    kernel: join(debian.files, `boot/vmlinuz-${debian.release}`),
    initramfs: join(image, 'base.cpio'),
    source,
  };
}

try {
  console.log(JSON.stringify(buildRig()));
} catch (error) {
  console.error(
    `The kernel rig could not be built. ${error instanceof Error ? error.message : String(error)}`,
  );
  process.exitCode = 1;
}
