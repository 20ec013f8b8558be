import { parseDts } from '@firstlight/devicetree';
import { checkDriver } from '@firstlight/host-sim/check';
import { describe, expect, test } from 'vitest';
import { benchSource } from '../../../test/support/bench.js';
import {
  driversWithHooks,
  driversWithMistake,
  mistakes,
  workspaceDrivers,
} from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { isLongRun } from '../../../test/support/long.js';
import { ATNA, ATNA_ENABLE, light, LIGHT, panelSource, WXGA } from './boards.js';

const FIXED = 'boe,nv110wtm-n61';

/** What the model objects to while the output goes on, off and on again. */
async function objections(compatible, properties, drivers, options = {}) {
  const { output, board, host } = await light(compatible, properties, { drivers, ...options });
  await output.off();
  await output.on().catch(() => undefined);
  await board.close();
  return host.violations.map(({ code, message }) => `${code}: ${message}`).join('\n');
}

describe('the model notices', () => {
  const hurried = driversWithMistake('panel-edp', mistakes.shortDelay());

  test.each([
    [
      'edp-panel',
      LIGHT,
      ['the light came on after the video', 'the video ended after the light', 'power came back'],
    ],
    ['edp-panel', '', ['the light came on after the video', 'the video ended after the light']],
    [FIXED, LIGHT, ['the light came on after HPD']],
    [
      ATNA,
      ATNA_ENABLE,
      [
        'the light came on after power',
        'the video ended after the light',
        'the power went after enable',
        'power came back',
      ],
    ],
  ])('the short waits of %s with "%s"', async (compatible, properties, waits) => {
    const found = await objections(compatible, properties, hurried);
    for (const wait of waits) expect(found).toContain(`short-delay: ${wait}`);
  });

  test.each([
    ['supply', mistakes.skippedSupply('power')],
    ['enable line', mistakes.stuckGpio('enable', 0)],
  ])('a missing %s', async (_, mistake) => {
    const drivers = driversWithMistake('panel-edp', mistake);
    const properties = `${LIGHT} enable-gpios = <&gpio 1 0>;`;
    expect(await objections(FIXED, `${properties} no-hpd;`, drivers)).toMatch(
      /before the panel had started.*no-picture/s,
    );
    expect((await light('edp-panel', properties, { drivers })).codes()).toEqual(['panel-no-hpd']);
  });

  const nothing = { probe() {}, preEnable() {}, enable() {}, disable() {}, postDisable() {} };
  test.each([
    ['a driver that does nothing', FIXED, LIGHT, nothing, /no-picture/],
    ['an OLED that never emits', ATNA, ATNA_ENABLE, { enable() {} }, /no-picture/],
    [
      'an OLED that gets no power cycle',
      ATNA,
      ATNA_ENABLE,
      { postDisable() {} },
      /without a power cycle.*no-picture/s,
    ],
    [
      'a light that stays on',
      FIXED,
      LIGHT,
      { disable() {} },
      /video ended with the light on.*power went with the light on/s,
    ],
    ['a foreign mode', FIXED, LIGHT, { modes: () => [WXGA] }, /wrong-video/],
  ])('%s', async (_, compatible, properties, hooks, expected) => {
    expect(await objections(compatible, properties, driversWithHooks('panel-edp', hooks))).toMatch(expected);
  });
});

describe.each([
  ['edp-panel', `${LIGHT} enable-gpios = <&gpio 1 0>; hpd-gpios = <&gpio 2 0>;`],
  [FIXED, ''],
  [ATNA, ATNA_ENABLE],
])('%s with "%s"', (compatible, properties) => {
  const board = () => parseDts(benchSource(panelSource(compatible, properties)), { file: 'bench.dts' });

  test.runIf(isLongRun)('passes check-driver', async () => {
    const drivers = workspaceDrivers();
    const driver = drivers.packages.find(({ name }) => name === '@firstlight/panel-edp');
    const { checks } = await checkDriver(driver, { board: board(), drivers });
    expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
  });
});

test('it recovers from each fault', () =>
  expectRecoveryFromEachFault(() =>
    parseDts(benchSource(panelSource('edp-panel', `${LIGHT} enable-gpios = <&gpio 1 0>;`)), {
      file: 'bench.dts',
    }),
  ));
