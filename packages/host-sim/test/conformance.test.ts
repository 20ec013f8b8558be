import { join } from 'node:path';
import { DriverSet } from '@firstlight/core';
import { checkDriver, testDriver } from '@firstlight/host-sim/check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { firstlight, projectRoot, scratchFolder } from '../../../test/support/command.js';
import { workspacePackages } from '../../../test/support/drivers.js';
import { faultsFor } from '../src/conformance/trial/faults.js';
import { ENABLE, MEMBERS, MISTAKES, SETUP, UNDO } from './mistakes.js';
import { errorsIn, writeSample } from './sample-driver.js';

const noOthers = { drivers: new DriverSet([]) };

vi.mock('../src/conformance/trial/faults.js', async (original) => {
  const real = await original();
  return { ...real, faultsFor: vi.fn(real.faultsFor) };
});

/** For a mistake that has to show with nothing going wrong, which saves some fifty trials. */
function withoutFaults() {
  faultsFor.mockReturnValue([]);
  onTestFinished(() => faultsFor.mockReset());
}

describe('a driver made wrong on purpose', () => {
  test.each(MISTAKES)('%s', async (_, edits, check, code, message, source) => {
    if (!['bus-errors', 'waits', 'rollback'].includes(check)) withoutFaults();
    expect(await errorsIn(writeSample(edits))).toContainEqual(
      expect.objectContaining({
        check,
        code,
        message: expect.stringContaining(message),
        source: expect.stringContaining(source),
      }),
    );
  });

  test('a delay that the model finds too short', async () => {
    expect(await errorsIn(writeSample([['delayMs(10)', 'delayMs(1)']]))).toMatchObject([
      { check: 'lights', code: 'short-delay', node: '/soc/i2c@5000/panel@20' },
    ]);
  });

  test('a control that talks to a chip without power', async () => {
    const control = `controls = { flip: { kind: 'switch', description: '', get: () => false, set: () => this.i2c.write([0x30, 0]) } };`;
    expect(await errorsIn(writeSample([[MEMBERS, control]]))).toMatchObject([
      { check: 'lights', code: 'i2c-nak', message: expect.stringContaining('controls.flip.set throws') },
    ]);
  });

  test('a modeValid that answers true', async () => {
    expect(await errorsIn(writeSample([[MEMBERS, 'modeValid() { return true; }']]))).toMatchObject([
      { check: 'lights', code: 'bad-driver' },
    ]);
  });

  test('a timer that throws is a finding of the command, and no crash', async () => {
    const driver = writeSample([[ENABLE, `${ENABLE} setTimeout(() => { throw new Error('late'); }, 1);`]]);
    const { status, stdout, stderr } = await firstlight('check-driver', driver);
    expect([status, stderr]).toEqual([1, '']);
    expect(stdout).toContain('work that nothing awaits fails: late');
  });

  test('a failure after which it never lights again', async () => {
    const edits = [
      [UNDO, `this.isBroken = true; ${UNDO}`],
      [ENABLE, `if (this.isBroken) throw new Error('broken'); ${ENABLE}`],
    ];
    expect(await errorsIn(writeSample(edits))).toMatchObject([
      { check: 'rollback', message: expect.stringContaining('is dark at the next try') },
    ]);
  });
});

describe('a manifest that disagrees with the code', () => {
  const pins = ['reset-gpios', 'enable-gpios', 'busy-gpios'];
  const lines = { reset: {}, enable: {}, busy: {} };
  const byCompatible = [
    ["log: 'log'", "log: 'log', name: 'compatible'"],
    ['tasks, log }) {', "tasks, log, name }) { if (name !== 'acme,sample') throw new Error('unknown');"],
  ];
  test.each([
    [{ export: 'Panel' }, [], 'no driver class or panel record as its "Panel" export'],
    [{ compatible: ['acme,other'] }, [], "no node of the board matches the manifest's acme,other"],
    [{ bus: 'spi' }, [], 'the driver needs i2c, but "bus" is "spi"'],
    [{ bus: undefined }, [], '"bus" is missing'],
    [{ properties: pins }, [], 'the driver reads vcc-supply, which "properties" lacks'],
    [{ properties: [...pins, 'vcc-supply', 'vdd-supply'] }, [], '"properties" has vdd-supply'],
    [{ provides: ['firmware'] }, [], 'the driver has no firmware'],
    [{}, [[MEMBERS, 'dsiHost = {};']], '"provides" lacks "dsi-host"'],
    [{}, [['modes()', 'mode()']], 'neither modes() nor readEdid()'],
    [
      { compatible: ['acme,sample', 'acme,sister'] },
      byCompatible,
      'for "acme,sister", the constructor throws',
    ],
    [{ pins: { reset: {}, enable: {} } }, [], 'needs the line "busy", which "pins" lacks'],
    [{ pins: { ...lines, wake: {} } }, [], '"pins" has "wake"'],
    [{ pins: { ...lines, busy: { count: 2 } } }, [], 'counts 2 of "busy", and the driver needs 1'],
    [{ pins: lines }, [["log: 'log'", "log: 'log', light: 'backlight'"]], 'reads backlight, which'],
    [{ bus: undefined, addresses: [0x20] }, [], 'it has "addresses"'],
    [{ lanes: { 5: [4] } }, [], '"lanes" names port 5'],
    [{ supplyMillivolts: { vdd: [3300] } }, [], '"supplyMillivolts" has "vdd"'],
    [{ role: 'pannel' }, [], 'Did you mean "panel"?'],
  ])('%j %j', async (device, edits, message) => {
    withoutFaults();
    expect(await errorsIn(writeSample(edits, device))).toContainEqual(
      expect.objectContaining({
        check: 'manifest',
        message: expect.stringContaining(message),
        file: expect.stringMatching(/package\.json$/),
      }),
    );
  });

  test.each([
    ['ili9806e', { lanes: { 0: [4] } }, 'attaches with 2 lanes'],
    ['nl8048hl11', { maxSpiHz: 9_999_999 }, 'allows 10000000 Hz on SPI'],
  ])('%s with %j', async (chip, facts, message) => {
    withoutFaults();
    const panel = workspacePackages().find(({ name }) => name.endsWith(chip));
    const devices = panel.manifest.devices.map((device) => ({ ...device, ...facts }));
    const { checks } = await checkDriver({ ...panel, manifest: { ...panel.manifest, devices } }, noOthers);
    expect(checks[0].findings).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining(message) }),
    );
  });

  test('a model under another name', async () => {
    withoutFaults();
    const errors = await errorsIn(writeSample([], {}, { 'model.js': 'export class Model {}' }));
    expect(errors[0].message).toContain('./model has no "default" export');
  });
});

