import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findManifestFault } from '../packages/core/src/plan/loader/manifest.js';
import { workspacePackages } from '../scripts/workspace.js';
import { findingsIn, varied } from './support/cases.js';
import { projectRoot } from './support/command.js';

const CHIP = { compatible: ['other,chip'], role: 'bridge', bus: 'i2c', outputPorts: [2] } as const;

describe('a driver from outside', () => {
  const source = varied(
    'dual-link-unmarked',
    `&{/soc/i2c@5000/bridge@2c} { compatible = "other,chip"; standby-gpios = <&gpio 2 0>; bus-width = <24>; };
     &link_a { other,swing = <1>; };`,
  );

  it.each([
    [{}, []],
    [{ properties: [] }, []],
    [{ properties: ['vcc-supply', 'other,swing'] }, []],
    [{ properties: ['enable-gpios', 'standby-gpio'] }, []],
    [{ properties: ['enable-gpios'] }, ['unread-line']],
    [{ pins: { enable: {}, standby: {} }, properties: ['bus-width'] }, []],
    [{ pins: { enable: { active: 'low' } } }, ['misplaced-property', 'line-polarity', 'unread-line']],
    [{ addresses: [0x0f] }, ['impossible-address']],
    [{ lanes: { 0: [1, 2] } }, ['lane-count']],
    [{ dualLinkPorts: [2, 3] }, ['dual-link-unused']],
    [{ endpointProperties: { 0: ['bus-width'] } }, ['misplaced-property']],
    [{ replacedProperties: { 'bus-width': 'nothing' } }, ['other-binding']],
  ])('whose manifest has %j gets %j', (facts, codes) => {
    expect(findingsIn(source, { ...CHIP, ...facts }).map(({ code }) => code)).toEqual(codes);
  });

  it('that lists nothing is not failed by a foreign property', () => {
    const board = varied('foreign-gpio-property', '&panel { compatible = "other,glass"; };');
    expect(findingsIn(board, { compatible: ['other,glass'], role: 'panel' })).toMatchObject([
      { code: 'bad-reference', severity: 'warning' },
    ]);
  });

  it.each([
    [{ address: 44, pin: 'its own key' }, undefined],
    [{ addresses: [0x98] }, expect.stringContaining('addresses[0] must be a whole number from 0 to 127')],
    [
      { pins: { reset: { active: 0 } } },
      expect.stringContaining('pins.reset.active must be one of high, low'),
    ],
    [{ lanes: { input: [4] } }, expect.stringContaining('must be a port number')],
    [{ dualLinkPorts: [3] }, expect.stringContaining('two ports, or none')],
  ])('is judged for %j', (facts, fault) => {
    expect(findManifestFault({ api: 1, devices: [{ ...CHIP, ...facts }] })).toEqual(fault);
  });
});

describe('our own boards', () => {
  const examples = workspacePackages()
    .filter(({ json }) => json.firstlight)
    .map(({ folder }) => `packages/${folder}/example.dts`)
    .filter((file) => existsSync(join(projectRoot, file)));

  it('include an example for most drivers', () => expect(examples.length).toBeGreaterThanOrEqual(20));

  it.each([...examples, 'examples/handheld.dts', 'examples/addon/board.dts'])(
    '%s gives no finding',
    (file) => {
      const findings = findingsIn(readFileSync(join(projectRoot, file), 'utf8'));
      expect(findings.filter(({ code }) => code !== 'waiting-for-addon')).toEqual([]);
    },
  );
});
