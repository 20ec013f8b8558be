import { CountedPower, DriverSet } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, rail } from '../../../test/support/bench.js';
import { fakePackage } from '../../../test/support/drivers.js';
import { bridgePackage, chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';

describe('a chip beside the chain', () => {
  function open(more = '') {
    const log = [];
    const note =
      (name) =>
      async (...values) =>
        void log.push([name, ...values].join(' '));
    class Helper {
      asSupply = { enable: note('supply on'), disable: note('supply off') };
      asGpio = { output: note('line'), get: async () => 0, release: note('release') };
      asPwm = { apply: (channel, { enabled, dutyNs }) => note('pwm')(channel, enabled, dutyNs) };
      remove = note('remove');
    }
    const helper = fakePackage(
      { compatible: ['fake,helper'], role: 'device', provides: ['supply', 'gpio', 'pwm'] },
      Helper,
    );
    const record = {
      modes: [VGA],
      supplies: ['vdd', 'io'],
      pins: { reset: { whenOff: 1 } },
      preEnable: [{ on: 'vdd' }, { on: 'io' }, { pin: 'reset', level: 0 }],
    };
    const bench = openBench(
      `/ {
        helper: helper { compatible = "fake,helper"; regulator-name = "helper"; ${more} gpio-controller; #gpio-cells = <2>; #pwm-cells = <2>; };
        io: io { compatible = "regulator-fixed"; gpio = <&helper 0 0>; enable-active-high; vin-supply = <&helper>; };
        light: light { compatible = "pwm-backlight"; pwms = <&helper 0 1000>; brightness-levels = <0 1>; default-brightness-level = <1>; };
      };
      ${chainSource(1, () => 'vdd-supply = <&helper>; io-supply = <&io>; reset-gpios = <&helper 1 1>; backlight = <&light>;')}`,
      { drivers: new DriverSet([panelPackage(record), helper]) },
    );
    return { ...bench, log };
  }

  test('lends its supply, lines and PWM, counted, and is removed after their users', async () => {
    const { board, log } = open();
    await board.up();
    expect(board.outputs[0].state).toBe('on');
    expect(log.splice(0).slice(2)).toEqual(['supply on', 'line 0 1', 'line 1 1', 'pwm 0 true 1000']);
    await board.outputs[0].off();
    expect(log.splice(0)).toEqual(['pwm 0 true 0', 'line 1 0', 'line 0 0', 'supply off']);
    expect(await board.close()).toEqual([]);
    expect([log.filter((entry) => entry.startsWith('release')).sort(), log.at(-1)]).toEqual([
      ['release 0', 'release 1'],
      'remove',
    ]);
  });

  test('is never asked to switch off a supply that is always on', async () => {
    const { board, log } = open('regulator-always-on;');
    await board.up();
    await board.close();
    expect(log.filter((entry) => entry.startsWith('supply'))).toEqual(['supply on']);
  });

  test('is left to the kernel where that drives it', async () => {
    const { board, host, log } = open();
    host.kernelDrives = (node) => node.name === 'helper';
    await board.up();
    expect([board.outputs[0].state, log]).toEqual(['on', []]);
  });
});

describe('a panel on the aux-bus of a bridge with counted power', () => {
  async function light({ enable = () => undefined, parent = 'bridge' } = {}) {
    const seen = {};
    class Bridge {
      static needs = { tasks: 'tasks', vcc: 'supply:vcc' };
      constructor({ tasks, vcc }) {
        const power = new CountedPower(tasks, {
          on: () => vcc.enable(),
          off: () => vcc.disable(),
          lingerMs: 500,
        });
        this.auxChannel = {
          transfer: () => power.during(async () => ({ outcome: 'ack', data: Uint8Array.of(0x12) })),
          waitForHpd: () => power.during(async () => true),
        };
        this.preEnable = (state) => ((seen.panel = state.panel), power.hold());
        this.postDisable = () => power.release();
      }
    }
    class Panel {
      static needs = { aux: 'aux' };
      constructor({ aux }) {
        this.modes = async () => {
          seen.hpd = aux.canWaitForHpd && (await aux.waitForHpd(1000));
          seen.revision = (await aux.readDpcd(0, 1))[0];
          this.display = { bitsPerColor: 6 };
          return [VGA];
        };
        this.enable = enable;
      }
    }
    const bench = openBench(
      `${rail('vcc', 0)} / { bridge: bridge { compatible = "fake,bridge"; vcc-supply = <&vcc>; ${ports('bridge')} }; };
      &${parent} { aux-bus { panel { compatible = "fake,panel"; ${ports('panel', [0])} }; }; };
      ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'panel_0')}`,
      { drivers: new DriverSet([bridgePackage(Bridge, { provides: ['aux'] }), panelPackage(Panel)]) },
    );
    if (parent !== 'bridge')
      bench.host.openAux = async () => ({
        readDpcd: async () => Uint8Array.of(0x14),
        close: async () => void (seen.isClosed = true),
      });
    await bench.board.up();
    const switches = () =>
      bench.trace.filter(({ op }) => op === 'supply').map(({ on, phase }) => `${phase} ${on}`);
    return { ...bench, seen, switches, output: bench.board.outputs[0] };
  }

  test('powers the bridge to learn its modes, which stays on for the chain and lingers after it', async () => {
    const bench = await light();
    const { output, seen, switches, host, board, trace } = bench;
    expect([output.state, seen]).toEqual(['on', { hpd: true, revision: 0x12, panel: { bitsPerColor: 6 } }]);
    expect(trace).toContainEqual(expect.objectContaining({ op: 'dpcd', address: 0, read: [0x12] }));
    await host.clock.delayUs(600_000);
    await output.off();
    await host.clock.delayUs(499_000);
    expect(switches()).toEqual(['get-modes true']);
    await host.clock.delayUs(2000).then(() => board.settled());
    expect(switches()).toEqual(['get-modes true', 'idle false']);
    await expectCleanClose(bench);
  });

  test.each([
    ['a failure', { enable: () => Promise.reject(new Error('broken')) }, () => undefined],
    ['a suspend', {}, (board) => board.suspend()],
    ['the end', {}, (board) => board.close()],
  ])('leaves nothing lingering after %s', async (_, options, act) => {
    const { board, switches, problems } = await light(options);
    await act(board);
    expect(switches()).toEqual(['get-modes true', 'idle false']);
    expect(problems.map(({ code }) => code)).not.toContain('unbalanced-supply');
  });

  test("gets the SoC's channel under the SoC's aux-bus", async () => {
    const { board, seen } = await light({ parent: 'display' });
    await board.close();
    expect(seen).toMatchObject({ hpd: false, revision: 0x14, isClosed: true });
  });
});

test.each([
  ['reference-clock?:refclk', '', {}, 0, []],
  ['reference-clock:refclk:19200000', 'clocks = <&vague>;', {}, 19_200_000, ['assumed-clock-rate']],
  ['reference-clock?:refclk:19200000', 'clocks = <&exact>;', {}, 27_000_000, []],
  ['reference-clock:refclk', 'clocks = <&vague>;', { clockRatesHz: { refclk: 26_000_000 } }, 26_000_000, []],
  ['reference-clock:refclk', 'clocks = <&vague>;', {}, undefined, ['unknown-clock-rate']],
  [
    'reference-clock:refclk',
    'clocks = <&vague>;',
    { clockRatesHz: { refclk: 19.2 } },
    undefined,
    ['bad-options'],
  ],
])('%s with "%s" and the options %j runs at %s', async (need, clocks, values, rateHz, codes) => {
  let seenHz;
  const { board } = openFakes(
    `/ { vague: vague { compatible = "bench,clocks"; #clock-cells = <0>; };
      exact: exact { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <27000000>; }; };
    ${chainSource(1, () => clocks)}`,
    {
      needs: { refclk: need },
      define: ({ refclk }) => void (seenHz = refclk.rateHz),
      configuration: { pins: new Map(), optionsFor: () => ({ values }) },
    },
  );
  await board.up();
  expect([seenHz, board.outputs[0].problems.map(({ code }) => code)]).toEqual([rateHz, codes]);
});
