import { DeviceTree } from '@firstlight/devicetree';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectCleanClose, rail } from '../../../test/support/bench.js';
import { called, chainSource, openFakes } from '../../../test/support/fakes.js';
import { Registry } from '../src/runtime/registry/registry.js';

function setUp() {
  const { root } = new DeviceTree();
  const errors = [];
  const log = [];
  const registry = new Registry((error) => errors.push(error));
  const logger = (name, then = () => undefined) => ({
    up: (reference) => (
      log.push(`${name} up ${reference.value}`),
      then(reference),
      log.push(`${name} returns`)
    ),
    down: (reference) => (log.push(`${name} down ${reference.value}`), reference.release()),
  });
  return { registry, a: root.addChild('a'), b: root.addChild('b'), log, errors, logger };
}

test('a watcher is told at once of a provider that is there, and only of its node and kind', () => {
  const { registry, a, b, log, logger } = setUp();
  registry.announce(a, 'panel', 1);
  registry.watch(a, 'bridge', logger('other kind'));
  registry.watch(b, 'panel', logger('other node'));
  registry.watch(a, 'panel', logger('w'));
  expect(log).toEqual(['w up 1', 'w returns']);
});

test('what a callback sets off is delivered after it returns', () => {
  const { registry, a, b, log, logger } = setUp();
  registry.watch(b, 'panel', logger('inner'));
  registry.watch(
    a,
    'panel',
    logger('outer', () => registry.announce(b, 'panel', 2)),
  );
  registry.announce(a, 'panel', 1);
  expect(log).toEqual(['outer up 1', 'outer returns', 'inner up 2', 'inner returns']);
});

test('a withdrawn provider stays whole until its last reference goes, and is then gone', async () => {
  const { registry, a } = setUp();
  const withdraw = registry.announce(a, 'panel', 1);
  const [first, second] = [registry.retain(a, 'panel'), registry.retain(a, 'panel')];
  let isReleased = false;
  const withdrawal = withdraw().then(() => (isReleased = true));
  first.release();
  first.release();
  await new Promise(setImmediate);
  expect([isReleased, second.withdrawn, second.value, registry.retain(a, 'panel')]).toEqual([
    false,
    true,
    1,
    undefined,
  ]);
  await second[Symbol.asyncDispose]();
  await withdrawal;
  expect(() => second.value).toThrow(expect.objectContaining({ code: 'gone' }));
  expect(registry.size).toBe(0);
});

test('a callback that throws does not keep the others from being told', () => {
  const { registry, a, log, errors, logger } = setUp();
  registry.watch(
    a,
    'panel',
    logger('bad', () => {
      throw new Error('broken');
    }),
  );
  registry.watch(a, 'panel', logger('good'));
  registry.announce(a, 'panel', 1);
  expect(log).toContain('good up 1');
  expect(errors).toHaveLength(1);
});

test('a node provides a kind only once', () => {
  const { registry, a } = setUp();
  registry.announce(a, 'panel', 1);
  expect(() => registry.announce(a, 'panel', 2)).toThrow(
    expect.objectContaining({ code: 'already-provided' }),
  );
});

const BOARD = `${rail('main', 0)} ${rail('sub', 1, 'vin-supply = <&main>;')}
  / { light: light { compatible = "gpio-backlight"; gpios = <&gpio 2 0>; }; };
  ${chainSource(3, (i) => ['vcc-supply = <&sub>;', '', 'vcc-supply = <&main>; backlight = <&light>;'][i])}
  ${chainSource(2, () => 'vcc-supply = <&sub>;', { from: 'dsi_out', prefix: 'f' })}`;
const PROVIDERS = ['/regulator-main', '/regulator-sub', '/light', '/e0', '/e1', '/e2', '/f0', '/f1'];

function openProviders(probeUs = []) {
  return openFakes(BOARD, {
    needs: { vcc: 'supply:vcc', light: 'backlight', clock: 'clock' },
    define: ({ node, vcc, light, clock }) => ({
      probe: () => clock.delayUs(probeUs[PROVIDERS.indexOf(node.path)] ?? 0),
      preEnable: () => vcc.enable(),
      enable: () => light.enable(),
      disable: () => light.disable(),
      postDisable: () => vcc.disable(),
    }),
  });
}

test('any order of arrival and removal of providers ends in the same chains, with nothing leaked', async () => {
  const step = fc.record({
    action: fc.constantFrom('bind', 'unbind'),
    path: fc.constantFrom(...PROVIDERS),
    gapUs: fc.nat(3000),
  });
  const order = fc.shuffledSubarray(PROVIDERS, { minLength: PROVIDERS.length });
  const probeTimes = fc.array(fc.nat(2000), { minLength: PROVIDERS.length });
  await fc.assert(
    fc.asyncProperty(
      probeTimes,
      fc.array(step, { maxLength: 16 }),
      order,
      async (probeUs, steps, arrival) => {
        const bench = openProviders(probeUs);
        const { board, host, calls } = bench;
        await board.up();
        const snapshot = () => ({
          outputs: board.outputs.map(({ id, state, plan, problems }) => [
            id,
            state,
            plan.chain.map(({ node }) => node.path),
            problems,
          ]),
          devices: board.devices.map(({ node }) => node).sort(),
          handles: host.openHandles,
        });
        const whole = snapshot();
        expect(whole.outputs.map(([, state]) => state)).toEqual(['on', 'on']);

        const pending = [];
        for (const { action, path, gapUs } of steps) {
          pending.push(board[action](path).catch(({ code }) => code));
          await host.clock.delayUs(gapUs);
        }
        expect(['not-bound', 'waiting', undefined]).toEqual(
          expect.arrayContaining(await Promise.all(pending)),
        );
        for (const path of arrival) await board.bind(path).catch(({ code }) => expect(code).toBe('waiting'));
        expect(snapshot()).toEqual(whole);

        await expectCleanClose(bench);
        expect(board.manager.registry.size).toBe(0);
        for (const [up, down] of [
          ['probe', 'remove'],
          ['attach', 'detach'],
          ['preEnable', 'postDisable'],
          ['enable', 'disable'],
        ]) {
          expect(called(calls, down).sort()).toEqual(called(calls, up).sort());
        }
      },
    ),
    { seed: 20_261_220, numRuns: Number(process.env.FUZZ_RUNS ?? 60) },
  );
});

test('consumers go before their supplier, and the output says what it waits for', async () => {
  const { board } = openProviders();
  await board.up();
  const removed = [];
  board.on('device', ({ node }) => removed.push(node));
  await board.unbind('/light');
  expect(removed).toEqual(['/e2', '/light']);
  expect(board.output('/e2')).toMatchObject({
    state: 'incomplete',
    problems: [{ code: 'waiting', node: '/light' }],
  });
  expect(board.output('/f1').state).toBe('on');
});

test('the part before a removed element stays attached, and the one behind it is detached first', async () => {
  const { board, calls } = openProviders();
  await board.up();
  calls.length = 0;
  await board.unbind('/e1');
  expect(calls.filter((call) => /^(detach|remove)/.test(call))).toEqual([
    'detach e2',
    'detach e1',
    'remove e1',
  ]);
});

test('asking for a panel and finding a bridge is a named error', async () => {
  const { board } = openProviders();
  await board.up();
  expect(board.device('/e2', 'panel').node).toBe('/e2');
  expect(() => board.device('/e1', 'panel')).toThrow(
    expect.objectContaining({
      diagnosis: expect.objectContaining({
        code: 'wrong-kind',
        node: '/e1',
        expected: 'panel',
        seen: 'bridge',
      }),
    }),
  );
});
