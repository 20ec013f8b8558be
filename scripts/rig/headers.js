// The headers of other kernels than the guest's, to compile the kernel link against.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nativeApt, privateApt, unpack } from './apt.js';
import { kernelIn, sourceVersion, unpackHeaders } from './debian.js';
import { run, step } from './steps.js';

/** @import { Architecture } from './architectures.js' */
/** @import { Kernel } from './debian.js' */

/**
 * The headers of the kernel that Debian 12 was released with, Linux 6.1.
 * @param {Architecture} architecture
 * @returns {Kernel}
 */
export function unpackOldestHeaders(architecture) {
  const { name, flavour } = architecture;
  const files = step(`oldest-headers-${name}`, [sourceVersion()], (folder) => {
    unpackHeaders(privateApt(folder, name), `linux-headers-${flavour}`, folder);
    rmSync(join(folder, 'apt'), { recursive: true });
  });
  return kernelIn(files, architecture);
}

/**
 * The headers of the newest kernel that Debian has packaged, when the rig was built.
 * @param {Architecture} architecture
 * @param {Kernel} native A kernel that was built with this machine's compiler.
 * @returns {Kernel}
 */
export function unpackNewestHeaders(architecture, native) {
  const { name, flavour } = architecture;
  const suites = ['unstable', 'experimental'];
  const files = step(
    `newest-headers-${name}`,
    [native, suitCompiler.toString(), useOwnLibc.toString()],
    (folder) => {
      unpackHeaders(privateApt(folder, name, suites), `linux-headers-${flavour}`, folder, suites);
      unpack(nativeApt(folder, suites), ['libc6'], folder);
      rmSync(join(folder, 'apt'), { recursive: true });
      suitCompiler(kernelIn(folder, architecture), native);
      useOwnLibc(kernelIn(folder, architecture));
    },
  );
  return kernelIn(files, architecture);
}

/**
 * Takes from a configuration what needs a newer compiler, or tools that do not run on this machine.
 * @param {Kernel} kernel
 * @param {Kernel} native
 * @returns {void}
 */
function suitCompiler({ headers }, native) {
  const known = readFileSync(join(native.headers, '.config'), 'utf8');
  for (const file of ['include/config/auto.conf', 'include/generated/autoconf.h']) {
    const text = readFileSync(join(headers, file), 'utf8')
      .replace(/^.*\b(CONFIG_CC_HAS_\w+).*\n/gm, (line, option) =>
        known.includes(`${String(option)}=y`) ? line : '',
      )
      .replace(/^.*\bCONFIG_\w*MODVERSIONS\b.*\n/gm, '')
      .replace(/(?<=CONFIG_PAHOLE_VERSION.)\d+/, '0');
    writeFileSync(join(headers, file), text);
  }
}

/**
 * Has the build's tools run with the C library that was unpacked beside them.
 * @param {Kernel} kernel
 * @returns {void}
 */
function useOwnLibc({ files, headers }) {
  const libraries = join(files, 'usr/lib', run('gcc', ['-print-multiarch']).trim());
  const loader = join(libraries, readdirSync(libraries).find((name) => name.startsWith('ld-linux')) ?? '');
  for (const folder of ['scripts/basic', 'scripts/mod']) {
    for (const name of readdirSync(join(headers, folder)).filter((each) => /^(fixdep|modpost)/.test(each))) {
      const tool = join(headers, folder, name);
      renameSync(tool, `${tool}.elf`);
      const command = `'${loader}' --library-path '${libraries}' --argv0 "$0" '${tool}.elf' "$@"`;
      writeFileSync(tool, `#!/bin/sh\nexec ${command}\n`, { mode: 0o755 });
    }
  }
}
