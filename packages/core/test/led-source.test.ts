import { describe, expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import { chainSource, openFakes, VGA } from '../../../test/support/fakes.js';

const WIDE = { ...VGA, hactive: 800, clockKHz: 30_000, preferred: false };

/** A bridge and a panel behind a source that the test leads. `members(led)` replaces members of that source. */
function open({ members = () => ({}), define = () => ({}), ...options } = {}) {
  const bench = openFakes(chainSource(2), {
    define: (handles) => ({ modes: () => [VGA, WIDE], ...define(handles) }),
    ...options,
  });
  const led = { sinks: [] };
  const openSource = bench.host.openSource.bind(bench.host);
  bench.host.openSource = async (plan) => ({
    ...(await openSource(plan)),
    lead: (chain) => Object.assign(led, chain),
    offer: async (sink) => void led.sinks.push(sink),
    ...members(led),
  });
  const hooks = () => bench.calls.splice(0).filter((call) => /^(modeSet|pre|enable|disable|post)/.test(call));
  return { ...bench, led, hooks, output: bench.board.outputs[0] };
}

const UP = ['modeSet e0', 'modeSet e1', 'preEnable e1', 'preEnable e0', 'enable e0', 'enable e1'];
const DOWN = ['disable e1', 'disable e0', 'postDisable e0', 'postDisable e1'];
const codesOf = ({ problems }) => problems.map(({ code }) => code);

describe('blanking', () => {
  test('takes the chain down in order, says why, and brings it back', async () => {
    const bench = open();
    const { board, led, hooks, output } = bench;
    await board.up();
    expect(hooks()).toEqual(UP);
    await led.moveTo('off');
    expect(hooks()).toEqual(DOWN);
    expect([output.state, output.mode, codesOf(output)]).toEqual(['off', undefined, ['blanked']]);
    await led.moveTo('enabled');
    expect(hooks()).toEqual(UP);
    expect([output.state, codesOf(output)]).toEqual(['on', []]);
    await expectCleanClose(bench);
  });

  test('that the source finds as it prepares powers no chip', async () => {
    const members = (led) => ({ prepare: async () => void led.moveTo('off') });
    const { board, hooks, output } = open({ members });
    await board.up();
    expect(hooks()).toEqual(['modeSet e0', 'modeSet e1']);
    expect([output.state, codesOf(output)]).toEqual(['off', ['blanked']]);
  });

  test('never lights what the user has switched off', async () => {
    const { board, led, hooks, output } = open();
    await board.up();
    await led.moveTo('off');
    await output.off();
    hooks();
    await led.moveTo('enabled');
    expect([hooks(), output.state, codesOf(output)]).toEqual([[], 'off', []]);
  });
});

describe('a source that calls each stage', () => {
  async function dark(options = {}, up = {}) {
    const lead = (led) => (chain) => void Object.assign(led, chain).moveTo('off');
    const bench = open({ members: (led) => ({ lead: lead(led) }), ...options });
    await bench.board.up(up);
    return bench;
  }
  const widthsOf = (sink) => sink.setups().map(({ mode }) => mode.hactive);

  test('gets the hooks of that stage and no others, in its own mode', async () => {
    const bench = await dark();
    const { led, hooks, output } = bench;
    expect([hooks(), led.sinks.map(widthsOf)]).toEqual([[], [[640, 800]]]);
    await led.moveTo('prepared', WIDE);
    expect([hooks(), output.state]).toEqual([UP.slice(0, 4), 'off']);
    await led.moveTo('enabled', WIDE);
    expect([hooks(), output.state, output.mode]).toEqual([UP.slice(4), 'on', WIDE]);
    await led.moveTo('prepared', WIDE);
    expect([hooks(), output.state]).toEqual([DOWN.slice(0, 2), 'off']);
    await led.moveTo('off');
    expect(hooks()).toEqual(DOWN.slice(2));
    await expectCleanClose(bench);
  });

  test('never has a disabled chain enabled again without a power cycle', async () => {
    const { led, hooks } = await dark();
    await led.moveTo('enabled', VGA);
    hooks();
    await led.moveTo('prepared', VGA);
    await led.moveTo('enabled', VGA);
    expect(hooks()).toEqual([...DOWN, ...UP]);
  });

  test('is offered only the mode that the user asks for', async () => {
    const { led, output } = await dark({}, { mode: '800x480' });
    expect(widthsOf(led.sinks.at(-1))).toEqual([800]);
    await output.setMode();
    expect(led.sinks).toHaveLength(2);
    expect(widthsOf(led.sinks.at(-1))).toEqual([640, 800]);
  });

  test('does not hide a mode that cannot be had', async () => {
    const { output } = await dark({}, { mode: '1024x768' });
    expect([output.state, codesOf(output)]).toEqual(['failed', ['mode-not-offered']]);
  });

  test("never has a panel powered for a timing that is not the panel's, and may try again", async () => {
    const { led, hooks, output } = await dark();
    const stray = { ...VGA, clockKHz: 50_000 };
    await led.moveTo('prepared', stray);
    await led.moveTo('enabled', stray);
    expect([hooks(), output.state, codesOf(output)]).toEqual([[], 'failed', ['mode-not-offered']]);
    await led.moveTo('off');
    await led.moveTo('enabled', VGA);
    expect([hooks(), output.state]).toEqual([UP, 'on']);
  });

  test('is offered the adjusted mode, and chips are set from the requested one', async () => {
    const seen = [];
    const define = ({ node }) =>
      node.name === 'e0' && {
        check: ({ mode }) => ({ mode: { ...mode, clockKHz: mode.clockKHz + 25 } }),
        modeSet: ({ requestedMode, mode }) => seen.push(requestedMode.clockKHz, mode.clockKHz),
      };
    const { led } = await dark({ define });
    await led.moveTo('enabled', led.sinks[0].setups()[1].mode);
    expect(seen).toEqual([30_000, 30_025]);
  });

  test('has the chips programmed for what its hardware makes of the mode, if they take that', async () => {
    const seen = [];
    const define = () => ({
      modeValid: ({ clockKHz }) =>
        clockKHz > 31_000 ? { code: 'clock-too-high', limit: '31 MHz' } : undefined,
      modeSet: ({ requestedMode, mode }) => seen.push([requestedMode.clockKHz, mode.clockKHz]),
    });
    const { led, output } = await dark({ define });
    await led.moveTo('enabled', VGA, { ...VGA, clockKHz: 30_000 });
    expect([output.state, seen[0]]).toEqual(['on', [25_175, 30_000]]);
    await led.moveTo('off');
    await led.moveTo('enabled', VGA, { ...VGA, clockKHz: 32_000 });
    expect(codesOf(output)).toEqual(['clock-too-high']);
  });

  test('has a failed enable undone at once, without waiting for its own way down', async () => {
    const define = ({ node }) => ({
      enable: () => node.name === 'e1' && Promise.reject(new Error('broken')),
    });
    const { led, hooks, output } = await dark({ define });
    await led.moveTo('prepared', VGA);
    await led.moveTo('enabled', VGA);
    expect([hooks(), output.state]).toEqual([[...UP, ...DOWN.slice(1)], 'failed']);
  });

  test('can have `up` wait for its hooks', async () => {
    const members = (led) => ({
      lead: (chain) => void Object.assign(led, chain).moveTo('off'),
      offer: async () => led.waitFor(host.clock.delayUs(5000).then(() => led.moveTo('enabled', VGA))),
    });
    const { board, host, output } = open({ members });
    await board.up();
    expect(output.state).toBe('on');
  });
});

describe("the configuration's DSI flags", () => {
  async function attachWith(dsiFlags) {
    const bench = openFakes(chainSource(1, undefined, { from: 'dsi_out' }), {
      configuration: { pins: new Map(), optionsFor: () => ({ values: { dsiFlags } }) },
      needs: { dsi: 'dsi' },
      define: ({ dsi }) => ({
        probe: () => dsi.attach({ lanes: 4, format: 'RGB888', flags: ['video', 'burst'] }),
      }),
    });
    const attached = [];
    bench.host.kernelDsiHost = () => ({ attach: ({ flags }) => void attached.push(flags), detach() {} });
    await bench.board.up();
    return { attached, problems: bench.board.outputs[0].problems };
  }

  test("override the driver's", async () => {
    const { attached } = await attachWith({ burst: false, 'no-hfp': true, video: true });
    expect(attached).toEqual([['video', 'no-hfp']]);
  });

  test.each([
    [{ brust: false }, 'Did you mean "burst"?'],
    [{ burst: 'no' }, 'dsiFlags.burst must be true or false'],
    [['burst'], 'must be an object'],
  ])('are refused as %j', async (dsiFlags, text) => {
    const problems = [{ code: 'bad-options', message: expect.stringContaining(text) }];
    expect(await attachWith(dsiFlags)).toMatchObject({ attached: [], problems });
  });
});
