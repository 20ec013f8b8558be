import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DriverSet } from '@firstlight/core';
import { checkDriver } from '@firstlight/host-sim/check';
import { describe, expect, test } from 'vitest';
import { firstlight, scratchFolder, start } from '../../../test/support/command.js';
import { BUSES, describeChip, KINDS } from '../src/commands/create-driver/chip.js';
import { packageFiles } from '../src/commands/create-driver/package.js';
import { writeNewFolder } from '../src/commands/create-driver/write.js';

const COMBINATIONS = [...KINDS, 'panel class'].flatMap((form) => BUSES.map((bus) => [form, bus]));
const PANEL = ['--compatible', 'acme,px480', '--kind', 'panel', '--bus', 'spi', '--js'];

function generate(form, bus, compatible = 'acme,x1') {
  const folder = scratchFolder();
  const [kind, isClass] = form.split(' ');
  writeNewFolder(folder, packageFiles(describeChip({ compatible, kind, bus, js: true, class: !!isClass })));
  return folder;
}

function edit(file, from, to) {
  const text = readFileSync(file, 'utf8');
  expect(text).toContain(from);
  writeFileSync(file, text.replace(from, to));
}

const findingsIn = async (folder) =>
  (await checkDriver(folder, { drivers: new DriverSet([]) })).checks.flatMap(({ findings }) => findings);

// The TypeScript ones need an installation, and are in test/packaging.
describe.each(COMBINATIONS)('a JavaScript %s on %s', (kind, bus) => {
  test('imports nothing, and passes its test and every check', async () => {
    const folder = generate(kind, bus);
    for (const file of ['index.js', 'model.js'])
      expect(readFileSync(join(folder, file), 'utf8')).not.toMatch(/\b(import|require|orUndo|carryOn)\b/);
    expect(await findingsIn(folder)).toEqual([]);
    const output = execFileSync(process.execPath, ['--test', '--test-reporter=tap'], {
      cwd: folder,
      encoding: 'utf8',
    });
    expect(output).toContain('# pass 2');
  });

  test('has a model that notices a short delay', async () => {
    const folder = generate(kind, bus);
    edit(join(folder, 'index.js'), 'RESET_RECOVERY_MS = 5', 'RESET_RECOVERY_MS = 1');
    expect(await findingsIn(folder)).toContainEqual(expect.objectContaining({ code: 'short-delay' }));
  });
});

describe('create-driver', () => {
  test.each([
    [[], /^export default \{$/m],
    [['--class'], /^export default class /m],
  ])('with %j, writes a panel as %s', async (flags, form) => {
    const folder = scratchFolder();
    await firstlight('create-driver', folder, ...PANEL, ...flags);
    expect(readFileSync(join(folder, 'index.js'), 'utf8')).toMatch(form);
  });

  test.each([
    ['clockKHz: 33_260', 'clockKHz: 23_260'],
    ["{ pin: 'reset', level: 1 }, { off: 'vdd' }", "{ off: 'vdd' }, { pin: 'reset', level: 1 }"],
  ])('gives a record a test that notices a slip in %s', (from, to) => {
    const folder = generate('panel', 'spi');
    edit(join(folder, 'index.js'), from, to);
    expect(spawnSync(process.execPath, ['--test'], { cwd: folder }).status).toBe(1);
  });

  test.each(['3m,1.5+x_Y', 'spi,device', 'constructor,toString'])(
    'takes the compatible %s',
    async (compatible) => {
      expect(await findingsIn(generate('panel', 'spi', compatible))).toEqual([]);
    },
  );

  test('prints next steps that work, whatever the folder is called', async () => {
    const cwd = scratchFolder();
    const name = "-my $(touch x) pänel's #1";
    const { status, json } = await start(['create-driver', ...PANEL, '--json', '--', name], { cwd }).ended;
    expect([status, json[0].package]).toEqual([0, 'firstlight-panel-acme-px480']);
    const command = new URL('../../../bin/firstlight.js', import.meta.url).pathname;
    const script = ['set -e', `firstlight() { node "$0" "$@"; }`, ...json[0].next].join('\n');
    expect(execFileSync('sh', ['-c', script, command], { cwd, encoding: 'utf8' })).toMatch(
      /All checks passed.*800x480/s,
    );
    expect(readdirSync(cwd)).toEqual([name]);
  });

  test.each([
    [['--compatible', 'acme'], 'takes VENDOR,CHIP'],
    [['--compatible', 'a,b"; /include/ "x'], 'takes VENDOR,CHIP'],
    [['--compatible', 'a,b*/evil()'], 'takes VENDOR,CHIP'],
    [['--compatible', 'a,b\n'], 'takes VENDOR,CHIP'],
    [['--compatible', 'a,b', '--kind', 'pannel'], 'Did you mean panel?'],
    [['--compatible', 'a,b', '--kind', 'panel'], '--bus is missing'],
    [[], '--compatible is missing'],
  ])('refuses %j, and writes nothing', async (args, message) => {
    const folder = join(scratchFolder(), 'new');
    expect(await firstlight('create-driver', folder, ...args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
    expect(existsSync(folder)).toBe(false);
  });

  test('overwrites nothing', async () => {
    const folder = scratchFolder();
    const file = join(folder, 'README.md');
    writeFileSync(file, 'mine');
    symlinkSync(join(folder, 'nowhere'), join(folder, 'link'));
    for (const target of [folder, file, join(file, 'below'), join(folder, 'link')])
      expect((await firstlight('create-driver', target, ...PANEL)).status).toBe(2);
    expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['README.md', 'link'], 'mine']);
  });

  test('fills a repository that is still empty', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, '.git'));
    expect((await firstlight('create-driver', folder, ...PANEL)).status).toBe(0);
    expect(readdirSync(folder)).toContain('index.js');
  });
});

