import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, step } from './steps.js';

export const SERIES = '6.12';

const HOST_PACKAGES = [
  'qemu-system-arm',
  'g++-arm-linux-gnueabihf',
  'make',
  'python3',
  'device-tree-compiler',
  'kmod',
  'cpio',
  'xz-utils',
  `linux-source-${SERIES}`,
];
const GUEST_PACKAGES = ['busybox-static', 'libc6', 'libstdc++6', 'libgcc-s1', 'libatomic1'];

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
 * Gives apt a state of its own, so that dpkg need not know the architecture.
 * @param {string} folder
 * @param {string} architecture
 * @returns {string[]} The options that select it.
 */
function privateApt(folder, architecture) {
  const state = join(folder, 'apt', architecture);
  for (const part of ['lists/partial', 'cache/archives/partial'])
    mkdirSync(join(state, part), { recursive: true });
  writeFileSync(join(state, 'status'), '');
  const settings = [
    `APT::Architecture "${architecture}";`,
    '#clear APT::Architectures;',
    `APT::Architectures { "${architecture}"; };`,
    '#clear APT::Update::Post-Invoke;',
    '#clear APT::Update::Post-Invoke-Success;',
    `Dir::State::Lists "${state}/lists";`,
    `Dir::State::status "${state}/status";`,
    `Dir::Cache "${state}/cache";`,
  ];
  writeFileSync(join(state, 'apt.conf'), `${settings.join('\n')}\n`);
  const options = ['-c', join(state, 'apt.conf')];
  run('apt-get', [...options, 'update']);
  return options;
}

/**
 * @param {string[]} apt
 * @param {string} name
 * @param {RegExp} pattern
 * @returns {string}
 */
function dependencyOf(apt, name, pattern) {
  const names = run('apt-cache', [...apt, 'depends', name]).match(/(?<=Depends: <?)[\w.+-]+/g) ?? [];
  const found = names.find((candidate) => pattern.test(candidate));
  if (found === undefined) throw new Error(`${name} depends on no package that matches ${String(pattern)}`);
  return found;
}

/**
 * The guest's kernel, its headers and build tools, and its C library, all unpacked over each other.
 * @returns {{ files: string, release: string }}
 */
export function unpackGuestPackages() {
  const source = run('dpkg-query', ['-W', '-f=${Version}', `linux-source-${SERIES}`]);
  const files = step('debian', [GUEST_PACKAGES, source], (folder) => {
    const guest = privateApt(folder, 'armhf');
    const host = privateApt(folder, run('dpkg', ['--print-architecture']).trim());
    // The names change with every update of the kernel.
    const image = dependencyOf(guest, `linux-image-${SERIES}-armmp`, /^linux-image-\d/);
    const headers = image.replace('-image-', '-headers-');
    const common = dependencyOf(guest, headers, /^linux-headers-.*-common$/);
    const tools = dependencyOf(guest, headers, /^linux-kbuild-/);
    const cwd = join(folder, 'apt');
    run('apt-get', [...guest, 'download', image, headers, common, ...GUEST_PACKAGES], { cwd });
    run('apt-get', [...host, 'download', tools], { cwd });
    for (const archive of readdirSync(cwd).filter((name) => name.endsWith('.deb')))
      run('dpkg-deb', ['-x', join(cwd, archive), folder]);
    rmSync(cwd, { recursive: true });
  });
  const image = readdirSync(join(files, 'boot')).find((name) => name.startsWith('vmlinuz-')) ?? '';
  return { files, release: image.slice('vmlinuz-'.length) };
}
