import { DriverSet, planBoard } from '@firstlight/core';
import { installLine } from '@firstlight/core/host';
import { parseDts } from '@firstlight/devicetree';
import { BaseModel } from '@firstlight/host-sim';
import { checkDriver } from '@firstlight/host-sim/check';
import { describe, expect, test } from 'vitest';
import { benchSource, expectCleanClose, openBench } from '../../../test/support/bench.js';
import { fakePackage } from '../../../test/support/drivers.js';
import { chainSource, VGA } from '../../../test/support/fakes.js';

const [LINES, SUPPLY, PWM] = [0, 1, 2];

const source = (reg = 0x20) => `&i2c { helper: helper@${reg.toString(16)} {
    compatible = "fake,helper"; reg = <${reg}>; gpio-controller; #gpio-cells = <2>; #pwm-cells = <2>; }; };
  / { io: io { compatible = "regulator-fixed"; gpio = <&helper 0 0>; enable-active-high; vin-supply = <&helper>; };
    light: light { compatible = "pwm-backlight"; pwms = <&helper 0 50000>; brightness-levels = <0 1>; default-brightness-level = <1>; }; };
  ${chainSource(1, () => 'vdd-supply = <&helper>; io-supply = <&io>; reset-gpios = <&helper 1 1>; ready-gpios = <&helper 2 0>; backlight = <&light>;')}`;

class HelperModel extends BaseModel {
  constructor(chip) {
    super(chip);
    const { lends } = chip;
    const [supply, pwm, lines] = [lends.supply(), lends.pwm(0), [0, 1, 2].map((line) => lends.line(line))];
    this.serveRegisters({
      read: () => lines[2].level ?? 0,
      write: (register, value) => {
        if (register === LINES) for (const line of [0, 1]) lines[line].drive((value >> line) & 1);
        else (register === SUPPLY ? supply : pwm).set(value === 1);
      },
    });
  }
}

class PanelModel extends BaseModel {
  constructor(chip) {
    super(chip, {
      supplies: ['vdd', 'io'],
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 1000,
      resetToPowerOffUs: 0,
    });
    this.ready = chip.pin('ready');
    this.light = chip.backlight();
  }

  get showsPicture() {
    return super.showsPicture && this.light.isOn;
  }

  onChange() {
    this.ready.drive(this.isRunning ? 1 : 0);
  }
}

/** `lost` says which of the helper's writes never reach its chip. */
function packages({ lost = () => false, Model = HelperModel, provides = ['supply', 'gpio', 'pwm'] } = {}) {
  const seen = [];
  class Helper {
    static needs = { i2c: 'i2c' };
    constructor({ i2c }) {
      const write = async (...bytes) => lost(...bytes) || i2c.write(bytes);
      let levels = 0;
      this.asSupply = { enable: () => write(SUPPLY, 1), disable: () => write(SUPPLY, 0) };
      this.asPwm = { apply: (_, { enabled, dutyNs }) => write(PWM, Number(enabled && dutyNs > 0)) };
      this.asGpio = {
        output: (line, level) => write(LINES, (levels = (levels & ~(1 << line)) | (level << line))),
        input: async () => undefined,
        get: async () => (await i2c.read([LINES], 1))[0],
      };
    }
  }
  class Panel {
    static needs = {
      vdd: 'supply:vdd',
      io: 'supply:io',
      reset: 'gpio:reset',
      ready: 'gpio:ready',
      clock: 'clock',
      light: 'backlight',
    };
    constructor({ vdd, io, reset, ready, clock, light }) {
      this.modes = () => [VGA];
      this.probe = () => reset.output(1).then(() => ready.input());
      this.preEnable = async () => {
        await vdd.enable();
        await io.enable();
        await clock.delayMs(1);
        seen.push(await ready.get());
        await reset.set(0);
        seen.push(await ready.get());
      };
      this.enable = () => light.enable();
      this.disable = () => light.disable();
      this.postDisable = async () => {
        await reset.set(1);
        await io.disable();
        await vdd.disable();
      };
    }
  }
  return {
    seen,
    helper: fakePackage(
      { compatible: ['fake,helper'], role: 'device', bus: 'i2c', addresses: [0x20], provides },
      Helper,
      Model,
    ),
    panel: fakePackage(
      { compatible: ['fake,panel'], role: 'panel', connectorType: 'DPI' },
      Panel,
      PanelModel,
    ),
  };
}

