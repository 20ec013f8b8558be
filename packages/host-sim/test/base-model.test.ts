import { parseDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { benchSource, rail } from '../../../test/support/bench.js';
import { BaseModel, SimHost } from '../src/index.js';

const LINES = { vdd: 0, vio: 1, reset: 2, enable: 3 };
const WIRING = `vdd-supply = <&vdd>; vio-supply = <&vio>; reset-gpios = <&gpio 2 0>; enable-gpios = <&gpio 3 0>;
  clocks = <&osc>; clock-names = "ref";`;
const CHIP = { supplies: ['vdd', 'vio'], reset: { pin: 'reset', runsAt: 0 } };

/** The chip alone on a bench, with no driver. `play` takes "LINE=LEVEL", a wait in µs, "clock" and "i2c". */
async function mount(Model, wiring = WIRING) {
  const tree = parseDts(
    benchSource(`${rail('vdd', LINES.vdd)} ${rail('vio', LINES.vio)}
      / { osc: osc { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <1000>; }; };
      &i2c { chip@20 { reg = <0x20>; ${wiring} }; };`),
  );
  const node = tree.find('/soc/i2c@5000/chip@20');
  const host = new SimHost({ busTime: false });
  await host.adopt({
    node,
    compatible: 'acme,chip',
    package: { loadModel: async () => ({ default: Model }) },
  });
  const bus = await host.openI2c(node.parent);
  const lines = {};
  for (const [name, line] of Object.entries(LINES))
    lines[name] = await host.openGpio({ controller: tree.find('/soc/gpio@3000'), line, activeLow: false });
  const play = async (script) => {
    for (const step of script.split(' ')) {
      const [name, level] = step.split('=');
      if (level) await lines[name].output(Number(level));
      else if (name === 'clock') await host.kernelClock(tree.find('/osc')).enable();
      else if (name === 'i2c') await bus.transfer([{ address: 0x20, write: [0] }]).catch(() => undefined);
      else await host.clock.delayUs(Number(name));
    }
    return host.violations.map(({ code, message }) => `${code}: ${message}`);
  };
  return { host, bus, play, model: host.model(node.path) };
}

function modelWith(figures) {
  return class extends BaseModel {
    constructor(chip) {
      super(chip, { ...CHIP, ...figures });
      this.serveI2c({ write() {} });
    }

    // It does not call the base's, and is checked all the same.
    onChange() {}
  };
}

const ON = 'vdd=1 vio=1';
const ENABLE = { pin: 'enable', runsAt: 1 };
const PULSED = { needsReset: true, resetPulseUs: 50, reset: { ...CHIP.reset, undriven: 0 } };

describe('each figure lets the right sequence pass, and objects to the wrong one', () => {
  // prettier-ignore
  test.each([
    [{}, `reset=0 ${ON} i2c vdd=0`, 'vdd=1 reset=0 i2c', 'unpowered-traffic'],
    [{}, `${ON} reset=0 i2c`, `${ON} i2c`, 'traffic-in-reset'],
    [{ reset: ENABLE }, `${ON} enable=1 i2c`, `${ON} i2c`, 'traffic-in-reset: an I2C transfer came while enable was 0'],
    [{ powerLine: ENABLE }, `${ON} enable=1 reset=0 i2c`, `${ON} reset=0 i2c`, 'unpowered-traffic'],
    [{ clocks: ['ref'] }, `${ON} reset=0 clock i2c`, `${ON} reset=0 i2c`, 'unpowered-traffic'],
    [{ betweenSuppliesUs: 0 }, ON, 'vio=1 vdd=1', 'wrong-order: vio came before vdd'],
    [{ betweenSuppliesUs: 50 }, 'vdd=1 50 vio=1', 'vdd=1 49 vio=1', 'short-delay: vio came after vdd'],
    [{ powerToReleaseUs: 0 }, `${ON} reset=0`, 'vdd=1 reset=0', 'wrong-order: reset was released without'],
    [{ powerToReleaseUs: 0 }, `${ON} reset=0 vdd=0`, `${ON} reset=0 vdd=0 vdd=1`, 'wrong-order: power came after'],
    [{ powerToReleaseUs: 50 }, `${ON} 50 reset=0`, 'vdd=1 9 vio=1 49 reset=0', 'short-delay'],
    [{ resetPulseUs: 50 }, 'reset=0 reset=1 25 vdd=1 25 reset=0', 'reset=0 99 reset=1 49 reset=0', 'short-delay'],
    [PULSED, `${ON} reset=1 50 reset=0 i2c`, `reset=1 50 reset=0 ${ON} i2c`, 'wrong-order: the chip has not been reset'],
    [PULSED, `reset=1 ${ON} 50 reset=0 i2c`, `reset=1 99 ${ON} 49 reset=0`, 'short-delay'],
    [PULSED, `reset=1 reset=0`, `${ON} reset=1 50 reset=0 vdd=0 vdd=1 i2c`, 'wrong-order'],
    [{ startToListenUs: 50 }, `${ON} reset=0 50 i2c`, `${ON} 99 reset=0 49 i2c`, 'short-delay'],
    [{ startToListenUs: 50 }, `reset=0 ${ON} 50 i2c`, `reset=0 99 ${ON} 49 i2c`, 'short-delay'],
    [{ startToListenUs: 50, clocks: ['ref'] }, `${ON} reset=0 clock 50 i2c`, `${ON} reset=0 99 clock i2c`, 'short-delay'],
    [{ resetToPowerOffUs: 0 }, `${ON} reset=0 reset=1 vio=0`, `${ON} reset=0 vio=0`, 'wrong-order: power went before'],
    [{ resetToPowerOffUs: 50 }, `${ON} reset=0 reset=1 50 vio=0`, `${ON} reset=0 reset=1 49 vio=0`, 'short-delay'],
    [{ powerOffUs: 50 }, `${ON} vdd=0 50 vdd=1`, `${ON} 99 vdd=0 49 vdd=1`, 'short-delay: power came back'],
  ])('%j: "%s", and not "%s"', async (figures, right, wrong, violation) => {
    expect(await (await mount(modelWith(figures))).play(right)).toEqual([]);
    expect(await (await mount(modelWith(figures))).play(wrong)).toEqual([expect.stringContaining(violation)]);
  });
});

test('a driver is not blamed for a reset that the board does not wire, or for supplies on one switch', async () => {
  const figures = { ...PULSED, powerToReleaseUs: 50, resetToPowerOffUs: 50, betweenSuppliesUs: 50 };
  const { play } = await mount(modelWith(figures), 'vdd-supply = <&vdd>; vio-supply = <&vdd>;');
  expect(await play('vdd=1 i2c vdd=0')).toEqual([]);
});

test('it is told of its first state, and of each start and stop once', async () => {
  const { play, model } = await mount(
    class extends modelWith({}) {
      events = [];
      onStart = () => this.events.push('start');
      onStop = () => this.events.push('stop');
    },
  );
  const video = { mode: {} };
  expect(model.output(video)).toBeUndefined();
  await play(`${ON} reset=0 reset=1 vdd=0 vdd=1 reset=0`);
  expect(model.events).toEqual(['stop', 'start', 'stop', 'start']);
  expect(model.output(video)).toBe(video);
});

test('registers count up, wrap round and stay at a FIFO, at an address that may move', async () => {
  const written = [];
  let address = 0x30;
  const { bus, host } = await mount(
    class extends BaseModel {
      constructor(chip) {
        super(chip);
        const port = { read: (register) => register & 0xff, write: (...access) => written.push(access) };
        this.serveRegisters({ ...port, isFifo: (register) => register === 1 });
        this.serveRegisters({ ...port, address: () => address, numberBytes: 2 });
      }
    },
  );
  const [bytes] = await bus.transfer([
    { address: 0x20, write: [0xfe] },
    { address: 0x20, readLength: 5 },
  ]);
  expect([...bytes]).toEqual([0xfe, 0xff, 0, 1, 1]);
  address = 0x31;
  await expect(bus.transfer([{ address: 0x30, write: [0, 0] }])).rejects.toMatchObject({ code: 'i2c-nak' });
  await bus.transfer([{ address, write: [0x12, 0xff, 7, 8] }]);
  expect(written.flat()).toEqual([0x12ff, 7, 0x1300, 8]);
  await bus.transfer([{ address, write: [0x12] }]);
  expect(host.violations).toMatchObject([{ code: 'bad-frame' }]);
});

test.each([
  [{ resetPulseMs: 5 }, '"resetPulseMs" is no figure'],
  [{ resetPulseUs: '5' }, 'a number of microseconds'],
  [{ supplies: 'vdd' }, 'a list of names'],
  [{ reset: 'reset' }, 'runsAt'],
  [{ reset: { ...CHIP.reset, undrivn: 0 } }, 'undriven'],
  [{ reset: undefined, powerToReleaseUs: 0 }, 'needs "reset"'],
])('a slip in the figures is refused: %j', async (figures, message) => {
  await expect(mount(modelWith(figures))).rejects.toMatchObject({
    code: 'bad-model',
    message: expect.stringContaining(message),
  });
});

test('a package that imports nothing is handed the kit', async () => {
  const { play } = await mount(
    ({ BaseModel: Base }) =>
      class extends Base {
        constructor(chip) {
          super(chip, { ...CHIP, powerToReleaseUs: 0 });
        }
      },
  );
  expect(await play('reset=0')).toEqual(['wrong-order: reset was released without power']);
  await expect(mount(() => ({}))).rejects.toMatchObject({
    code: 'bad-model',
    message: expect.stringContaining('return a class'),
  });
});
