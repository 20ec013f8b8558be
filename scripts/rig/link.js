// The kernel link for the guest, and the modules and programs that exist to test it.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { root } from '../workspace.js';
import { ARMHF } from './architectures.js';
import { crossVariables, filesIn, makeModules } from './kernel.js';
import { run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */
/** @import { Kernel } from './debian.js' */

export const LINK_SOURCE = join(root, 'packages/kernel-link/module');
export const TEST_MODULES = join(root, 'test/kernel/modules');
export const TEST_PROGRAMS = join(root, 'test/kernel/programs');

/**
 * @param {string} folder
 * @returns {string[][]} Its names and texts, to tell a step when to run again.
 */
function contentsOf(folder) {
  return filesIn(folder, '').map((file) => [basename(file), readFileSync(file, 'utf8')]);
}

/**
 * Runs DKMS with trees of its own in `folder`, so that this machine's stay as they are.
 * @param {string} folder
 * @param {string[]} args
 * @param {Record<string, string>} [env]
 * @returns {string}
 */
export function dkms(folder, args, env) {
  const trees = ['dkmstree', 'sourcetree', 'installtree'].flatMap((tree) => {
    mkdirSync(join(folder, tree), { recursive: true });
    return [`--${tree}`, join(folder, tree)];
  });
  // DKMS wants to be root, whatever it has to write.
  if (process.getuid?.() === 0) return run('dkms', [...args, ...trees], { env });
  return run('unshare', ['--map-root-user', 'dkms', ...args, ...trees], { env });
}

/**
 * The two commands that users are given, for the guest's kernel.
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @returns {string} The folder of DKMS's trees.
 */
export function installLinkWithDkms(architecture, kernel) {
  return step('dkms', [kernel, contentsOf(LINK_SOURCE)], (folder) => {
    const version = /^PACKAGE_VERSION="(.*)"/m.exec(
      readFileSync(join(LINK_SOURCE, 'dkms.conf'), 'utf8'),
    )?.[1];
    const target = ['-k', `${kernel.release}/${architecture.name}`, '--kernelsourcedir', kernel.headers];
    mkdirSync(join(folder, 'installtree', kernel.release), { recursive: true });
    dkms(folder, ['add', LINK_SOURCE]);
    dkms(folder, ['install', `firstlight-link/${version ?? ''}`, ...target, '--no-depmod'], {
      MAKEFLAGS: crossVariables(architecture).join(' '),
    });
  });
}

/**
 * @param {string} name
 * @param {string} source
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @returns {string}
 */
function buildFolder(name, source, architecture, kernel) {
  return step(name, [kernel, contentsOf(source)], (folder) => {
    cpSync(source, folder, { recursive: true });
    makeModules(architecture, kernel, folder, ['KCFLAGS=-Werror']);
  });
}

/**
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @returns {string} The module's file.
 */
export function buildLinkModule(architecture, kernel) {
  // The 32-bit build has to leave out the device table, and DKMS takes the source as it is.
  const folder =
    architecture === ARMHF
      ? buildFolder('link', LINK_SOURCE, architecture, kernel)
      : join(installLinkWithDkms(architecture, kernel), 'installtree');
  const [file] = filesIn(folder, 'firstlight-link.ko');
  if (file === undefined) throw new Error(`There is no firstlight-link.ko in ${folder}`);
  return file;
}

/**
 * @param {Architecture} architecture
 * @param {Kernel} kernel
 * @returns {string[]} Their files.
 */
export function buildTestModules(architecture, kernel) {
  return filesIn(buildFolder('test-modules', TEST_MODULES, architecture, kernel), '.ko');
}

/**
 * Each comes a second time, with "32" after its name, for 32-bit ARM whatever the kernel.
 * @param {Architecture} architecture
 * @returns {string[]} Their files.
 */
export function buildTestPrograms(architecture) {
  const header = readFileSync(join(LINK_SOURCE, 'firstlight-link.h'), 'utf8');
  const built = step('test-programs', [architecture.triple, header, contentsOf(TEST_PROGRAMS)], (folder) => {
    writeFileSync(join(folder, 'firstlight-link.h'), header);
    mkdirSync(join(folder, 'bin'));
    const flags = ['-static', '-s', '-O1', '-Wall', '-Wextra', '-Werror', `-I${folder}`];
    for (const file of filesIn(TEST_PROGRAMS, '.c')) {
      const program = join(folder, 'bin', basename(file, '.c'));
      run(`${architecture.triple}-gcc`, [...flags, '-o', program, file]);
      run(`${ARMHF.triple}-gcc`, [...flags, '-o', `${program}32`, file]);
    }
  });
  return filesIn(join(built, 'bin'), '');
}
