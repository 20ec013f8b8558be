import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dependencyOf, nativeApt, privateApt, unpack } from './apt.js';
import { run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */
/** @typedef {{ files: string, release: string, headers: string }} Kernel */

export const SERIES = '6.12';

const HOST_PACKAGES = [
  'qemu-system-arm',
  'g++-arm-linux-gnueabihf',
  'g++-aarch64-linux-gnu',
  'make',
  'dkms',
  'perl',
  'python3',
  'device-tree-compiler',
  'kmod',
  'cpio',
  'xz-utils',
  `linux-source-${SERIES}`,
];
const GUEST_PACKAGES = [
  'busybox-static',
  'libc6',
  'libstdc++6',
  'libgcc-s1',
  'libatomic1',
  'libdrm2',
  'libdrm-tests',
];

/**
 * @param {string} name
 * @returns {boolean}
 */
function isInstalled(name) {
  try {
    return run('dpkg-query', ['-W', '-f=${db:Status-Status}', name]) === 'installed';
  } catch {
    return false;
  }
}

/** @returns {void} */
export function installHostPackages() {
  if (!existsSync('/etc/debian_version'))
    throw new Error(`The rig is made of Debian's packages. Run this on Debian 12, or in a container of it.`);
  const missing = HOST_PACKAGES.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  if (process.getuid?.() !== 0)
    throw new Error(`The rig needs more packages: sudo apt-get install ${missing.join(' ')}`);
  console.error(`rig: installing ${missing.join(' ')}`);
  run('apt-get', ['update']);
  run('apt-get', ['install', '-y', '--no-install-recommends', ...missing], {
    env: { DEBIAN_FRONTEND: 'noninteractive' },
  });
}

/**
 * Unpacks the headers that a metapackage stands for, with build tools that run on this machine.
 * @param {string[]} apt
 * @param {string} metapackage
 * @param {string} folder
 * @param {string[]} [suites]
 * @returns {string} The kernel's release.
 */
export function unpackHeaders(apt, metapackage, folder, suites) {
  // The names change with every update of the kernel.
  const headers = dependencyOf(apt, metapackage, /^linux-headers-\d/);
  unpack(apt, [headers, dependencyOf(apt, headers, /^linux-headers-.*-common$/)], folder);
  unpack(nativeApt(folder, suites), [dependencyOf(apt, headers, /^linux-kbuild-/)], folder);
  // The Makefile names its other half by the path that it has when installed.
  const makefile = join(folder, 'usr/src', headers, 'Makefile');
  writeFileSync(makefile, readFileSync(makefile, 'utf8').replace(/(?<=[ =])(?=\/usr\/src\/)/g, folder));
  return headers.slice('linux-headers-'.length);
}

/**
 * @param {string} files
 * @param {Architecture} architecture
 * @returns {Kernel}
 */
export function kernelIn(files, { flavour }) {
  const name = readdirSync(join(files, 'usr/src')).find((each) => each.endsWith(`-${flavour}`)) ?? '';
  return { files, release: name.slice('linux-headers-'.length), headers: join(files, 'usr/src', name) };
}

/** @returns {string} Changes when Debian's kernels have been updated on this machine. */
export function sourceVersion() {
  return run('dpkg-query', ['-W', '-f=${Version}', `linux-source-${SERIES}`]);
}

/**
 * The guest's kernel, its headers and build tools, and its programs, all unpacked over each other.
 * @param {Architecture} architecture
 * @returns {Kernel}
 */
export function unpackGuestPackages(architecture) {
  const { name, flavour } = architecture;
  const files = step(`debian-${name}`, [GUEST_PACKAGES, sourceVersion()], (folder) => {
    const apt = privateApt(folder, name);
    const release = unpackHeaders(apt, `linux-headers-${SERIES}-${flavour}`, folder);
    unpack(apt, [`linux-image-${release}`, ...GUEST_PACKAGES], folder);
    rmSync(join(folder, 'apt'), { recursive: true });
  });
  return kernelIn(files, architecture);
}
