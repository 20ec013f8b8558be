import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { packInitramfs, run } from '../../../scripts/rig/steps.js';
import { root, allPackages } from '../../../scripts/workspace.js';

export function buildRig(part = 'armhf') {
  const stdio = ['ignore', 'pipe', 'inherit'];
  return JSON.parse(
    execFileSync(process.execPath, [join(root, 'scripts/rig/build.js'), part], { stdio }).toString(),
  );
}

/** Runs the command on this machine. */
export function firstlight(...args) {
  return run(process.execPath, [join(root, 'bin/firstlight.js'), ...args]);
}

/** Compiles a board of `boards/` with the kernel's own tools. */
export function compileBoard(rig, name, dtb, dtcFlags = []) {
  const includes = [`-I${rig.source}/arch/arm/boot/dts/arm`, `-I${rig.source}/include`];
  const file = join(root, `test/kernel/boards/${name}.dts`);
  const input = run('arm-linux-gnueabihf-cpp', [
    '-nostdinc',
    '-undef',
    '-x',
    'assembler-with-cpp',
    ...includes,
    file,
  ]);
  run('dtc', ['-q', ...dtcFlags, '-o', dtb], { input });
}

function installedAt(name, from) {
  const folder = join(from, 'node_modules', name);
  return existsSync(folder) ? realpathSync(folder) : installedAt(name, dirname(from));
}

/** Copies a package and what it needs, flat, as npm would install them. The addons are in the rig's own archive. */
function install(directory, modules) {
  const {
    name,
    files,
    dependencies = {},
  } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  if (existsSync(join(modules, name))) return;
  for (const part of name.startsWith('@firstlight/')
    ? ['package.json', ...files.filter((file) => !file.startsWith('!'))]
    : ['.']) {
    const filter = (path) => basename(path) !== 'node_modules' && !/\.(?:ts|map|code-cache)$/.test(path);
    cpSync(join(directory, part), join(modules, name, part), { recursive: true, filter });
  }
  for (const dependency of Object.keys(dependencies)) install(installedAt(dependency, directory), modules);
}

/** The rig's initramfs, followed by a second archive with the built packages and the guest's side of the tests. */
export function makeInitramfs(rig, folder) {
  const guest = join(folder, 'guest');
  mkdirSync(join(guest, 'opt'), { recursive: true });
  for (const { directory } of allPackages()) install(directory, join(guest, 'opt/node_modules'));
  for (const part of ['test/contract/cases.js', 'test/kernel/guest'])
    cpSync(join(root, part), join(guest, 'opt', part), { recursive: true });
  appendFileSync(join(guest, 'opt/package.json'), '{ "type": "module" }');
  copyFileSync(join(root, 'bin/firstlight.js'), join(guest, 'opt/firstlight.cjs'));
  copyFileSync(join(root, 'test/kernel/guest/init'), join(guest, 'init'));
  run('chmod', ['-R', 'a+rX', guest]);
  run('chmod', ['755', join(guest, 'init')]);
  const [addition, initramfs] = [join(folder, 'addition.cpio'), join(folder, 'initramfs.cpio')];
  packInitramfs(guest, addition);
  copyFileSync(rig.initramfs, initramfs);
  appendFileSync(initramfs, readFileSync(addition));
  return initramfs;
}
