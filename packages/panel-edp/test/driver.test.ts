import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench } from '../../../test/support/bench.js';
import { expectExampleLights } from '../../../test/support/example.js';
import { ATNA, ATNA_ENABLE, edidOf, light, LIGHT, panelSource } from './boards.js';

const withEdid = (edid, more = {}) => ({ model: { dp: { edid, ...more } } });

test('the example lights', () =>
  expectExampleLights('panel-edp', {
    id: 'eDP-1',
    mode: { hactive: 1920 },
    display: { widthMm: 309, bitsPerColor: 8 },
  }));

describe('an edp-panel', () => {
  test('is powered once for its EDID and its picture', async () => {
    const { events, switchesMs, output } = await light('edp-panel', LIGHT);
    const reads = events('i2c').length;
    expect(switchesMs()).toHaveLength(1);
    await output.off().then(() => output.refresh());
    expect([switchesMs().length, events('i2c').length]).toEqual([2, reads]);
  });

  test.each([
    ['B116XAK01.0', 70_589],
    ['B116XAK01.0 ', 70_589],
    ['B116XAN04.0', 69_300],
    ['B116XAK01.01', 69_300],
  ])('AUO 0x405c named "%s" runs at %i kHz', async (name, clockKHz) => {
    const { output } = await light('edp-panel', LIGHT, withEdid(edidOf('AUO', 0x405c, { name })));
    expect(output).toMatchObject({ state: 'on', problems: [], modes: [{ clockKHz }] });
  });

  test.each([
    [0x0771, 8, 6],
    [0x0754, 10, 10],
    [0x0754, undefined, undefined],
  ])('BOE %i that claims %s bits has %s', async (product, claimed, bits) => {
    const { output } = await light(
      'edp-panel',
      LIGHT,
      withEdid(edidOf('BOE', product, { bitsPerColor: claimed })),
    );
    expect(output.display.bitsPerColor).toBe(bits);
  });

  test('that is not in the table gets a warning and long delays', async () => {
    const model = { dp: { edid: edidOf('XYZ', 7) }, delaysMs: { enable: 200, unprepare: 2000 } };
    const bench = await light('edp-panel', LIGHT, { model });
    await bench.output.off().then(() => bench.output.on());
    expect([bench.output.state, bench.codes()]).toEqual(['on', ['unknown-edp-panel']]);
    await expectCleanClose(bench);
  });

  test('without an EDID fails with that cause, without power, and is asked again', async () => {
    let isSilent = true;
    const bench = await light('edp-panel', LIGHT, {
      model: { dp: { fault: () => (isSilent ? 'none' : undefined) } },
    });
    expect([bench.output.state, bench.codes(), bench.switchesMs().length]).toEqual([
      'failed',
      ['panel-no-edid'],
      2,
    ]);
    isSilent = false;
    await bench.output.on();
    expect(bench.output.state).toBe('on');
    await expectCleanClose(bench);
  });

  test.each([
    ['edp-panel', '', { atRoot: true }, 'not-on-aux-bus'],
    ['edp-panel', 'hpd-absent-delay-ms = <200000>;', {}, 'bad-property'],
    ['lg,lp120up1', 'rotation = <45>;', {}, 'bad-property'],
  ])('%s with "%s" %j is refused before any power', async (compatible, properties, options, code) => {
    const { codes, switchesMs } = await light(compatible, properties, options);
    expect([codes(), switchesMs()]).toEqual([[code], []]);
  });
});

describe('the wait for HPD', () => {
  test.each([
    ['', {}, 90],
    ['hpd-gpios = <&gpio 2 1>;', { cannotWait: true }, 91],
    ['hpd-reliable-delay-ms = <120>;', {}, 120],
    ['no-hpd; hpd-gpios = <&gpio 2 0>;', {}, 200],
    ['no-hpd; hpd-absent-delay-ms = <150>;', {}, 150],
    ['no-hpd; hpd-absent-delay-ms = <150>; hpd-reliable-delay-ms = <250>;', {}, 250],
    ['', { cannotWait: true }, 200],
  ])('with "%s" %j takes %i ms', async (properties, options, ms) => {
    const { events, switchesMs, output } = await light('edp-panel', LIGHT + properties, {
      busTime: false,
      ...options,
    });
    expect([output.state, events('i2c')[0].t / 1000 - switchesMs()[0]]).toEqual(['on', ms]);
  });

  test('is tried five times, with 500 ms off between them', async () => {
    const properties = `${LIGHT} hpd-absent-delay-ms = <200>;`;
    const bench = await light('edp-panel', properties, { model: { dp: { failedStarts: 4 } } });
    expect([bench.output.state, bench.switchesMs().length]).toEqual(['on', 9]);
    await expectCleanClose(bench);
    const dead = await light('edp-panel', properties, { model: { dp: { failedStarts: 5 } } });
    expect([dead.codes(), dead.switchesMs().length]).toEqual([['panel-no-hpd'], 10]);
  });

  test.each([
    ['edp-panel', LIGHT, 3],
    ['lg,lp120up1', `${LIGHT} hpd-gpios = <&gpio 2 0>;`, 3],
    [ATNA, ATNA_ENABLE, 1],
  ])('of %s ends in time for a diagnosis, with the light off', async (compatible, properties, tries) => {
    const bench = await light(compatible, properties, { model: { dp: { hpdAfterUs: Infinity } } });
    expect([bench.codes(), bench.switchesMs().length, bench.events('backlight')]).toEqual([
      ['panel-no-hpd'],
      2 * tries,
      [],
    ]);
    await bench.output.on().catch(() => undefined);
    await expectCleanClose(bench);
  });
});

