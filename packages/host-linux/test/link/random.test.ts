import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { bootKernel, pass, sleep, until } from './bench.js';

vi.mock('node:fs', async (original) => (await import('./mocks.js')).withLink(await original()));
vi.mock('../../src/machine/libc.js', async (original) => {
  const { kernel } = await import('./mocks.js');
  return { ...(await original()), libcOf: () => kernel.module };
});

const ACTIONS = ['blank', 'mode 0', 'mode 1', 'off', 'on', 'cable', 'stop', 'restart', 'request', 'sleep'];
const STEPS = fc.array(fc.tuple(fc.constantFrom(...ACTIONS), fc.constantFrom(0, 10, 30, 60, 300)), {
  minLength: 12,
  maxLength: 20,
});
const STORIES = fc.sample(fc.tuple(fc.boolean(), STEPS), {
  seed: 1,
  numRuns: Number(process.env.FUZZ_RUNS ?? 12),
});

it.each(STORIES)(
  'whatever overlaps, chips rise only in their hooks and the picture returns: %#',
  async (hasConsole, steps) => {
    const { module, calls, up } = bootKernel({ hasConsole, timeoutMs: 200 });
    let status = 'connected';
    const slow = () => sleep(20);
    const define = () => ({
      detect: () => status,
      preEnable: slow,
      enable: slow,
      disable: slow,
      postDisable: slow,
    });
    const start = () => up({ type: 'HDMI-A', define });
    let running = await start();
    const setMode = (index) => void module.setMode(module.modes[index]);
    const ignore = (request) => void request.catch(() => undefined);
    const actions = {
      blank: () => void module.blank(),
      'mode 0': () => setMode(0),
      'mode 1': () => setMode(1),
      off: () => ignore(running.output.off()),
      on: () => ignore(running.output.on()),
      request: () => ignore(running.output.setMode('800x480')),
      sleep: () => ignore(running.board.suspend().then(() => running.board.resume())),
      stop: () => module.setStopped(!module.isStopped),
      cable() {
        status = status === 'connected' ? 'disconnected' : 'connected';
        ignore(running.output.refresh());
      },
      async restart() {
        module.setStopped(false);
        await running.close();
        running = await start();
      },
    };
    for (const [action, ms] of steps) {
      await actions[action]();
      await pass(ms);
    }
    module.setStopped(false);
    status = 'connected';
    await until(running.board.settled());
    await until(running.output.refresh().then(() => running.output.on()));
    await until(module.setMode(module.modes[0]));
    await pass(4000);

    expect([running.output.state, running.output.mode?.hactive]).toEqual([
      'on',
      module.running.readUInt16LE(4),
    ]);
    const hooks = calls().filter((call) => call !== 'close');
    expect(
      hooks.filter(
        (call) => /^(preEnable|enable)/.test(call) && !/^(preEnable in pre_|enable in )enable$/.test(call),
      ),
    ).toEqual([]);
    expect(hooks.map((call) => call.split(' ')[0]).join(' ')).toMatch(
      /^(preEnable (enable disable )?postDisable )*preEnable enable$/,
    );
    if (!steps.some(([action]) => action === 'stop')) expect(module.timeouts).toEqual([]);
  },
);
