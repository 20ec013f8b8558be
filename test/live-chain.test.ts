import { inspect } from 'node:util';
import { parseOverlay } from '@firstlight/devicetree';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DOCK, openDock, WIDTHS } from './support/addon.js';
import { isLongRun } from './support/long.js';
import { loadWatchedDrivers } from './support/watched-drivers.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? (isLongRun ? 300 : 20));
const SEED = Number(process.env.FUZZ_SEED ?? 5);
const TIME_LIMIT_MS = 120_000 + RUNS * 1000;

const NODES = [
  DOCK,
  `${DOCK}/i2c-id/eeprom@51`,
  `${DOCK}/i2c-display/bridge@2d`,
  `${DOCK}/spi-display/panel@0`,
  ...['panel', 'decoder', 'backlight', 'regulator-panel'].map((name) => `${DOCK}/devices/${name}`),
  '/hdmi-socket',
];

/** Whatever the user and the hardware do, none of these may come of it. */
const NEVER = [
  'unexpected-error',
  'hook-timeout',
  'unbalanced-supply',
  'bad-driver-call',
  'already-claimed',
  'already-provided',
  'listener-failed',
];

const driversFor = await loadWatchedDrivers([
  'driver-addon-connector',
  'driver-display-connector',
  'driver-lvds-codec',
  'driver-sn65dsi83',
  'panel-simple',
  'panel-td043mtea1',
]);

const unhandled = [];
const noteUnhandled = (reason) => unhandled.push(reason);
beforeAll(() => void process.on('unhandledRejection', noteUnhandled));
afterAll(() => void process.off('unhandledRejection', noteUnhandled));

/** The example board, with everything watched that must never happen to it. */
class Trial {
  faults = [];
  hadHardwareFault = false;
  requests = [];

  constructor(options) {
    Object.assign(this, openDock({ ...options, drivers: driversFor((fault) => this.faults.push(fault)) }));
    // Disabling the connector takes its output away, and enabling it makes another.
    this.board.on(
      'output',
      (output) => output !== this.hdmi && this.board.outputs.includes(output) && (this.output = output),
    );
    this.board.on('problem', (problem) => this.judge(problem));
    this.board.on('debug', ({ node, message }) => this.faults.push(`${node}: ${message}`));
    // As a user interface would, which asks the drivers.
    this.board.on('output', (output) => [output.modes, output.problems, output.dimmer?.status]);
  }

  judge({ code, message }) {
    if (code === undefined || NEVER.includes(code)) this.faults.push(`${code}: ${message}`);
  }

  /** A request may be refused, but only with a diagnosis. */
  request(work) {
    const done = (async () => work())().catch((error) => this.judge(error));
    this.requests.push(done);
    return done;
  }

  /** Lets virtual time run, in which a deadlock shows as a minute without an end. */
  async finish(work) {
    let isDone = false;
    const done = work.finally(() => (isDone = true));
    done.catch(() => undefined);
    for (let tenths = 0; !isDone; tenths++) {
      if (tenths === 600) throw new Error('deadlock');
      await this.host.clock.delayUs(100_000);
    }
    return done;
  }

  /** Or until half a second has passed. */
  async until(event, toSkip) {
    let stop;
    const heard = new Promise((resolve) => (stop = this.board.on(event, () => toSkip-- === 0 && resolve())));
    await Promise.race([heard, this.host.clock.delayUs(500_000)]);
    stop();
  }

  async removeUserOverlays() {
    for (const { id, owner } of this.board.overlays.toReversed())
      if (!owner) await this.finish(this.request(() => this.board.removeOverlay(id)));
  }

  async calmDown() {
    await this.finish(Promise.all(this.requests));
    await this.finish(this.settle());
  }

