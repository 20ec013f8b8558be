import { describe, expect, it } from 'vitest';
import { DriverSet } from '../src/plan/loader/drivers.js';
import { fakePackage, nodeWith } from './topology-boards.js';

describe('matching', () => {
  const claimant = (name: string, compatible = 'acme,chip') =>
    fakePackage(name, [{ compatible: [compatible], role: 'bridge' }]);
  const pinned = (packages, name: string, compatible = 'acme,chip') =>
    new DriverSet(packages, { pins: new Map([[compatible, name]]) });
  const chip = nodeWith('acme,chip');

  it('goes by the first compatible that anything claims, installed or not', () => {
    const drivers = new DriverSet([claimant('generic')]);
    expect(drivers.match(nodeWith('acme,new', 'acme,chip', 'ti,tfp410'))).toMatchObject({
      compatible: 'acme,chip',
      packageName: 'generic',
    });
    const {
      compatible,
      packageName,
      device,
      package: driver,
    } = drivers.match(nodeWith('ti,tfp410', 'acme,chip'));
    expect([compatible, packageName, device?.role, driver]).toEqual([
      'ti,tfp410',
      '@firstlight/driver-tfp410',
      'bridge',
      undefined,
    ]);
  });

  it('prefers an installed package to the catalogue', () => {
    expect(new DriverSet([claimant('theirs', 'ti,tfp410')]).match(nodeWith('ti,tfp410')).packageName).toBe(
      'theirs',
    );
  });

  it.each(['__proto__', 'constructor', 'chip', '../chip', 'node:fs', '@firstlight/driver-tfp410'])(
    'finds no package for the text %s',
    (text) => {
      const drivers = new DriverSet([claimant('chip')]);
      expect(drivers.match(nodeWith(text))).toMatchObject({ compatible: text, packageName: null });
      expect(drivers.explain(nodeWith(text))?.code).toBe('no-driver');
    },
  );

  it('leaves a conflict to the user, whatever the order', () => {
    const packages = [claimant('b'), claimant('a')];
    const problem = new DriverSet(packages).explain(chip);
    expect(problem).toMatchObject({ code: 'driver-conflict', message: '"acme,chip" is claimed by a and b.' });
    expect(problem?.remedy).toContain('--pin acme,chip=a');
    expect(new DriverSet(packages.toReversed()).explain(chip)).toEqual(problem);
    expect(new DriverSet(packages).match(chip).package).toBeUndefined();
    expect([pinned(packages, 'b').match(chip).package?.name, pinned(packages, 'b').explain(chip)]).toEqual([
      'b',
      undefined,
    ]);
  });

  it('never replaces a pin that cannot be met', () => {
    const packages = [claimant('driver-a'), claimant('other', 'ti,tfp410')];
    expect(pinned(packages, 'drivr-a').explain(chip)).toMatchObject({
      code: 'bad-pin',
      message: expect.stringContaining('Did you mean "driver-a"?'),
    });
    expect(pinned(packages, 'other').explain(chip)?.message).toContain('does not list that compatible');
    expect(
      pinned(packages, '@firstlight/driver-tfp410', 'ti,tfp410').explain(nodeWith('ti,tfp410'))?.code,
    ).toBe('driver-not-installed');
  });

  it('warns of a pin for a compatible that nothing claims', () => {
    expect(pinned([claimant('a')], 'a', 'acme,chp').problems).toMatchObject([
      { code: 'bad-pin', severity: 'warning', message: expect.stringContaining('Did you mean "acme,chip"?') },
    ]);
  });
});