describe('check-driver', () => {
  test('names the line of a mistake, and exits with 1', async () => {
    const folder = generate('panel class', 'i2c');
    edit(
      join(folder, 'index.js'),
      'this.send(PIXEL_FORMAT, RGB888)',
      'this.i2c.write([0x3a, 0x77]).catch(() => 0)',
    );
    const line =
      readFileSync(join(folder, 'index.js'), 'utf8')
        .split('\n')
        .findIndex((text) => text.includes('.catch(')) + 1;
    const { status, stdout } = await firstlight('check-driver', folder);
    expect(status).toBe(1);
    expect(stdout).toMatch(new RegExp(`FAIL  bus-errors.*swallowed-error.*index\\.js:${line}\\n`, 's'));
    const [{ passed, checks }] = (await firstlight('check-driver', folder, '--json')).json;
    expect(passed).toBe(false);
    expect(checks.find(({ name }) => name === 'bus-errors')).toMatchObject({
      status: 'failed',
      problems: [{ line }],
    });
  });

  test('ends although the driver leaves a timer and a failing promise behind', async () => {
    const folder = generate('bridge', 'gpio');
    const runaways = 'setInterval(() => 0, 1000); void Promise.reject(new Error("stray"));';
    edit(join(folder, 'index.js'), 'await this.vdd.enable();', `await this.vdd.enable(); ${runaways}`);
    const { status, stdout } = await firstlight('check-driver', folder);
    expect([status, stdout]).toEqual([1, expect.stringMatching(/nothing awaits fails: stray.*node-timer/s)]);
  });

  test('tries an update with the image that is given', async () => {
    const image = join(scratchFolder(), 'too-long.bin');
    writeFileSync(image, Buffer.alloc(70_000, 'ab01', 'hex'));
    const { status, stdout } = await firstlight(
      'check-driver',
      'packages/driver-lt7911exc',
      '--image',
      image,
    );
    expect([status, stdout]).toEqual([1, expect.stringContaining('70000 bytes')]);
  });

  test('takes another board', async () => {
    const args = ['check-driver', 'packages/driver-tpd12s015', '--board'];
    expect((await firstlight(...args, 'examples/handheld.dts')).status).toBe(0);
    expect(await firstlight(...args, 'examples/lvds-kiosk.dts')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('no node of the board matches'),
    });
  });

  test.each([
    [[], 'no DIR is given'],
    [['docs'], 'is not a driver package'],
    [['packages/driver-tfp410', '--board', 'none.dts'], 'none.dts'],
  ])('refuses %j', async (args, message) => {
    expect(await firstlight('check-driver', ...args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
