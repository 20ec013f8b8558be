import { parseOverlay } from '@firstlight/devicetree';
import { describe, expect, it, vi } from 'vitest';
import { VGA } from '../../../../test/support/fakes.js';
import { encodeMode } from '../../src/link/modes.js';
import { bootKernel, DOWN, DOWN_BY_ITSELF, pass, sleep, until, UP, WIDE } from './bench.js';
import { DISABLE, ENABLE, POST_DISABLE, PRE_ENABLE } from './fake-module.js';

vi.mock('node:fs', async (original) => (await import('./mocks.js')).withLink(await original()));
vi.mock('../../src/machine/libc.js', async (original) => {
  const { kernel } = await import('./mocks.js');
  return { ...(await original()), libcOf: () => kernel.module };
});

const widthOf = (mode) => mode?.readUInt16LE(4);

describe('a chain behind a link', () => {
  it("comes up and goes down inside the kernel's hooks, and up returns after them", async () => {
    const { module, modeSets, calls, up } = bootKernel();
    const { output, problems } = await up();
    expect([output.state, calls()]).toEqual(['on', UP]);
    expect(module.modes.map(widthOf)).toEqual([640, 800]);

    await until(module.blank());
    expect([output.state, calls()]).toEqual(['off', DOWN]);
    await until(module.setMode(encodeMode(WIDE)));
    expect([output.mode, calls()]).toEqual([WIDE, UP]);
    expect([module.starts, module.timeouts, modeSets, problems]).toEqual([1, [], [], []]);
  });

  it('has no timer running while it is lit, nor while it is blanked', async () => {
    const { module, up } = bootKernel();
    await up();
    await pass(4000);
    expect(vi.getTimerCount()).toBe(0);
    await until(module.blank());
    await pass(4000);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('is switched on again through a new start, never outside a hook', async () => {
    const { module, calls, up } = bootKernel();
    const { output } = await up();
    calls();
    await until(output.off());
    expect(calls()).toEqual(DOWN_BY_ITSELF);
    await until(output.on());
    expect([output.state, calls(), module.starts]).toEqual(['on', UP, 2]);
  });

  it('answers hooks without moving while the user has it off', async () => {
    const { module, calls, up } = bootKernel();
    const { output } = await up();
    await until(output.off());
    calls();
    await until(module.setMode(encodeMode(WIDE)));
    expect([calls(), module.timeouts]).toEqual([[], []]);
    await until(output.on());
    expect([output.mode, calls()]).toEqual([WIDE, UP]);
  });

  it('comes back after a resume', async () => {
    const { calls, up } = bootKernel();
    const { board, output } = await up();
    await until(board.suspend());
    calls();
    await until(board.resume());
    expect([output.state, calls()]).toEqual(['on', UP]);
  });

  it('offers only the mode that the user asks for, and waits until it shows', async () => {
    const { module, up } = bootKernel();
    const { output } = await up();
    await until(output.setMode('800x480'));
    expect([module.modes.map(widthOf), output.mode]).toEqual([[800], WIDE]);
  });

  it('stays dark in a timing that was never offered, until the next mode set', async () => {
    const { module, calls, up } = bootKernel();
    const { output, problems } = await up();
    calls();
    await until(module.setMode(encodeMode({ ...VGA, clockKHz: 90_000 })));
    expect([calls(), output.state, problems]).toEqual([DOWN, 'failed', ['mode-not-offered']]);
    await until(module.setMode(encodeMode(VGA)));
    expect([calls(), output.state, module.timeouts]).toEqual([UP, 'on', []]);
  });

  it('is set up for the clock that the source really sends', async () => {
    const { module, up } = bootKernel();
    module.adjust = (mode) => (mode.writeUInt32LE(25_000), mode);
    const { output, states } = await up();
    expect(output.state).toBe('on');
    expect(states).toMatchObject([{ requestedMode: VGA, mode: { ...VGA, clockKHz: 25_000 } }]);
  });

  it('answers a hook whose driver fails, and does not cycle the output', async () => {
    const { module, up } = bootKernel();
    const define = () => ({
      preEnable: () => Promise.reject(Object.assign(new Error(), { code: 'wrong-chip' })),
    });
    const { output, problems } = await up({ define });
    await pass(5000);
    expect([output.state, problems, module.starts, module.timeouts]).toEqual([
      'failed',
      ['wrong-chip'],
      1,
      [],
    ]);
  });

  it('passes on each change of the cable with one event', async () => {
    const { module, up } = bootKernel();
    let status = 'disconnected';
    const { board, output } = await up({ type: 'HDMI-A', define: () => ({ detect: () => status }) });
    const change = async (next) => {
      status = next;
      await until(output.refresh().then(() => board.settled()));
      await pass(50);
      return [module.isConnected, module.uevents, output.state];
    };
    expect([module.isConnected, output.state]).toEqual([false, 'disconnected']);
    expect(await change('connected')).toEqual([true, 1, 'on']);
    expect(await change('disconnected')).toEqual([false, 2, 'disconnected']);
    expect(await change('connected')).toEqual([true, 3, 'on']);
  });
});

describe('from one process to the next', () => {
  it('the chips go off before the device closes, the table stays, and the picture returns', async () => {
    const { module, calls, up } = bootKernel();
    const first = await up();
    calls();
    await first.close();
    expect([calls(), module.isConnected]).toEqual([[...DOWN_BY_ITSELF, 'close'], true]);
    const { output } = await up();
    expect([output.state, calls(), module.uevents]).toEqual(['on', UP, 1]);
  });

  it('a blanked output stays blanked, and up returns all the same', async () => {
    const { module, modeSets, calls, up } = bootKernel();
    const first = await up();
    await until(module.blank());
    await first.close();
    calls();
    const { output } = await up();
    expect([output.state, calls(), modeSets]).toEqual(['off', [], []]);
  });

  it('an end in the middle of a hook leaves nothing on and the kernel not waiting', async () => {
    const { module, calls, start } = bootKernel();
    const { board, close } = start({ define: () => ({ preEnable: () => sleep(500) }) });
    board.up().catch(() => undefined);
    await until(module.reaches(PRE_ENABLE));
    await pass(100);
    await close();
    await pass(5000);
    expect(calls().map((call) => call.split(' ')[0])).toEqual(['preEnable', 'postDisable', 'close']);
    expect([module.timeouts, vi.getTimerCount()]).toEqual([[], 0]);
  });
});

describe('between sources', () => {
  it('a hook that comes as the source closes does not wait for our picture to go', async () => {
    const { module, up } = bootKernel({ hasConsole: false });
    const { close } = await up({ define: () => ({ postDisable: () => sleep(100) }) });
    void sleep(50).then(() => module.blank());
    await close();
    expect(module.timeouts).toEqual([]);
  });

  it('the kernel hears that nothing is there, hooks are answered at once, and the next one lights', async () => {
    const { module, calls, up } = bootKernel();
    const { board, output } = await up();
    calls();
    const overlay = await until(
      board.applyOverlay(parseOverlay('/dts-v1/; /plugin/; &{/panel} { status = "disabled"; };')),
    );
    await pass(100);
    expect([module.isConnected, module.running, module.isOpen]).toEqual([false, undefined, true]);
    expect(calls()).toEqual(DOWN_BY_ITSELF);
    await until(board.removeOverlay(overlay.id));
    expect([board.outputs[0].state, calls(), module.uevents]).toEqual(['on', UP, 3]);
    expect([module.timeouts, output.id]).toEqual([[], 'DPI-1']);
  });

  it('a mode set before the new source has spoken is answered at once, and repeated for the chips', async () => {
    const { module, calls, up } = bootKernel({ timeoutMs: 500 });
    const { board } = await up({ define: () => ({ modes: () => sleep(1000).then(() => [VGA]) }) });
    await until(board.unbind('/panel'));
    await pass(100);
    calls();
    void sleep(100).then(() => module.setMode(encodeMode(VGA)));
    await until(board.bind('/panel'));
    expect([board.outputs[0].state, calls(), module.timeouts]).toEqual(['on', UP, []]);
  });

  it("an earlier process's table is withdrawn if no chain turns up", async () => {
    const { module, start, up } = bootKernel();
    await (await up()).close();
    const { host, output } = start();
    await until(host.claim([{ ...output.plan, sink: undefined }]));
    await pass(2000);
    expect(module.isConnected).toBe(true);
    await pass(2000);
    expect(module.isConnected).toBe(false);
  });
});

describe('after a time-out', () => {
  it.each([PRE_ENABLE, ENABLE, DISABLE, POST_DISABLE])(
    'a process stopped in hook %i recovers',
    async (hook) => {
      const { module, calls, up } = bootKernel();
      const { output, problems } = await up();
      module.onHook = (now) => now === hook && module.setStopped(true);
      await until(module.setMode(encodeMode(WIDE)));
      expect(module.timeouts).toHaveLength(1);
      module.onHook = undefined;
      module.setStopped(false);
      await pass(1000);
      expect([output.mode, problems, module.timeouts.length]).toEqual([WIDE, ['link-timeout'], 1]);
      const hooks = calls();
      expect(hooks.slice(-2)).toEqual(UP);
      expect(hooks.map((call) => call.split(' ')[0]).join(' ')).toMatch(
        /^(preEnable (enable disable )?postDisable )+preEnable enable$/,
      );
    },
  );

  it('a driver that is always too slow is tried ever more rarely, and up still returns', async () => {
    const { module, calls, up } = bootKernel({ timeoutMs: 100 });
    let delayMs = 150;
    const { output } = await up({ define: () => ({ preEnable: () => sleep(delayMs) }) });
    await pass(3000);
    // Pauses of 0.25, 0.5, 1, 2 and 4 s have passed.
    expect([module.starts, output.state]).toEqual([6, 'off']);
    expect(calls()).not.toContain('enable');

    delayMs = 0;
    await pass(5000);
    expect(output.state).toBe('on');
    delayMs = 150;
    await until(module.setMode(encodeMode(WIDE)));
    delayMs = 0;
    await pass(500);
    expect(output.mode).toEqual(WIDE);
  });
});

describe('what the module should never send', () => {
  const event = (serial, hook) => {
    const bytes = Buffer.alloc(64);
    bytes.writeUInt32LE(serial, 0);
    bytes.writeUInt32LE(hook, 4);
    return bytes;
  };

  it('an unknown hook moves nothing', async () => {
    const { module, calls, up } = bootKernel();
    const { output, problems } = await up();
    calls();
    module.inject(event(77, 9));
    await pass(100);
    expect([output.state, calls(), problems]).toEqual(['on', [], []]);
  });

  it('a pre-enable without a timing powers no chip', async () => {
    const { module, calls, up } = bootKernel();
    const { problems } = await up();
    await until(module.blank());
    calls();
    await until(module.setMode(Buffer.alloc(24)));
    expect([calls(), problems, module.timeouts]).toEqual([[], ['kernel-mode'], []]);
  });

  it('an enable out of turn starts over instead of powering up outside pre-enable', async () => {
    const { module, calls, up } = bootKernel();
    await up();
    await until(module.blank());
    calls();
    const enable = event(77, ENABLE);
    for (const offset of [16, 40]) encodeMode(VGA).copy(enable, offset);
    module.inject(enable);
    await pass(100);
    expect([calls(), module.starts]).toEqual([[], 2]);
  });

  it('half an event has the device opened anew', async () => {
    const { module, calls, up } = bootKernel();
    const { output } = await up();
    calls();
    module.inject(Buffer.alloc(32));
    await pass(2000);
    expect([output.state, calls().toSorted()]).toEqual([
      'on',
      [...DOWN_BY_ITSELF, 'close', ...UP].toSorted(),
    ]);
  });
});

it('a link that is unbound darkens its chain, which returns with it', async () => {
  const { module, calls, up } = bootKernel();
  const { output, problems } = await up();
  calls();
  module.setBound(false);
  await pass(3000);
  expect([output.state, module.isOpen, problems]).toEqual(['off', false, ['link-unbound']]);
  await until(module.setMode(undefined));
  module.sink = Buffer.alloc(5160);
  calls();
  module.setBound(true);
  await pass(1500);
  expect([output.state, calls()]).toEqual(['on', UP]);
});

describe('an eDP source', () => {
  it('is asked for hot-plug once the chips are awake, before pre-enable is answered', async () => {
    const { calls, up } = bootKernel({ hpdRisesMs: 200 });
    const { problems } = await up();
    expect([calls(), problems]).toEqual([[UP[0], 'wait for HPD in pre_enable', UP[1]], []]);
  });

  it("that never sees it costs a warning, and not the hook's time", async () => {
    const { module, up } = bootKernel({ hpdRisesMs: Infinity });
    const { output, problems } = await up();
    expect([output.state, problems, module.timeouts]).toEqual(['on', ['link-no-hpd'], []]);
  });

  it.each(['no-hpd;', 'hpd-gpios = <&gpio 9 0>;'])(
    'is not asked where the node has %s',
    async (nodeProperties) => {
      const { calls, up } = bootKernel({ hpdRisesMs: Infinity, nodeProperties });
      const { problems } = await up();
      expect([calls(), problems]).toEqual([UP, []]);
    },
  );
});

describe('a mode', () => {
  it('is set by us where nobody else does, while the hooks are answered', async () => {
    const { module, modeSets, calls, up } = bootKernel({ hasConsole: false });
    const { output } = await up();
    expect([output.state, calls(), modeSets, module.timeouts]).toEqual(['on', UP, [640], []]);
    await until(output.setMode('800x480'));
    expect([output.mode, modeSets]).toEqual([WIDE, [640, 800]]);
  });

  it('is set again once another program has left the output without one', async () => {
    const { module, up } = bootKernel({ hasConsole: false });
    const { output } = await up();
    await until(module.setMode(undefined));
    expect(output.state).toBe('off');
    await pass(3500);
    expect(output.state).toBe('on');
  });

  it('is awaited from a compositor that takes its time', async () => {
    const { module, up } = bootKernel({ hasConsole: false, hasCompositor: true });
    void sleep(2000).then(() => module.setMode(module.modes[1]));
    const { output } = await up();
    expect(output.mode).toEqual(WIDE);
  });

  it("gets the test picture after the console's mode set, but does not end its blanking", async () => {
    const { module, modeSets, up } = bootKernel();
    await up({ pattern: true });
    expect(modeSets).toEqual([640]);
    await until(module.blank());
    await pass(5000);
    expect([modeSets, module.running]).toEqual([[640], undefined]);
  });
});
