// Usage: node scripts/rig/build.js [armhf | arm64 | link]
// Builds what `npm run test:kernel` needs, or finds it built: two machines, and what the link's source is checked with.
// For each it prints a line of JSON that says where the parts are.
import { join } from 'node:path';
import { ARM64, ARMHF } from './architectures.js';
import { installHostPackages, unpackGuestPackages } from './debian.js';
import { unpackNewestHeaders, unpackOldestHeaders } from './headers.js';
import { buildInitramfs } from './initramfs.js';
import { buildLackedDrivers, unpackKernelSource } from './kernel.js';
import { buildLinkModule, buildTestModules, buildTestPrograms, installLinkWithDkms } from './link.js';
import { buildNode } from './node.js';

/**
 * @param {import('./architectures.js').Architecture} architecture
 * @returns {{ architecture: string, kernel: string, initramfs: string, source: string }}
 */
function buildRig(architecture) {
  const kernel = unpackGuestPackages(architecture);
  const source = unpackKernelSource();
  const initramfs = buildInitramfs(architecture, {
    kernel,
    node: buildNode(architecture),
    modules: [
      ...buildLackedDrivers(architecture, kernel, source),
      buildLinkModule(architecture, kernel),
      ...buildTestModules(architecture, kernel),
    ],
    programs: buildTestPrograms(architecture),
  });
  const image = join(kernel.files, `boot/vmlinuz-${kernel.release}`);
  return { architecture: architecture.name, kernel: image, initramfs, source };
}

/** @returns {object} */
function buildLinkChecks() {
  const guest = unpackGuestPackages(ARM64);
  return {
    kernels: { oldest: unpackOldestHeaders(ARM64), guest, newest: unpackNewestHeaders(ARM64, guest) },
    dkmsTrees: installLinkWithDkms(ARM64, guest),
    source: unpackKernelSource(),
  };
}

const PARTS = { armhf: () => buildRig(ARMHF), arm64: () => buildRig(ARM64), link: buildLinkChecks };

try {
  const [wanted] = process.argv.slice(2);
  const chosen = Object.entries(PARTS).filter(([name]) => name === (wanted ?? name));
  if (chosen.length === 0) throw new Error(`It has no part "${wanted ?? ''}".`);
  installHostPackages();
  for (const [, build] of chosen) console.log(JSON.stringify(build()));
} catch (error) {
  console.error(
    `The kernel rig could not be built. ${error instanceof Error ? error.message : String(error)}`,
  );
  process.exitCode = 1;
}
