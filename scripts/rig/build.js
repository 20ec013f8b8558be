// Usage: node scripts/rig/build.js [armhf | arm64]
// Builds the machines for `npm run test:kernel`, or finds them built, and prints a line of JSON for each: where its
// parts are.
import { join } from 'node:path';
import { ARCHITECTURES } from './architectures.js';
import { installHostPackages, unpackGuestPackages } from './debian.js';
import { buildInitramfs } from './initramfs.js';
import { buildLackedDrivers, unpackKernelSource } from './kernel.js';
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
    modules: buildLackedDrivers(architecture, kernel, source),
    programs: [],
  });
  const image = join(kernel.files, `boot/vmlinuz-${kernel.release}`);
  return { architecture: architecture.name, kernel: image, initramfs, source };
}

try {
  const [wanted] = process.argv.slice(2);
  const chosen = ARCHITECTURES.filter(({ name }) => name === (wanted ?? name));
  if (chosen.length === 0) throw new Error(`There is none for "${wanted ?? ''}".`);
  installHostPackages();
  for (const architecture of chosen) console.log(JSON.stringify(buildRig(architecture)));
} catch (error) {
  console.error(
    `The kernel rig could not be built. ${error instanceof Error ? error.message : String(error)}`,
  );
  process.exitCode = 1;
}
