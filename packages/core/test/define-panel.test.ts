import { definePanel } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';

const horizontal = { hactive: 320, hfrontPorch: 10, hsyncLen: 10, hbackPorch: 20 };
const mode = { clockKHz: 6000, ...horizontal, vactive: 240, vfrontPorch: 4, vsyncLen: 2, vbackPorch: 2 };

const record = {
  modes: [mode, { ...mode, clockKHz: 7000 }],
  display: { widthMm: 70, heightMm: 52, busFormats: ['RGB666_1X18'], busFlags: ['de-high'] },
  bus: { type: 'spi', bits: 9, dataFlag: 0x100, mode: 3 },
  pins: { reset: { whenOff: 1 }, 'mode:1': { whenOff: 0, optional: true } },
  supplies: ['vdd', 'led'],
  preEnable: [{ on: 'vdd' }, { delayMs: 0.5 }, { pin: 'reset', level: 0 }, { write: [0x3a, 0x66] }],
  enable: [{ on: 'led' }, { pin: 'mode:1', level: 1 }, { write: [0x29] }],
  disable: [{ write: [0x28] }],
  postDisable: [{ write: [0x10] }, { delayMs: 5 }],
};

function open(exported, { parent = 'spi', more = '' } = {}) {
  const dts = `${rail('vdd', 0)} ${rail('led', 1)}
    / { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 5 0>; }; };
    &${parent} { panel@1 {
      compatible = "acme,panel"; reg = <1>; backlight = <&light>; vdd-supply = <&vdd>; led-supply = <&led>;
      reset-gpios = <&gpio 2 1>; mode-gpios = <0>, <&gpio 3 0>; ${more}
      port { panel_in: endpoint {}; };
    }; };
    ${link(parent === 'dsi' ? 'dsi_out' : 'soc_out', 'panel_in')}`;
  const device = { compatible: ['acme,panel'], role: 'panel', connectorType: 'DPI' };
  const bench = openBench(dts, { drivers: workspaceDrivers(fakePackage(device, exported)) });
  const inWords = ({ op, name, value, on, us, write, error }) =>
    [op, name, value ?? on ?? us, write?.map((word) => word.toString(16)).join(), error && 'failed']
      .filter((part) => part !== undefined)
      .join(' ');
  const steps = (phase) =>
    bench.trace.filter((event) => event.node.endsWith('panel@1') && event.phase === phase).map(inWords);
  return { ...bench, steps, output: bench.board.outputs[0] };
}

test.each([
  ['a class from definePanel', definePanel(record)],
  ['a bare record', JSON.parse(JSON.stringify(record))],
])('%s takes its steps, and puts back what they leave on', async (_, exported) => {
  const bench = open(exported, { more: 'rotation = <90>;' });
  await bench.board.up();
  expect(bench.output).toMatchObject({
    state: 'on',
    mode: { ...mode, preferred: true },
    busFormat: 'RGB666_1X18',
    busFlags: ['de-high'],
    display: { widthMm: 70, rotationDegrees: 90 },
  });
  await expectCleanClose(bench);
  expect(['probe', 'pre-enable', 'enable', 'disable', 'post-disable'].map(bench.steps)).toEqual([
    ['gpio reset 1', 'gpio mode 0'],
    ['supply vdd true', 'delay 500', 'gpio reset 0', 'spi 3a,166'],
    ['supply led true', 'gpio mode 1', 'spi 29', 'backlight true'],
    ['backlight false', 'spi 28', 'gpio mode 0', 'supply led false'],
    ['spi 10', 'delay 5000', 'gpio reset 1', 'supply vdd false'],
  ]);
  expect(bench.trace.find(({ op }) => op === 'spi').mode).toBe(3);
});

test('a record of nothing but a mode is a driver', async () => {
  const bench = open({ modes: [mode], backlight: false });
  await bench.board.up();
  expect(bench.output.state).toBe('on');
  expect(bench.steps('enable')).toEqual([]);
  await expectCleanClose(bench);
});

test('writes go out as I2C writes', async () => {
  const bench = open({ ...record, bus: { type: 'i2c' } }, { parent: 'i2c' });
  await bench.board.up();
  expect(bench.steps('pre-enable').at(-1)).toBe('i2c 3a,66');
  await expectCleanClose(bench);
});

test('writes go out as DCS commands or generic packets', async () => {
  const bus = { type: 'dsi', lanes: 2, format: 'RGB888', flags: ['video'] };
  const preEnable = [{ write: [0x11] }, { write: [1, 2, 3] }, { genericWrite: [0xb0, 4] }];
  const bench = open({ modes: [mode], bus, preEnable }, { parent: 'dsi' });
  await bench.board.up();
  expect(bench.trace.filter(({ op }) => op === 'dsi').map(({ type }) => type)).toEqual([0x05, 0x39, 0x23]);
  await expectCleanClose(bench);
});

