import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { DriverSet, readDeviceTree } from '@firstlight/core';
import { checkDriver } from '@firstlight/host-sim/check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { projectRoot } from '../../../test/support/command.js';
import { isLongRun } from '../../../test/support/long.js';
import { ENABLE, UNDO } from './mistakes.js';
import { errorsIn, writeSample } from './sample-driver.js';

const isolate = true;

test('a report from another thread is the same, with its places in the board', async () => {
  const folder = writeSample([['delayMs(10)', 'delayMs(1)']]);
  const options = { board: readDeviceTree(join(folder, 'example.dts')), drivers: new DriverSet([]) };
  const report = await checkDriver(folder, { ...options, isolate });
  expect(report.checks[1].findings).toMatchObject([
    { code: 'short-delay', file: join(folder, 'example.dts') },
  ]);
  expect(report).toEqual(await checkDriver(folder, options));
});

test('an exit is a failure at its line, and what the driver prints goes to standard error', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  expect(
    await errorsIn(writeSample([[UNDO, `console.log('bye'); process.exit(0); ${UNDO}`]]), { isolate }),
  ).toMatchObject([
    {
      code: 'early-exit',
      message: expect.stringMatching(/^when .* fails, the process is ended, with status 0/),
      source: expect.stringContaining('process.exit(0)'),
    },
  ]);
  expect(write).toHaveBeenCalledWith('bye\n');
});

test("an exit fails a driver's own tests too", () => {
  const folder = writeSample([[ENABLE, 'process.exit(0);']]);
  const script = `import('@firstlight/host-sim/check').then((check) => check.checkDriver(process.argv[1]))`;
  const cwd = join(projectRoot, 'packages/host-sim');
  const { status, stderr } = spawnSync(process.execPath, ['-e', script, folder], { cwd, encoding: 'utf8' });
  expect([status, stderr]).toEqual([1, expect.stringContaining('[early-exit]')]);
});

// Each takes five seconds of processor time.
test.runIf(isLongRun).each(['for (;;);', 'for (;;) await null;'])(
  '"%s" is a failure, and no hang',
  async (loop) => {
    const errors = await errorsIn(writeSample([[ENABLE, loop]]), { isolate });
    expect(errors).toMatchObject([{ check: 'waits', code: 'busy-loop' }]);
    // Between two microtasks no code of the driver is on the stack.
    if (!loop.includes('await')) expect(errors[0].source).toContain(loop);
  },
);