async function light(options) {
  const { helper, panel, seen } = packages(options);
  const bench = openBench(source(), { drivers: new DriverSet([helper, panel]) });
  await bench.board.up();
  return { ...bench, seen, output: bench.board.outputs[0] };
}

describe('what a model lends', () => {
  test('powers and releases another model, whose line it reads back', async () => {
    const bench = await light();
    expect([bench.output.state, bench.seen]).toEqual(['on', [0, 1]]);
    await expectCleanClose(bench);
  });

  test.each([
    ['the supply', (register) => register === SUPPLY],
    ['the PWM', (register) => register === PWM],
    ['the lines', (register) => register === LINES],
  ])('is not there if the writes for %s are lost, whatever core believes', async (_, lost) => {
    const { host } = await light({ lost });
    expect(host.violations.map(({ code }) => code)).toContain('no-picture');
  });

  test.each([
    ['its supply is still on', SUPPLY],
    ['its PWM 0 is still on', PWM],
  ])('is a leftover when %s', async (message, stuck) => {
    const { board, host } = await light({ lost: (register, value) => register === stuck && value === 0 });
    await board.close();
    expect(host.leftovers()).toMatchObject([
      { code: 'left-powered', message, node: '/soc/i2c@5000/helper@20' },
    ]);
  });

  test('counts as not wired if the lender has no model', async () => {
    const bench = await light({ Model: null });
    expect(bench.output.state).toBe('on');
    await expectCleanClose(bench);
  });

  test('has to be in its manifest', async () => {
    const { host } = await light({ provides: ['supply', 'gpio'] });
    expect(host.violations).toMatchObject([
      { code: 'bad-model', message: expect.stringContaining('lacks "pwm"') },
    ]);
  });
});

test('the checks of a lender fail each of its requests, and find one that swallows the error', async () => {
  const { helper, panel } = packages();
  const { default: Helper } = await helper.load();
  class Careless extends Helper {
    constructor(handles) {
      super(handles);
      const { apply } = this.asPwm;
      this.asPwm = { apply: (...values) => apply(...values).catch(() => undefined) };
    }
  }
  const { checks } = await checkDriver(
    { ...helper, load: async () => ({ default: Careless }) },
    { board: parseDts(benchSource(source())), drivers: new DriverSet([panel]) },
  );
  expect(checks.flatMap(({ findings }) => findings)).toContainEqual(
    expect.objectContaining({ code: 'swallowed-error', message: expect.stringContaining('in asPwm.apply') }),
  );
});

describe('the plan', () => {
  const { helper, panel } = packages();
  const plan = (drivers, reg) => planBoard(parseDts(benchSource(source(reg))), drivers);

  test('takes a lender for what it is', () => {
    const [output] = plan(new DriverSet([helper, panel])).outputs;
    expect([output.problems, output.lenders.map(({ node }) => node.name)]).toEqual([[], ['helper@20']]);
  });

  test("checks a lender's address", () => {
    const [output] = plan(new DriverSet([helper, panel]), 0x40).outputs;
    expect(output.problems).toMatchObject([{ code: 'impossible-address', node: '/soc/i2c@5000/helper@40' }]);
  });

  test('warns of a lender whose package is not installed', () => {
    const drivers = new DriverSet([helper, panel]);
    const [match, explain] = [drivers.match.bind(drivers), drivers.explain.bind(drivers)];
    const isHelper = (node) => node.name === 'helper@20';
    drivers.match = (node) => (isHelper(node) ? { ...match(node), package: undefined } : match(node));
    drivers.explain = (node) =>
      isHelper(node)
        ? { code: 'driver-not-installed', message: 'Not installed.', node: node.path }
        : explain(node);
    const board = plan(drivers);
    expect(board.outputs[0].problems).toMatchObject([{ code: 'driver-not-installed', severity: 'warning' }]);
    expect(installLine([board])).toContain('fake-fake-helper');
  });
});
