import { copyFileSync, cpSync, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { packInitramfs, run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */
/** @import { Kernel } from './debian.js' */

const LIBRARIES = [
  'libc.so.6',
  'libm.so.6',
  'libdl.so.2',
  'libpthread.so.0',
  'libstdc++.so.6',
  'libgcc_s.so.1',
  'libatomic.so.1',
  'libdrm.so.2',
];
const PROGRAMS = ['busybox', 'modetest'];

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
 * @param {Kernel} kernel
 * @param {string[]} stock
 * @param {string[]} built
 * @param {string} guest
 * @returns {void}
 */
function addModules({ files, release }, stock, built, guest) {
  if (!existsSync(join(files, 'lib/modules', release, 'modules.dep'))) run('depmod', ['-b', files, release]);
  const needed = built.flatMap((file) => run('modinfo', ['-F', 'depends', file]).match(/[\w-]+/g) ?? []);
  const commands = run('modprobe', ['-d', files, '-S', release, '--show-depends', '-a', ...stock, ...needed]);
  for (const file of new Set([...built, ...(commands.match(/(?<=^insmod )\S+/gm) ?? [])])) {
    const copy = join(guest, 'lib/modules', release, 'kernel', basename(file));
    place(file, copy);
    if (copy.endsWith('.xz')) run('xz', ['-d', copy]);
  }
  for (const list of ['modules.order', 'modules.builtin', 'modules.builtin.modinfo'])
    writeFileSync(join(guest, 'lib/modules', release, list), '');
  run('depmod', ['-b', guest, release]);
}

/**
 * The guest's files, but for the project's JavaScript and the tests.
 * @param {Architecture} architecture
 * @param {{ kernel: Kernel, node: { binary: string, modules: string }, modules: string[], programs: string[] }} parts
 * @returns {string} The archive.
 */
export function buildInitramfs({ triple, loader, stockModules }, parts) {
  const { kernel, node, modules, programs } = parts;
  /** @type {(path: string) => string} */
  const packaged = (path) => join(kernel.files, existsSync(join(kernel.files, path)) ? '' : 'usr', path);

  const inputs = [parts, stockModules, LIBRARIES, PROGRAMS, addModules.toString()];
  const image = step('initramfs', inputs, (folder) => {
    const guest = join(folder, 'root');
    for (const file of [node.binary, ...programs, ...PROGRAMS.map((name) => packaged(`bin/${name}`))])
      place(file, join(guest, 'bin', basename(file)));
    place(packaged(`lib/${triple}/${loader}`), join(guest, 'lib', loader));
    for (const name of LIBRARIES) place(packaged(`lib/${triple}/${name}`), join(guest, 'lib', triple, name));
    cpSync(node.modules, join(guest, 'opt/node_modules'), {
      recursive: true,
      filter: (path) =>
        statSync(path).isDirectory() ? basename(path) !== 'obj.target' : /\.(?:c?js|json|node)$/.test(path),
    });
    addModules(kernel, stockModules, modules, guest);
    packInitramfs(guest, join(folder, 'base.cpio'));
    rmSync(guest, { recursive: true });
  });
  return join(image, 'base.cpio');
}
