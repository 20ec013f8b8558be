import { parseDts } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { missingProperty } from '../src/kit/properties.js';
import { closestName } from '../src/text/suggest.js';
import { fakePackage, installed } from './topology-boards.js';
import { allProblems, changed } from './diagnose-board.js';

describe('did you mean', () => {
  const messageFor = (compatible: string) =>
    changed(`&encoder { compatible = ${compatible}; };`).outputs[0].problems[0].message;

  it.each([
    ['ti,tpf410', 'ti,tfp410'],
    ['TI,TFP410', 'ti,tfp410'],
    ['tfp410', 'ti,tfp410'],
    ['texas,tfp410', 'ti,tfp410'],
    ['ti,tpd12s15', 'ti,tpd12s015'],
    ['sony,acx565akn', 'sony,acx565akm'],
    ['lvds_encoder', 'lvds-encoder'],
  ])('takes %s for %s', (written, meant) => {
    expect(messageFor(`"${written}"`)).toContain(`Did you mean "${meant}"?`);
  });

  it.each(['"ti,sn65dsi86"', '"sony,acx565akn", "other,controller"', '"other,chip"'])(
    'does not offer another part for %s',
    (compatible) => {
      expect(messageFor(compatible)).not.toContain('Did you mean');
    },
  );

  it.each([
    ['reset-gpois', 'reset-gpios'],
    ['rest-gpios', 'reset-gpios'],
    ['reset_gpio', 'reset-gpios'],
    ['vcc-suply', 'vcc-supply'],
    ['statsu', 'status'],
    ['reset-gpio', undefined],
    ['backlite', 'backlight'],
    ['test-point-gpios', undefined],
    ['constructor', undefined],
  ])("checks %s against the manifest's properties", (property, meant) => {
    const chip = fakePackage('chip', [
      { compatible: ['other,chip'], role: 'bridge', properties: ['reset-gpios', 'vcc-supply', 'backlight'] },
    ]);
    const value = property.endsWith('-supply') ? ' = <&rail>' : '';
    const { problems } = changed(
      `&encoder { compatible = "other,chip"; /delete-property/ powerdown-gpios; ${property}${value}; };`,
      installed(chip),
    ).outputs[0];
    expect(problems.map(({ message }) => message)).toEqual(
      meant ? [`Nothing reads "${property}". Did you mean "${meant}"?`] : [],
    );
  });

  it.each([
    ['vdd-supply = <&rail>;', ['unread-supply']],
    ['vcx-supply = <&rail>;', ['misspelt-property']],
    ['vdd-supply = <&rail>; vcc-supply = <&rail>;', []],
  ])('finds in "%s" of a chip with a vcc-supply %j', (supplies, codes) => {
    const chip = fakePackage('chip', [
      { compatible: ['other,chip'], role: 'bridge', properties: ['vcc-supply'] },
    ]);
    const [{ problems }] = changed(
      `&encoder { compatible = "other,chip"; ${supplies} };`,
      installed(chip),
    ).outputs;
    expect(problems.map(({ code }) => code)).toEqual(codes);
  });

  it.each([
    ['hactive', 'hactvie', 'Did you mean hactive where it says hactvie?'],
    ['hactive', 'vactive', 'Add hactive to the node.'],
    ['mode1-gpios', 'mode2-gpios', 'Add mode1-gpios to the node.'],
  ])('for a missing %s beside %s says "%s"', (missing, present, remedy) => {
    const { root } = parseDts(`/dts-v1/; / { ${present}; };`);
    expect(missingProperty(root, missing).diagnosis.remedy).toBe(remedy);
  });

  it('finds a misspelt remote-endpoint, and a misspelt "compatible"', () => {
    const messages = (change: string) =>
      allProblems(changed(change))
        .map(({ message }) => message)
        .join();
    expect(
      messages('&dvi_in { /delete-property/ remote-endpoint; remote_endpoint = <&encoder_out>; };'),
    ).toContain('Did you mean "remote-endpoint"?');
    expect(messages('&encoder { /delete-property/ compatible; compatable = "ti,tfp410"; };')).toContain(
      'Did you mean "compatible"?',
    );
  });

  it.each([
    ['inpsect', 'inspect'],
    ['INSPECT', 'inspect'],
    ['drivrs', 'drivers'],
    ['driver', 'driver'],
    ['pu', 'up'],
    ['ls', undefined],
    ['', undefined],
    ['x'.repeat(100_000), undefined],
  ])('closestName finds case %#', (name, meant) => {
    expect(closestName(name, ['up', 'inspect', 'drivers', 'driver'])).toBe(meant);
  });
});
