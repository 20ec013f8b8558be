import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstlight, projectRoot, start, startUp } from '../../../test/support/command.js';
import { boardWithDriver } from './small-driver.js';

const once = (args, ...more) => firstlight('up', ...args, '--sim', '--once', ...more);
const hasScript = spawnSync('script', ['--version']).status === 0;

test('a supply that is left on while powering down is a warning, in every form of a run', async () => {
  const { args } = boardWithDriver('preEnable() { return this.vdd.enable(); }');
  const warning = /warning: .*\[unbalanced-supply\]/;
  expect(await once(args)).toMatchObject({ status: 0, stdout: expect.stringMatching(warning) });
  for (const run of [once(args, '--json'), firstlight('inspect', ...args, '--check', '--json')])
    expect((await run).json[0].problems).toMatchObject([{ code: 'unbalanced-supply', severity: 'warning' }]);
  expect(await (await startUp(args)).stop()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(warning),
  });
});

describe.each([
  ['a rejection that nothing awaits', "void Promise.reject(new Error('stray'));"],
  ['a rejection without a stack', "void Promise.reject('stray');"],
  ['a timer that throws', "setTimeout(() => { throw new Error('stray'); });"],
])('%s', (_, statement) => {
  test("costs that driver's output, and no other", async () => {
    const up = await startUp(boardWithDriver(`enable() { ${statement} }`).args);
    await up.said('HDMI-A-1  failed');
    expect((await up.ctl('status', '--json')).json[0].outputs).toMatchObject([
      { state: 'on' },
      { state: 'failed', problems: [{ node: '/level-shifter', message: expect.stringContaining('stray') }] },
    ]);
    expect((await up.stop()).status).toBe(1);
  });
});

test.each(['enable', 'remove'])(
  'a stray rejection in %s is not lost in a run that ends at once',
  async (hook) => {
    const { args } = boardWithDriver(`${hook}() { void Promise.reject(new Error('stray')); }`);
    for (const run of [once(args), firstlight('inspect', ...args, '--check')]) {
      const { status, stdout } = await run;
      expect([status, stdout]).toEqual([1, expect.stringMatching(/DPI-1 {2}on.*stray.*index\.js:4/s)]);
    }
  },
);

describe('process.exit in a hook', () => {
  const exiting = () => boardWithDriver('enable() { process.exit(0); }');

  test('fails that output, and the board is powered down in order', async () => {
    const { status, json } = await once(exiting().args, '--json');
    expect([status, json[0].violations]).toEqual([1, []]);
    expect(json[0].outputs).toMatchObject([
      { state: 'on' },
      { state: 'failed', problems: [{ code: 'early-exit' }] },
    ]);
  });

  test('fails check-driver', async () => {
    expect(await firstlight('check-driver', exiting().folder)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('[early-exit]'),
    });
  });
});

test("what a driver prints goes to standard error, and leaves the command's JSON whole", async () => {
  const { args, folder } = boardWithDriver(
    "enable() { console.log('one'); console.table([2]); process.stdout.write('three'); }",
  );
  for (const run of [once(args, '--json'), firstlight('check-driver', folder, '--json')]) {
    const { json, stderr } = await run;
    expect([json.length, stderr]).toEqual([1, expect.stringMatching(/one.*2.*three/s)]);
  }
});

describe('a timer that a driver leaves', () => {
  const leaving = () => boardWithDriver('enable() { setInterval(() => 0, 1000); }').args;

  test.runIf(hasScript)('does not hold the command at a terminal', () => {
    const [BOARD, , DRIVER] = leaving();
    const line = '"$NODE" "$COMMAND" up "$BOARD" --driver "$DRIVER" --sim --once';
    const COMMAND = join(projectRoot, 'bin/firstlight.js');
    const { status, stdout } = spawnSync('script', ['-qec', line, '/dev/null'], {
      env: { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, COMMAND, BOARD, DRIVER },
      encoding: 'utf8',
      timeout: 60_000,
    });
    expect([status, stdout]).toEqual([0, expect.stringContaining('2 of 2 outputs on')]);
  });

  test('does not hold it behind a slow reader, who still gets everything', async () => {
    const { args } = boardWithDriver(
      "enable() { setInterval(() => 0, 1000); process.stderr.write('x'.repeat(2e6)); }",
    );
    const { child, said, ended } = start(['up', ...args, '--sim', '--once']);
    child.stderr.pause();
    await said('outputs on');
    child.stderr.resume();
    const { status, stderr } = await ended;
    expect([status, stderr.length]).toEqual([0, 2e6]);
  });
});
