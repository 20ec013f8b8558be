// The module's source, as users and their kernels meet it.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { ARM64 } from '../../scripts/rig/architectures.js';
import { crossVariables, filesIn } from '../../scripts/rig/kernel.js';
import { dkms, LINK_SOURCE, TEST_MODULES } from '../../scripts/rig/link.js';
import { run } from '../../scripts/rig/steps.js';
import { buildRig } from './support/image.js';

let rig;

beforeAll(() => {
  rig = buildRig('link');
});

function outcomeOf(program, args) {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8' });
  return { status, output: `${stdout}${stderr}` };
}

it("the source passes the kernel's checkpatch, in its strict mode", () => {
  // A module outside the tree has to tell versions apart, and cannot rename DRM's constants.
  const options = ['--no-tree', '--strict', '--quiet', '--ignore', 'LINUX_VERSION_CODE,CAMELCASE', '--file'];
  const files = [LINK_SOURCE, TEST_MODULES].flatMap((folder) => [
    ...filesIn(folder, '.c'),
    ...filesIn(folder, '.h'),
  ]);
  const checkpatch = join(rig.source, 'scripts/checkpatch.pl');
  expect(outcomeOf('perl', [checkpatch, '--terse', '--no-summary', ...options, ...files])).toEqual({
    status: 0,
    output: '',
  });
});

it.each([
  ['oldest', /^6\.1\./],
  ['guest', /^6\.12\./],
  ['newest', /^(?:[7-9]|\d\d)\./],
])('it compiles and links without a warning for the %s kernel', (which, series) => {
  const { headers, release } = rig.kernels[which];
  const folder = mkdtempSync(join(tmpdir(), 'firstlight-link-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  cpSync(LINK_SOURCE, folder, { recursive: true });
  const variables = [...crossVariables(ARM64), `CC=${ARM64.triple}-gcc`, 'W=1', `M=${folder}`];
  expect(outcomeOf('make', ['-s', '-j2', '-C', headers, ...variables, 'modules'])).toEqual({
    status: 0,
    output: '',
  });
  expect(release).toMatch(series);
  expect(run('modinfo', ['-F', 'vermagic', join(folder, 'firstlight-link.ko')])).toContain(release);
});

it('DKMS has installed the module that the 64-bit guest runs, under its own version and protocol', () => {
  const trees = rig.dkmsTrees;
  const { release } = rig.kernels.guest;
  const file = join(trees, 'installtree', release, 'updates/dkms/firstlight-link.ko');
  const field = (name) => run('modinfo', ['-F', name, file]).trim();
  expect(dkms(trees, ['status'])).toBe(`firstlight-link/${field('version')}, ${release}, arm64: installed\n`);
  expect(readFileSync(join(LINK_SOURCE, 'firstlight-link.h'), 'utf8')).toContain(
    `#define FL_PROTOCOL ${field('protocol')}\n`,
  );
  expect(field('version').split('.')[0]).toBe(field('protocol'));
  expect(field('alias')).toContain('Cfirstlight,link');
});