  /** The add-on that is in needs no new plug: undoing what the user did is enough. */
  async expectPresentAddonLights() {
    const { board, host, output } = this;
    const { isPopulated, modelId } = host.model(DOCK);
    await this.finish(board.resume());
    await this.finish(board.bind(DOCK));
    if (!isPopulated || !(modelId in WIDTHS)) {
      expect([this.isTreeOriginal(), output.mode]).toEqual([true, undefined]);
      return;
    }
    if (this.status().state !== 'plugged') await this.finish(board.device(DOCK).set('plugged', true));
    await this.finish(this.settle());
    const unbound = () => output.problems.find(({ code }) => code === 'waiting')?.node;
    for (let tries = 0; unbound() && tries < NODES.length; tries++)
      await this.finish(board.bind(unbound()).catch((error) => this.judge(error)));
    // A mode that was asked for while the chain was incomplete may be one that the panel lacks.
    if (output.state === 'off' || output.state === 'failed')
      await this.finish(output.setMode().catch((error) => this.judge(error)));
    if (output.state === 'off' || output.state === 'failed') await this.finish(output.on());
    expect([output.state, output.mode?.hactive]).toEqual(['on', WIDTHS[modelId]]);
  }

  /** From any state, pulling the add-on restores the bare board, and the next one lights. */
  async expectRecovery(id) {
    const { board, host, output, hdmi } = this;
    await this.calmDown();
    await this.finish(board.resume());
    await this.finish(this.unplug());
    for (const node of [DOCK, '/hdmi-socket']) await this.finish(board.bind(node));
    expect([this.isTreeOriginal(), this.status().state]).toEqual([true, 'empty']);
    expect(board.devices.filter(({ node }) => node.startsWith(`${DOCK}/`))).toEqual([]);

    host.plug('HDMI-A-1');
    await this.finish(this.plug(id));
    if (output.state === 'off') await this.finish(output.on());
    await this.finish(hdmi.setMode().catch(() => undefined));
    await this.finish(hdmi.on());
    expect([output.state, output.mode?.hactive, output.problems]).toEqual(['on', WIDTHS[id], []]);
    expect([host.model(output.plan.sink.path).showsPicture, hdmi.state]).toEqual([true, 'on']);
  }

  async expectCleanEnd() {
    const { board, host, trace } = this;
    await this.finish(board.close());
    await this.calmDown();
    const users = new Map();
    for (const { op, node, name, on, error } of trace) {
      if ((op !== 'supply' && op !== 'backlight') || (on && error)) continue;
      const key = `${node} ${name ?? op}`;
      users.set(key, (users.get(key) ?? 0) + (on ? 1 : -1));
      if (![0, 1].includes(users.get(key))) this.faults.push(`${key} has ${users.get(key)} users`);
    }
    expect([...users].filter(([, count]) => count !== 0)).toEqual([]);
    const found = [...this.faults, ...host.leftovers(), ...unhandled];
    expect(found, inspect(found)).toEqual([]);
    expect(board.manager.registry.size).toBe(0);
    expect(board.overlays.filter(({ owner }) => owner)).toEqual([]);
    expect(this.isTreeOriginal()).toBe(board.overlays.length === 0);
    // A pin that cannot be moved spoils any sequence.
    if (this.hadHardwareFault) return;
    expect(host.violations, inspect(host.violations)).toEqual([]);
    // The add-on's enable, supply and backlight pins, and the connector's reset.
    const lastLevels = new Map();
    for (const { op, node, name, value } of trace)
      if (op === 'gpio') lastLevels.set(`${node} ${name}`, value);
    for (const [line, level] of lastLevels) expect(level, line).toBe(line.endsWith('reset') ? 1 : 0);
  }
}

/** A user's own overlays: on the add-on, and on what it needs of the board. */
const USER_OVERLAYS = [
  `&{${DOCK}/devices/panel} { rotation = <180>; };`,
  `&{${DOCK}/devices/regulator-panel} { startup-delay-us = <500>; };`,
  `&{${DOCK}/i2c-display/bridge@2d} { status = "disabled"; };`,
  ...['i2c1', 'i2c2', 'spi1', 'dock'].map((label) => `&${label} { status = "disabled"; };`),
].map((text) => parseOverlay(`/dts-v1/; /plugin/; ${text}`));

