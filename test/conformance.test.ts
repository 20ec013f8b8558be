import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDts } from '@firstlight/devicetree';
import { checkDriver, testDriver } from '@firstlight/host-sim/check';
import { describe, expect, test, vi } from 'vitest';
import { firstlight, projectRoot, scratchFolder } from './support/command.js';
import { workspaceDrivers, workspacePackages } from './support/drivers.js';

// Outside a long run each driver meets a sample of its faults, and its firmware update none.
vi.mock('../packages/host-sim/src/conformance/trial/faults.js', async (original) => {
  const [real, { isLongRun, sweep }] = [await original(), await import('./support/long.js')];
  const sample = (faults) => sweep(faults.length, 4).map((index) => faults[index]);
  return isLongRun
    ? real
    : { ...real, faultsFor: (lives) => sample(real.faultsFor(lives)), updateFaultsFor: () => [] };
});

const packages = workspacePackages();
const drivers = workspaceDrivers();
const packageIn = (folder) => packages.find(({ name }) => name === `@firstlight/${folder}`);

/** The packages that a source file reaches, also through the files that it imports. */
function packagesImportedBy(file, seen = new Set()) {
  if (seen.has(file)) return [];
  seen.add(file);
  const specifiers = readFileSync(file, 'utf8').matchAll(/(?<!\.)(?:from|import|require)\s*\(?'([^']+)'/g);
  return [...specifiers].flatMap(([, specifier]) =>
    specifier.startsWith('.')
      ? packagesImportedBy(join(file, '..', specifier.replace(/\.js$/, '.ts')), seen)
      : specifier,
  );
}

describe.each(packages)('$name', (driver) => {
  testDriver(test, driver, { drivers });

  test("imports only core's public exports, and its model shares no file with it", () => {
    const source = join(driver.directory, 'src');
    const [ofDriver, ofModel] = [new Set(), new Set()];
    const imported = new Set(packagesImportedBy(join(source, 'index.ts'), ofDriver));
    // A set-up may be a file of the user's.
    expect([...imported].filter((name) => !/^node:(fs|path)$/.test(name))).toEqual(['@firstlight/core']);
    for (const name of packagesImportedBy(join(source, 'model.ts'), ofModel))
      expect(['@firstlight/core', '@firstlight/host-sim']).toContain(name);
    const own = readdirSync(source, { recursive: true }).filter((name) => name.endsWith('.ts'));
    expect([...ofDriver, ...ofModel].sort()).toEqual(own.map((name) => join(source, name)).sort());
  });
});

describe("the drivers that are not on their package's example", () => {
  const errorsOf = ({ checks }) => checks.filter(({ status }) => status !== 'passed');
  const exampleWith = (folder, ...replacements) => {
    const file = join(packageIn(folder).directory, 'example.dts');
    const source = replacements.reduce(
      (text, [from, to]) => {
        expect(text).toMatch(from);
        return text.replace(from, to);
      },
      readFileSync(file, 'utf8'),
    );
    return parseDts(source, { file });
  };

  test.each([
    ['driver-display-connector', ['"hdmi-connector";', '"dvi-connector"; digital;']],
    ['driver-display-connector', ['"hdmi-connector"', '"vga-connector"']],
    ['driver-display-connector', ['"hdmi-connector"', '"dp-connector"']],
    ['driver-display-connector', ['"hdmi-connector"', '"svideo-connector"']],
    ['panel-ili9806e', [/"ortustech,[^"]+"/, '"densitron,dmt028vghmcmi-1d"']],
  ])('%s with %j', async (folder, replacement) => {
    const board = exampleWith(folder, replacement);
    expect(errorsOf(await checkDriver(packageIn(folder), { board, drivers }))).toEqual([]);
  });

  test('panel-lvds', async () => {
    const wires = 'enable-gpios = <&gpio 20 0>; reset-gpios = <&gpio 21 1>;';
    const board = exampleWith('driver-sn65dsi83', ['"panel-lvds";', `"panel-lvds"; ${wires}`]);
    const { trials, checks } = await checkDriver(packageIn('panel-simple'), { board, drivers });
    expect(errorsOf({ checks })).toEqual([]);
    expect(trials).toBeGreaterThan(3);
  });

  test('the add-on connector and its EEPROM, with an add-on plugged in', async () => {
    const report = await checkDriver(packageIn('driver-addon-connector'), {
      board: join(projectRoot, 'examples/addon/board.dts'),
      models: { 'ge,sunh-addon-connector': { id: 23 } },
      drivers,
    });
    expect(report.checks.flatMap(({ findings }) => findings)).toEqual([]);
    expect(report.passed).toBe(true);
  });
});

test("the guide's record takes the place of a generated class, and passes", async () => {
  const guide = readFileSync(join(projectRoot, 'docs/writing-drivers.md'), 'utf8');
  const [, record] = /```js\n(export default \{.*?)```/s.exec(guide);
  const [, flags] = /firstlight create-driver px480 (.*)/.exec(guide);
  const folder = scratchFolder();
  await firstlight('create-driver', folder, ...flags.split(' '), '--js');
  writeFileSync(join(folder, 'index.js'), record);
  expect(await firstlight('check-driver', folder)).toMatchObject({
    status: 0,
    stdout: expect.not.stringContaining('warning'),
  });
});
