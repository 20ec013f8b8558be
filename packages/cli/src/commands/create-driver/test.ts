import type { Chip } from './chip.js';
import { lines } from './text.js';

const CONFORMANCE = `import { test } from 'node:test';
import { testDriver } from '@firstlight/host-sim/check';

// The checks of \`firstlight check-driver\`, one test each. The \`test\` of vitest works here too.
testDriver(test, new URL('..', import.meta.url));`;

const RECORD_TEST = `// This needs nothing installed. \`firstlight check-driver .\` does much more, against the chip's model.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import panel from '../index.js';

test("has the datasheet's refresh rate", () => {
  const [mode] = panel.modes;
  const htotal = mode.hactive + mode.hfrontPorch + mode.hsyncLen + mode.hbackPorch;
  const vtotal = mode.vactive + mode.vfrontPorch + mode.vsyncLen + mode.vbackPorch;
  assert.equal(Math.round((mode.clockKHz * 1000) / (htotal * vtotal)), 60);
});

test('keeps reset asserted while the supply comes and goes', () => {
  const powerSteps = (steps) => steps.filter((step) => step.on || step.off || step.pin === 'reset');
  assert.equal(panel.pins.reset.whenOff, 1);
  assert.deepEqual(powerSteps(panel.preEnable), [{ on: 'vdd' }, { pin: 'reset', level: 0 }]);
  assert.deepEqual(powerSteps(panel.postDisable), [{ pin: 'reset', level: 1 }, { off: 'vdd' }]);
});`;

const SET_UP_CALLS = {
  spi: 'spi.write 8,58,119',
  i2c: 'i2c.write 58,119',
  dsi: 'dsi.dcsWrite 58,119',
  gpio: undefined,
};

/** With nothing installed there is no simulator, so the handles are stand-ins that note each call. */
function sequenceTest({ bus }: Chip): string {
  const setUp = SET_UP_CALLS[bus];
  const calls = [
    'vdd.enable',
    'clock.delayMs 10',
    'reset.set 0',
    'clock.delayMs 5',
    ...(setUp ? [setUp] : []),
  ];
  return lines(
    `// This needs nothing installed. \`firstlight check-driver .\` does much more, against the chip's model.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import Driver from '../index.js';

/** The driver, with handles that note each call. The call that reads like \`failing\` throws. */
function driverWithNotes(failing) {
  const calls = [];
  const method = (handle, name) => async (...values) => {
    const call = \`\${handle}.\${name} \${values}\`.trim();
    calls.push(call);
    if (call === failing) throw new Error('bus error');
  };
  const handleFor = (handle) => [handle, new Proxy({}, { get: (_, name) => method(handle, name) })];
  return { calls, driver: new Driver(Object.fromEntries(Object.keys(Driver.needs).map(handleFor))) };
}

test("powers up in the datasheet's order", async () => {
  const { calls, driver } = driverWithNotes();
  await driver.preEnable();
  assert.deepEqual(calls, [`,
    ...calls.map((call) => `    '${call}',`),
    `  ]);
});

test('undoes a power-up that fails', async () => {
  const { calls, driver } = driverWithNotes('reset.set 0');
  await assert.rejects(driver.preEnable(), /bus error/);
  assert.deepEqual(calls.slice(-2), ['reset.set 1', 'vdd.disable']);
});`,
  );
}

export function testSource(chip: Chip): string {
  if (chip.isTypeScript) return CONFORMANCE;
  return chip.isRecord ? RECORD_TEST : sequenceTest(chip);
}
