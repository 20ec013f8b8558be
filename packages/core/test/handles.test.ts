import { DriverSet, inject, injectable, Need } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail } from '../../../test/support/bench.js';
import { chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';

const onBus = (bus, name, reg, from) =>
  `&${bus} { ${name}@${reg} { compatible = "fake,panel"; reg = <${reg}>; spi-max-frequency = <1000>; port { ${name}_in: endpoint {}; }; }; }; ${link(from, `${name}_in`)}`;

/** Lights one panel, and gives the test its handles. */
async function handlesOf(source, needs) {
  const all = [];
  const bench = openFakes(source, { needs, define: (handles) => (all.push(handles), {}) });
  await bench.board.up();
  bench.trace.length = 0;
  return { ...bench, ...all.at(-1), all };
}

test('a decorated class gets the handles of its own node', async () => {
  const seen = [];
  @injectable()
  class Panel {
    constructor(
      @inject(Need.node) node,
      @inject(Need.optionalGpio('reset')) reset,
      @inject(Need.compatible) compatible,
    ) {
      seen.push([node.path, reset.present, compatible]);
    }
    modes = () => [VGA];
  }
  const source =
    chainSource(1, () => 'reset-gpios = <&gpio 0 0>;') +
    chainSource(1, () => '', { from: 'dsi_out', prefix: 'f' });
  await openBench(source, { drivers: new DriverSet([panelPackage(Panel)]) }).board.up();
  expect(seen).toEqual([
    ['/e0', true, 'fake,panel'],
    ['/f0', false, 'fake,panel'],
  ]);
});

test.each([
  [
    'a parameter without a token',
    class {
      constructor(spi) {
        this.spi = spi;
      }
    },
    'bad-driver',
  ],
  [
    'an unknown need',
    class {
      static needs = { x: 'uart' };
    },
    'bad-driver',
  ],
  ['an export that is no class', 42, 'bad-driver'],
  [
    'a required line that the node lacks',
    class {
      static needs = { x: 'gpio:reset' };
    },
    'missing-property',
  ],
])('%s is diagnosed', async (_, Driver, code) => {
  const { board } = openBench(chainSource(1), { drivers: new DriverSet([panelPackage(Driver)]) });
  await board.up();
  expect(board.outputs[0]).toMatchObject({
    state: 'failed',
    problems: [{ code, node: '/e0', file: 'bench.dts' }],
  });
});

test('the word size may change within one chip select', async () => {
  const { spi, trace } = await handlesOf(onBus('spi', 'a', 0, 'soc_out'), { spi: 'spi' });
  spi.configure({ mode: 3 });
  expect(
    await spi.transfer([
      { bits: 9, write: [0x1ff] },
      { bits: 32, readLength: 2 },
    ]),
  ).toEqual([[0, 0]]);
  expect(trace).toMatchObject([
    {
      op: 'spi',
      mode: 3,
      parts: [
        { bits: 9, write: [0x1ff] },
        { bits: 32, read: [0, 0] },
      ],
    },
  ]);
});

test.each([
  [7, [0]],
  [33, [0]],
  [9, [0x200]],
  [8, [-1]],
  [8, [0.5]],
])('SPI words of %i bits, %o, reach no wire', async (bits, words) => {
  const { spi, trace } = await handlesOf(onBus('spi', 'a', 0, 'soc_out'), { spi: 'spi' });
  await expect(spi.write(bits, words)).rejects.toMatchObject({ code: 'bad-driver-call' });
  expect(trace).toEqual([]);
});

test('two devices on one SPI bus take turns', async () => {
  const { all, trace } = await handlesOf(onBus('spi', 'a', 0, 'soc_out') + onBus('spi', 'b', 1, 'dsi_out'), {
    spi: 'spi',
  });
  await Promise.all(all.map(({ spi }) => spi.write(8, [1])));
  // Eight bits at 1 kHz.
  expect(trace[1].t - trace[0].t).toBe(8000);
});

test('nobody gets between the transfers of an exclusive section', async () => {
  const { all, trace, host } = await handlesOf(
    onBus('i2c', 'a', 1, 'soc_out') + onBus('i2c', 'b', 2, 'dsi_out'),
    { i2c: 'i2c' },
  );
  const [a, b] = all.map(({ i2c }) => i2c).sort((x, y) => x.address - y.address);
  await Promise.all([
    a.bus.exclusive(async (bus) => {
      await bus.transfer([{ address: 1, write: [1] }]);
      await host.clock.delayUs(5000);
      await bus.transfer([{ address: 1, write: [2] }]);
    }),
    b.read([3], 1),
  ]);
  expect(trace).toMatchObject([
    { addr: 1, write: [1] },
    { addr: 1, write: [2] },
    { addr: 2, write: [3], read: [0] },
  ]);
});

test('a transfer that nobody acknowledges is traced as such', async () => {
  const { i2c, trace } = await handlesOf(onBus('i2c', 'a', 1, 'soc_out'), { i2c: 'i2c' });
  await expect(
    i2c.bus.transfer([
      { address: 9, write: [0] },
      { address: 9, readLength: 1 },
    ]),
  ).rejects.toMatchObject({ code: 'i2c-nak' });
  expect(trace).toMatchObject([{ op: 'i2c', addr: 9, write: [0], nak: true }]);
});

test('a line behind a delay node waits for its physical edge', async () => {
  const delay =
    '/ { rc: rc { compatible = "gpio-delay"; gpio-controller; #gpio-cells = <3>; gpios = <&gpio 9 1>; }; };';
  const { line, trace } = await handlesOf(delay + chainSource(1, () => 'x-gpios = <&rc 0 130 20>;'), {
    line: 'gpio:x',
  });
  await line.output(0);
  await line.set(1);
  expect(trace.map(({ value, us }) => us ?? value)).toEqual([0, 130, 1, 20]);
});

test('a release by a consumer that holds nothing is an error and changes nothing', async () => {
  const bench = await handlesOf(rail('a', 0) + chainSource(1, () => 'vcc-supply = <&a>;'), {
    vcc: 'supply:vcc',
  });
  await expect(bench.vcc.disable()).rejects.toMatchObject({ code: 'unbalanced-supply' });
  expect(bench.trace).toEqual([]);
  await expectCleanClose(bench);
});

test('DSI messages get the packet type of their length', async () => {
  const { dsi, trace } = await handlesOf(
    chainSource(1, () => '', { from: 'dsi_out' }),
    { dsi: 'dsi' },
  );
  await expect(dsi.dcsWrite(0x11)).rejects.toMatchObject({ code: 'bad-driver-call' });
  await dsi.attach({ lanes: 2, format: 'RGB888', flags: ['video'] });
  for (const bytes of [[1], [1, 2], [1, 2, 3]]) await dsi.dcsWrite(...bytes);
  for (const bytes of [[], [1], [1, 2], [1, 2, 3]]) await dsi.genericWrite(...bytes);
  await dsi.dcsRead(0x0a, 1);
  await dsi.genericRead([1, 2], 1);
  await expect(dsi.genericRead([1, 2, 3], 1)).rejects.toMatchObject({ code: 'bad-driver-call' });
  expect(trace.map(({ type }) => type)).toEqual([0x05, 0x15, 0x39, 0x03, 0x13, 0x23, 0x29, 0x06, 0x24]);
});

test('every handle of a removed driver fails with "gone"', async () => {
  const needs = { i2c: 'i2c', line: 'gpio?:x', vcc: 'supply:vcc', clock: 'clock', light: 'backlight' };
  const { board, i2c, line, vcc, clock, light, trace } = await handlesOf(
    onBus('i2c', 'a', 1, 'soc_out'),
    needs,
  );
  const device = board.device('/soc/i2c@5000/a@1');
  await board.unbind(device.node);
  trace.length = 0;
  for (const use of [
    () => i2c.write([0]),
    () => line.set(1),
    () => vcc.enable(),
    () => clock.delayUs(1),
    () => light.enable(),
    () => device.get('x'),
  ]) {
    await expect(use()).rejects.toMatchObject({ code: 'gone' });
  }
  expect(trace).toEqual([]);
});
