import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DriverSet, runFirmwareSteps } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { openBench, rail } from '../../../test/support/bench.js';
import { fakePackage } from '../../../test/support/drivers.js';
import { chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';
import { Watchdog } from '../src/runtime/devices/watchdog.js';

const TWO_PANELS = `${rail('vcc', 0)} ${chainSource(1, () => 'vcc-supply = <&vcc>;')}
  ${chainSource(1, () => '', { from: 'dsi_out', prefix: 'f' })} &f0 { compatible = "sound,panel"; };`;
const sound = fakePackage({ compatible: ['sound,panel'], role: 'panel' }, { modes: [VGA] });
const statesOf = (board) => board.outputs.map(({ state }) => state);

describe('an uncaught error', () => {
  async function light({ members = {}, directory = '/elsewhere', ...options } = {}) {
    class Panel {
      static needs = { vcc: 'supply:vcc' };
      constructor({ vcc }) {
        Object.assign(
          this,
          { modes: () => [VGA], preEnable: () => vcc.enable(), postDisable: () => vcc.disable() },
          members,
        );
      }
    }
    const drivers = new DriverSet([{ ...panelPackage(Panel, { provides: ['firmware'] }), directory }, sound]);
    const bench = openBench(TWO_PANELS, { drivers, ...options });
    await bench.board.up();
    return bench;
  }
  const here = join(fileURLToPath(import.meta.url), '..');

  test("from a driver's code costs that driver's output, unpowered, until a retry", async () => {
    const { board, host } = await light({ directory: here });
    expect(board.giveUpCulprit(new Error('stray'))).toBe(true);
    await board.settled();
    expect(statesOf(board)).toEqual(['failed', 'on']);
    expect(board.outputs[0].problems).toMatchObject([{ node: '/e0', message: 'uncaught error: stray' }]);
    expect(host.leftovers().filter(({ code }) => code === 'left-powered')).toEqual([]);
    // The timer of a driver that has been given up may throw again.
    expect(board.giveUpCulprit(new Error('stray'))).toBe(true);
    await board.outputs[0].on();
  });

  test('without a stack is traced to the hook that set it off', async () => {
    let verdict;
    const enable = () =>
      void (verdict = new Promise(setImmediate)
        .then(() => release)
        .then((board) => board.giveUpCulprit('stray')));
    let open;
    const release = new Promise((resolve) => (open = resolve));
    const { board } = await light({ members: { enable }, tracksOrigins: true });
    expect(board.giveUpCulprit('stray')).toBe(false);
    open(board);
    expect(await verdict).toBe(true);
    await board.settled();
    expect(statesOf(board)).toEqual(['failed', 'on']);
  });

  test("from a listener is not the driver's", async () => {
    const { board } = await light({ tracksOrigins: true });
    const verdicts = [];
    board.on('trace', () => verdicts.push(board.giveUpCulprit(new Error('stray'))));
    await board.outputs[0].off();
    expect(new Set(verdicts)).toEqual(new Set([false]));
  });

  test('lets a firmware update reach its check', async () => {
    const done = [];
    const steps = ['erase', 'program', 'verify'].map((step) => ({
      step,
      estimateMs: 1,
      run: async () => {
        board.giveUpCulprit(new Error('stray'));
        await host.clock.delayUs(1000);
        done.push(step);
      },
    }));
    const firmware = {
      info: async () => ({ version: null }),
      check: () => ({ summary: '', install: (report) => runFirmwareSteps(steps, report, async () => {}) }),
    };
    const { board, host } = await light({ members: { firmware }, directory: here });
    expect(await board.device('/e0').updateFirmware(Uint8Array.of(1))).toMatchObject({ outcome: 'updated' });
    expect(done).toEqual(['erase', 'program', 'verify']);
  });
});

describe('a supply that is still starting up', () => {
  test.each([
    ['fails', () => Promise.reject(new Error('broken'))],
    ['hangs', () => new Promise(() => undefined)],
  ])('when its hook %s, goes off again', async (_, trouble) => {
    const { board, host } = openFakes(
      `${rail('vcc', 0, 'startup-delay-us = <20000>;')} ${chainSource(1, () => 'vcc-supply = <&vcc>;')}`,
      {
        hookTimeoutMs: 30,
        needs: { vcc: 'supply:vcc', clock: 'clock' },
        define: ({ vcc, clock }) => ({
          preEnable: () => clock.delayMs(20).then(() => Promise.all([vcc.enable(), trouble()])),
        }),
      },
    );
    await board.up();
    await host.clock.delayUs(50_000);
    expect([statesOf(board), host.leftovers().filter(({ code }) => code === 'left-powered')]).toEqual([
      ['failed'],
      [],
    ]);
  });
});

test("an uncaught error of a package's top-level code fails its output, and no other", async () => {
  const load = async () => {
    await new Promise(setImmediate);
    board.giveUpCulprit('stray');
    return { default: { modes: [VGA] } };
  };
  const drivers = new DriverSet([{ ...panelPackage(), load }, sound]);
  const { board } = openBench(TWO_PANELS, { drivers, tracksOrigins: true });
  await board.up();
  expect(statesOf(board)).toEqual(['failed', 'on']);
  expect(board.outputs[0].problems).toMatchObject([{ node: '/e0', message: 'uncaught error: stray' }]);
});

describe('an import that does not end', () => {
  async function lightTheOther() {
    let finish;
    const load = () => new Promise((resolve) => (finish = () => resolve({ default: { modes: [VGA] } })));
    const { board } = openBench(TWO_PANELS, { drivers: new DriverSet([{ ...panelPackage(), load }, sound]) });
    const up = board.up();
    await new Promise((resolve) => board.on('output', ({ state }) => state === 'on' && resolve()));
    return { board, up, finish };
  }

  test('keeps only its own output waiting', async () => {
    const { board, up, finish } = await lightTheOther();
    expect(statesOf(board)).toEqual(['incomplete', 'on']);
    finish();
    await up;
    expect(statesOf(board)).toEqual(['on', 'on']);
  });

  test('does not hold up the closing of the board', async () => {
    const { board } = await lightTheOther();
    expect(await board.close()).toEqual([]);
  });
});

describe("a hook's time limit", () => {
  /** `pass(us)` lets a timer fire that much later than it was due. */
  function start() {
    const state = { nowUs: 0, timedOutAtUs: undefined };
    let timer;
    const clock = {
      nowUs: () => state.nowUs,
      schedule: (afterUs, fire) => void (timer = { dueUs: state.nowUs + afterUs, fire }),
    };
    new Watchdog(clock, 10e6).start(() => (state.timedOutAtUs = state.nowUs));
    const pass = (lateUs = 0) => {
      state.nowUs = timer.dueUs + lateUs;
      timer.fire();
    };
    return { state, pass };
  }

  test.each([0, 60e6])('does not count %i µs in which the process was stopped', (stoppedUs) => {
    const { state, pass } = start();
    pass(stoppedUs);
    while (state.timedOutAtUs === undefined) pass();
    expect(state.timedOutAtUs).toBe(10e6 + stoppedUs);
  });
});