const ACTIONS = {
  overlay: ({ board }, n) => {
    const own = board.overlays.findLast(({ owner }) => !owner);
    return own ? board.removeOverlay(own.id) : board.applyOverlay(USER_OVERLAYS[n % USER_OVERLAYS.length]);
  },
  /** Keeps using a handle until it is gone, so that calls queue up behind its driver's removal. */
  pester: async ({ board, host }, n) => {
    const device = board.device([DOCK, NODES[3], NODES[6]][n % 3]);
    for (let count = 0; count < 100; count++) {
      await device.get(device.controls[0].name);
      await host.clock.delayUs(1 + n * 20);
    }
  },
  plug: ({ host }, n) => host.plug(DOCK, { id: [23, 24, 23, 24, 99][n % 5] }),
  unplug: ({ host }) => host.unplug(DOCK),
  on: (trial, n) => (n % 4 ? trial.output : trial.hdmi).on(),
  off: (trial, n) => (n % 4 ? trial.output : trial.hdmi).off(),
  mode: (trial, n) =>
    (n % 2 ? trial.output : trial.hdmi).setMode(
      ['1280x720', '1280x800', '800x480', '640x480', undefined][n % 5],
    ),
  unbind: ({ board }, n) => board.unbind(NODES[n % NODES.length]),
  bind: ({ board }, n) => board.bind(NODES[n % NODES.length]),
  cable: ({ host }, n) => (n % 2 ? host.plug('HDMI-A-1') : host.unplug('HDMI-A-1')),
  blank: (trial, n) => trial.host[n % 2 ? 'unblank' : 'blank'](n % 3 ? trial.output.id : 'HDMI-A-1'),
  sleep: ({ board }, n) => (n % 2 ? board.resume() : board.suspend()),
  trigger: ({ board }, n) => board.device(DOCK).set('plugged', n % 2 === 1),
  control: ({ board, output }, n) =>
    n % 2 ? output.dimmer?.set('brightness', (n >> 1) % 2) : board.device(NODES[3]).set('vmirror', true),
  /** Lets some operations pass, then fails a few. */
  fault: (trial, n) => {
    const kinds = n % 3 ? ['i2c', 'spi'] : ['i2c', 'spi', 'gpio', 'source'];
    let [toPass, toFail] = [n % 41, [1, 1, 3, 40][n % 4]];
    const mend = trial.host.injectFault(({ kind }) => {
      if (trial.isMended || toFail === 0) mend();
      if (trial.isMended || toFail === 0 || !kinds.includes(kind) || toPass-- > 0) return false;
      trial.hadHardwareFault ||= kind === 'gpio' || kind === 'source';
      toFail--;
      return true;
    });
  },
};

const step = fc.record({
  action: fc.constantFrom(...Object.keys(ACTIONS), 'plug', 'plug', 'unplug', 'unbind'),
  n: fc.nat(500),
  // The next step comes in the same turn, some microtasks later, in mid-sequence, on an event, or when all is still.
  then: fc.oneof(
    fc.record({ turns: fc.nat(30) }),
    fc.record({ us: fc.nat(3000) }),
    fc.record({ us: fc.nat(90).map((ms) => ms * 1000) }),
    fc.record({ us: fc.nat(600).map((ms) => ms * 1000) }),
    fc.record({ event: fc.constantFrom('device', 'overlay', 'output'), count: fc.nat(6) }),
    fc.record({ event: fc.constant('trace'), count: fc.nat(60) }),
    fc.constant({ isAwaited: true }),
  ),
});