describe('a failure', () => {
  test('on the way up is rolled back with no further command', async () => {
    const bench = open(record);
    bench.host.injectFault(({ kind }) => kind === 'spi');
    await bench.board.up();
    expect(bench.output).toMatchObject({ state: 'failed', problems: [{ code: 'bus-error' }] });
    expect(bench.steps('pre-enable').slice(3)).toEqual([
      'spi 3a,166 failed',
      'delay 5000',
      'gpio reset 1',
      'supply vdd false',
    ]);
    await expectCleanClose(bench);
  });

  test('on the way down stops nothing, and reaches the caller', async () => {
    const bench = open(record);
    await bench.board.up();
    bench.host.injectFault(({ kind }) => kind === 'spi');
    await expect(bench.output.off()).rejects.toMatchObject({ code: 'bus-error' });
    expect(bench.steps('post-disable')).toEqual([
      'spi 10 failed',
      'delay 5000',
      'gpio reset 1',
      'supply vdd false',
    ]);
    await expectCleanClose(bench);
  });

  test('of any one operation leaves nothing on, and the panel lights again', async () => {
    let failed = 0;
    for (let isHit = true; isHit; failed++) {
      const bench = open(record);
      isHit = false;
      const mend = bench.host.injectFault(({ serial }) => serial === failed && (isHit = true));
      await bench.board.up();
      await bench.output.off().catch(() => undefined);
      mend();
      await bench.output.on();
      expect(bench.output.state).toBe('on');
      await expectCleanClose(bench);
    }
    expect(failed).toBeGreaterThan(20);
  });
});

describe('a malformed record', () => {
  test.each([
    [{ modes: [] }, 'panel.modes must be a list with at least one entry'],
    [{ modes: [{ ...mode, vactive: undefined }] }, 'panel.modes[0].vactive must be a whole number'],
    [{ preenable: [] }, 'unknown key "preenable". Did you mean "preEnable"?'],
    [{ display: { busFlags: ['de-hi'] } }, 'panel.display.busFlags[0] must be one of'],
    [{ bus: { type: 'uart' } }, 'panel.bus.type must be one of i2c, dsi, spi'],
    [
      { bus: { type: 'spi', bits: 8, dataFlag: 0x100 } },
      'panel.bus.dataFlag must be a whole number from 0 to 255',
    ],
    [{ bus: undefined }, 'panel.preEnable[3] must have one of on, pin, delayMs here, but has write'],
    [{ pins: { reset: 1 } }, 'panel.pins.reset must be an object'],
    [{ supplies: ['vdd', 'led', 'avdd'] }, 'must switch the supply avdd on once, but does so 0 times'],
    [{ disable: [{ off: 'vcc' }] }, 'panel.disable[0].off must be among the supplies: vdd, led'],
    [{ disable: [{ on: 'vdd' }] }, 'panel.disable[0] must have one of off,'],
    [{ disable: [{ pin: 'constructor', level: 1 }] }, 'panel.disable[0].pin must be among the pins'],
    [{ disable: [{ write: [0x200] }] }, 'panel.disable[0].write[0] must be a whole number from 0 to 511'],
    [{ disable: [{ write: [1], delayMs: 5 }] }, 'panel.disable[0] has an unknown key "delayMs"'],
    [{ disable: [() => undefined] }, 'panel.disable[0] must be an object, but is a function'],
    [{ disable: [{ delayMs: -1 }] }, 'panel.disable[0].delayMs must be a number of at least 0'],
  ])('is refused: %j', (change, message) => {
    expect(() => definePanel({ ...record, ...change })).toThrow(
      expect.objectContaining({ code: 'bad-driver', message: expect.stringContaining(message) }),
    );
  });

  test.each([
    [{ ...record, modes: 'vga' }, 'in fake-acme-panel, default.modes must be a list'],
    [null, 'in fake-acme-panel, default must be an object'],
    [undefined, 'has no driver class or panel record'],
  ])('as an export fails its output, and moves no pin', async (exported, message) => {
    const { board, output, trace } = open(exported);
    await board.up();
    expect(output.problems).toMatchObject([
      { code: 'bad-driver', message: expect.stringContaining(message) },
    ]);
    expect(trace).toEqual([]);
  });
});

test('refuses a rotation that is no right angle, and a missing pin', async () => {
  const tilted = open(record, { more: 'rotation = <45>;' });
  const pinless = open({ ...record, pins: { ...record.pins, standby: { whenOff: 1 } } });
  await Promise.all([tilted.board.up(), pinless.board.up()]);
  expect(tilted.output.problems[0].code).toBe('bad-property');
  expect(pinless.output.problems[0].code).toBe('missing-property');
});