describe('what is no mistake', () => {
  test.each([
    ['the sample as it is', []],
    [
      'a retry that throws in the end',
      [[SETUP, `await this.i2c.write([0x11, 0x02]).catch(() => this.i2c.write([0x11, 0x02]));`]],
    ],
    [
      'a failure that the user is warned of',
      [[SETUP, `await this.i2c.write([0x11, 0x02]).catch(() => this.log.warn('dim', 'no gamma'));`]],
    ],
    [
      'a watch that lasts until removal',
      [['await this.busy.input();', 'await this.busy.input(); this.busy.watch(() => 0);']],
    ],
    [
      'a wait that depends on the time',
      [
        [
          'await this.clock.delayMs(10);',
          'await this.clock.delayUs(this.clock.nowUs() < 5000 ? 20_000 : 10_000);',
        ],
      ],
    ],
    [
      'a wait for a file',
      [[ENABLE, `await (await import('node:fs/promises')).readFile(new URL(import.meta.url)); ${ENABLE}`]],
    ],
  ])('%s', async (_, edits) => {
    expect(await errorsIn(writeSample(edits))).toEqual([]);
  });
});

describe('the report', () => {
  test('says which checks could not run', async () => {
    const { checks } = await checkDriver(writeSample([[ENABLE, 'throw new Error("no");']]), noOthers);
    const statuses = Object.fromEntries(checks.map(({ name, status }) => [name, status]));
    expect(statuses).toMatchObject({ manifest: 'passed', lights: 'failed', rollback: 'not-run' });
  });

  test('names the package that another element of the board needs', async () => {
    const bridge = workspacePackages().find(({ name }) => name.endsWith('tfp410'));
    const { passed, checks } = await checkDriver(bridge, noOthers);
    expect(passed).toBe(false);
    expect(checks.flatMap(({ findings }) => findings)).toMatchObject([
      { code: 'driver-not-installed', remedy: 'npm install @firstlight/driver-display-connector' },
    ]);
  });

  test('warns of a package without a model', async () => {
    withoutFaults();
    const folder = writeSample([['await this.waitUntilReady();', '']], {}, { 'model.js': undefined });
    const { passed, checks } = await checkDriver(folder, noOthers);
    expect([passed, checks.flatMap(({ findings }) => findings)]).toMatchObject([
      true,
      [{ code: 'no-model' }],
    ]);
  });

  test('is refused for what cannot be read', async () => {
    await expect(checkDriver(scratchFolder())).rejects.toMatchObject({ code: 'not-a-driver' });
    const folder = writeSample([], {}, { 'example.dts': undefined });
    await expect(checkDriver(folder)).rejects.toMatchObject({ code: 'no-example-board' });
    const board = join(projectRoot, 'no-such.dts');
    await expect(checkDriver(folder, { board })).rejects.toThrow('no-such.dts');
  });

  test('becomes one test for each check, which fails with the place', async () => {
    const tests = [];
    const folder = writeSample([[SETUP, 'await this.i2c.write([0x11, 0x02]).catch(() => 0);']]);
    testDriver((name, _, run) => tests.push([name, run]), folder, noOthers);
    const outcomes = await Promise.all(
      tests.map(([name, run]) =>
        run().then(
          () => [],
          ({ message }) => [[name, message]],
        ),
      ),
    );
    expect(tests).toHaveLength(9);
    expect(outcomes.flat()).toEqual([
      ['it swallows no bus error', expect.stringMatching(/at: .*index\.js:29\n/)],
    ]);
  });
});
