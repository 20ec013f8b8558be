import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstlight, start } from '../../../test/support/command.js';
import { boardWithDriver } from './small-driver.js';

const RUNS = [
  ['up', '--sim', '--once'],
  ['inspect', '--check'],
];

describe('log.debug', () => {
  const talking = () => boardWithDriver(String.raw`enable() { this.log.debug('id </script>\x1b[2J'); }`);

  test.each(RUNS)('is shown by %s only with --verbose, and stays text', async (...command) => {
    const { args } = talking();
    expect((await firstlight(...command, ...args)).stderr).toBe('');
    expect((await firstlight(...command, ...args, '--verbose')).stderr).toMatch(
      /^debug: [\d.]+ ms \/level-shifter enable: id <\/script>\\u001b\[2J\n$/,
    );
  });

  test('has a row in the report', async () => {
    const { args, folder } = talking();
    const report = join(folder, 'report.html');
    await firstlight(...RUNS[0], ...args, '--report', report);
    const { rows, channels } = JSON.parse(/id="data">(.*?)<\/script>/s.exec(readFileSync(report, 'utf8'))[1]);
    const logged = rows.filter(([, , , { op }]) => op === 'log');
    expect(logged.map(([, channel, phase, { message }]) => [channels[channel].node, phase, message])).toEqual(
      [['/level-shifter', 'enable', String.raw`id </script>\u001b[2J`]],
    );
  });
});

describe('a failure', () => {
  const slipping = () => boardWithDriver('enable() { this.nothing.here(); }');

  test("names the driver's line beside the node's, in text, JSON and the report", async () => {
    const { args, folder } = slipping();
    const [file, report] = [join(realpathSync(folder), 'index.js'), join(folder, 'report.html')];
    const { stdout } = await firstlight(...RUNS[0], ...args, '--report', report);
    expect(stdout).toMatch(/at: \/level-shifter, .*example\.dts:\d+\n +thrown at: .*index\.js:4\n/);
    expect(stdout).not.toContain('TypeError');
    expect(readFileSync(report, 'utf8')).toContain(`${file}:4`);
    const [problem] = (await firstlight(...RUNS[0], ...args, '--json')).json[0].outputs[1].problems;
    expect([problem.thrownAt, problem.stack]).toEqual([{ file, line: 4 }, undefined]);
  });

  test('has its stack with FIRSTLIGHT_DEBUG', async () => {
    const env = { ...process.env, FIRSTLIGHT_DEBUG: '1' };
    const { stdout } = await start([...RUNS[0], ...slipping().args], { env }).ended;
    expect(stdout).toMatch(/TypeError: .*\n +at .*enable .*index\.js:4:/);
  });

  test("names a model's line", async () => {
    const { args, folder } = boardWithDriver('');
    writeFileSync(
      join(folder, 'model.js'),
      'export default class {\n\n constructor() { this.nothing.here(); } }',
    );
    for (const run of [firstlight(...RUNS[0], ...args), firstlight('check-driver', folder)])
      expect((await run).stdout).toMatch(/model\.js:3\n/);
  });

  test('names the line of a syntax error', async () => {
    const { args, folder } = boardWithDriver('enable( { }');
    for (const run of [firstlight(...RUNS[0], ...args), firstlight('check-driver', folder)])
      expect((await run).stdout).toMatch(/index\.js:[45]\n/);
  });
});