const scenario = fc.record({
  isPolled: fc.constantFrom(false, false, true),
  sourceLeads: fc.constantFrom(false, false, true),
  startsWith: fc.constantFrom(undefined, 23, 24),
  isUpAwaited: fc.boolean(),
  steps: fc.array(step, { maxLength: 25, size: 'max' }),
  // Without one, the board is closed in the middle of it all.
  lastId: fc.constantFrom(23, 24, 23, 24, undefined),
});

test(
  'any interleaving leaves a board that lights and closes cleanly',
  { timeout: TIME_LIMIT_MS },
  async () => {
    const holds = async ({ isPolled, sourceLeads, startsWith, isUpAwaited, steps, lastId }) => {
      const trial = new Trial({ isPolled, sourceLeads, models: { [DOCK]: { id: startsWith } } });
      const up = trial.request(() => trial.board.up());
      if (isUpAwaited) await trial.finish(up);
      for (const { action, n, then } of steps) {
        void trial.request(() => ACTIONS[action](trial, n));
        if (then.event) await trial.until(then.event, then.count);
        if (then.isAwaited) await trial.calmDown();
        if (then.us !== undefined) await trial.host.clock.delayUs(then.us);
        for (let turn = 0; turn < (then.turns ?? 0); turn++) await undefined;
      }
      if (lastId !== undefined) {
        await trial.calmDown();
        trial.isMended = true;
        await trial.removeUserOverlays();
        for (const { id } of trial.board.outputs) trial.host.unblank(id);
        await trial.calmDown();
        // Polls can miss a swap.
        if (!isPolled) await trial.expectPresentAddonLights();
        await trial.expectRecovery(lastId);
      }
      await trial.expectCleanEnd();
    };
    await fc.assert(fc.asyncProperty(scenario, holds), {
      seed: SEED,
      numRuns: RUNS,
      includeErrorInReport: true,
    });
  },
);

test.each([
  [23, 'an unplug', false],
  [24, 'an unplug', false],
  [23, 'a swap', false],
  [24, 'a swap', false],
  [24, 'an unplug that is only polled', true],
  [23, 'a swap behind a source that leads', false],
])('model %d survives %s at every await point', { timeout: 600_000 }, async (id, event, isPolled) => {
  const isSwap = event.startsWith('a swap');
  const sourceLeads = event.endsWith('leads');
  const stride = isLongRun ? 1 : 47;
  const other = id === 23 ? 24 : 23;
  let point = id % stride;
  for (let wasReached = true; wasReached; point += stride) {
    const trial = new Trial({ isPolled, sourceLeads, options: { debounceMs: 10 } });
    const { board, host, output, hdmi } = trial;
    await board.up();
    const handles = host.openHandles;

    // Just before each operation takes effect, and in each delay, which includes the time that an operation takes.
    let passed = 0;
    let isArmed = true;
    wasReached = false;
    const pass = () => {
      if (!isArmed || passed++ !== point) return;
      wasReached = true;
      if (isSwap) host.plug(DOCK, { id: other });
      else host.unplug(DOCK);
    };
    host.injectFault(pass);
    const delayUs = host.clock.delayUs.bind(host.clock);
    // The harness's own waits are the only ones of these lengths.
    host.clock.delayUs = (us) => ([100_000, 110_000].includes(us) || pass(), delayUs(us));

    await trial.finish(trial.plug(id));
    await trial.finish(trial.request(() => output.off()));
    isArmed = false;
    await trial.calmDown();
    const at = `at point ${point}`;
    if (wasReached && isSwap) {
      expect(trial.status(), at).toMatchObject({ state: 'plugged', id: other });
    } else if (wasReached) {
      expect([trial.isTreeOriginal(), host.openHandles, output.state], at).toEqual([
        true,
        handles,
        'incomplete',
      ]);
    }
    expect(
      trial.trace.filter(({ node, on }) => node === hdmi.plan.source.path && !on),
      at,
    ).toEqual([]);
    await trial.expectRecovery(other);
    await trial.expectCleanEnd();
  }
  expect(point).toBeGreaterThan(100);
});