describe('panel-timing', () => {
  const timing = (hback, more) => `${LIGHT} panel-timing { clock-frequency = <266666667>;
    hactive = <2400>; hfront-porch = <48>; hsync-len = <32>; hback-porch = <${hback}>;
    vactive = <1600>; vfront-porch = <3>; vsync-len = <10>; vback-porch = <120>; ${more} };`;
  const LOW = 'hsync-active = <0>; vsync-active = <0>;';

  test.each([
    ['sharp,lq123p1jx31', 84, LOW, 266_666, []],
    ['sharp,lq123p1jx31', 85, LOW, 252_750, ['timing-ignored']],
    ['sharp,lq123p1jx31', 84, 'hsync-active = <0>; vsync-active = <1>;', 252_750, ['timing-ignored']],
    ['sharp,lq123p1jx31', 84, '', 252_750, ['timing-ignored']],
    ['lg,lp120up1', 84, LOW, 162_300, ['timing-ignored']],
  ])(
    'of %s with a back porch of %i and "%s" gives %i kHz',
    async (compatible, hback, more, clockKHz, codes) => {
      const bench = await light(compatible, timing(hback, more), { atRoot: true });
      expect([bench.output.state, bench.output.mode.clockKHz, bench.codes()]).toEqual([
        'on',
        clockKHz,
        codes,
      ]);
    },
  );
});

describe('a backlight over AUX', () => {
  const registers = ({ host }) =>
    [0x720, 0x721, 0x722, 0x723].map((address) => host.dpSink('eDP-1').peek(address));

  test.each([
    ['two bytes', {}, 2047, [1, 2, 0x07, 0xff]],
    ['one byte', { 0x702: 0x02, 0x724: 7 }, 127, [1, 2, 127, 0]],
    ['the level that it has', { 0x721: 2, 0x722: 1, 0x723: 2 }, 2047, [1, 2, 1, 2]],
    ['no switch', { 0x701: 0x01, 0x720: 0 }, 2047, [0, 2, 0x07, 0xff]],
    ['a level by pin', { 0x702: 0x01, 0x720: 0x04 }, undefined, [5, 0, 0, 0]],
    ['nothing', { 0x701: 0 }, undefined, [0, 0, 0, 0]],
  ])('with %s', async (_, dpcd, max, expected) => {
    const bench = await light('edp-panel', '', { model: { dp: { dpcd } } });
    expect([bench.codes(), bench.output.dimmer?.controls[0].max, registers(bench)]).toEqual([
      [],
      max,
      expected,
    ]);
    await expectCleanClose(bench);
  });

  test('keeps a level that is set in the dark for the next power-up', async () => {
    const bench = await light('lg,lp120up1', '');
    await bench.output.off();
    const accesses = bench.events('dpcd').length;
    await bench.output.dimmer.set('brightness', 300);
    expect(bench.events('dpcd')).toHaveLength(accesses);
    await bench.output.on();
    expect(registers(bench)).toEqual([1, 2, 0x01, 0x2c]);
  });

  test.each([0x700, 0x722])('that refuses DPCD %i costs a warning, until it works', async (refused) => {
    let isBroken = true;
    const fault = ({ address }) => (isBroken && address === refused ? 'nack' : undefined);
    const { output, codes } = await light('edp-panel', '', { model: { dp: { fault } } });
    expect([output.state, codes()]).toEqual(['on', ['aux-backlight-failed']]);
    isBroken = false;
    await output.off().then(() => output.on());
    expect([codes(), await output.dimmer.get('brightness')]).toEqual([[], 2047]);
  });
});

test('an ATNA panel that a boot loader had lit gets a power cycle before it emits', async () => {
  const bench = openBench(`${panelSource(ATNA, ATNA_ENABLE)} &vcc { regulator-boot-on; };`);
  const line = await bench.host.openGpio({
    controller: bench.board.tree.find('/soc/gpio@3000'),
    line: 1,
    activeLow: false,
  });
  await line.output(1).then(() => line.close());
  await bench.board.up();
  const switches = bench.trace.filter(({ op, node }) => op === 'supply' && node.endsWith('panel'));
  expect([bench.board.outputs[0].state, switches.map(({ on }) => on)]).toEqual(['on', [true, false, true]]);
});
