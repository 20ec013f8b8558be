import { Board, formatMode } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { chainSource, openFakes, VGA } from '../../../test/support/fakes.js';

const WIDE = { ...VGA, hactive: 800, clockKHz: 30_000, preferred: false };
const WIDE_TOO = { ...WIDE, hfrontPorch: 20, hbackPorch: 44 };

async function light(define = () => ({})) {
  const bench = openFakes(chainSource(1), {
    define: () => ({ modes: () => [VGA, WIDE, WIDE_TOO], ...define() }),
  });
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

describe('setMode', () => {
  test('takes each of the modes, also where two have one name', async () => {
    const { output } = await light();
    for (const mode of output.modes.toReversed()) {
      await output.setMode(mode);
      expect(output.mode).toEqual(mode);
    }
    expect(output.modes.map(formatMode)).toEqual(['640x480@60', '800x480@60', '800x480@60']);
  });

  test('refuses a timing that the panel does not offer', async () => {
    const { output } = await light();
    await expect(output.setMode({ ...WIDE, clockKHz: 30_100 })).rejects.toMatchObject({
      code: 'mode-not-offered',
    });
    expect(output.mode).toEqual(VGA);
  });
});

test('an output can be written as JSON, and spread', async () => {
  const { output } = await light();
  expect(JSON.parse(JSON.stringify(output))).toMatchObject({
    id: 'DPI-1',
    state: 'on',
    sink: '/e0',
    mode: { hactive: 640, hsync: null },
  });
  const snapshot = { ...output };
  await output.off();
  expect(JSON.parse(JSON.stringify(snapshot))).toMatchObject({ id: 'DPI-1', state: 'on', mode: VGA });
});

describe('up, called again,', () => {
  test('lights what was switched off', async () => {
    const { board, output } = await light();
    await output.off();
    await board.up();
    expect(output.state).toBe('on');
  });

  test.each(['probe', 'enable'])('retries after a failed %s', async (hook) => {
    const failures = [new Error('broken')];
    const { board, output } = await light(() => ({
      [hook]: () => failures.length > 0 && Promise.reject(failures.pop()),
    }));
    expect(output.state).toBe('failed');
    await board.up();
    expect([output.state, output.problems]).toEqual(['on', []]);
  });

  test('leaves a lit output alone, unless it names another mode', async () => {
    const { board, output, calls } = await light();
    calls.length = 0;
    await board.up();
    expect(calls).toEqual([]);
    await board.up({ mode: WIDE });
    expect(output.mode).toEqual(WIDE);
  });
});

test.each([
  [({ host }) => new Board('b.dts', { host }), 'tree must be a DeviceTree'],
  [({ board }) => new Board(board.tree), 'options must be an object'],
  [({ board }) => new Board(board.tree, {}), 'options.host must be a host'],
  [({ board }) => new Board(board.tree, { host: SimHost }), 'options.host must be a host'],
  [({ board, host }) => new Board(board.tree, { host, drivers: [] }), 'options.drivers must be a DriverSet'],
  [({ board }) => board.up({ outputs: 'DPI-1' }), 'outputs must be a list'],
  [({ board }) => board.on('hotPlug', () => undefined), 'Did you mean "hotplug"?'],
  [({ board }) => board.on('hotplug'), 'listener must be a function'],
  [({ board }) => board.applyOverlay(), 'overlay must be a file or an Overlay'],
  [({ board }) => board.output(0), 'id must be a text'],
  [({ board }) => board.device(), 'path must be a text'],
  [({ output }) => output.setMode({ w: 800 }), 'mode.width must be'],
  [({ output }) => output.setMode({ hactive: 800 }), 'clockKHz must be'],
])('%s names its wrong argument', async (call, text) => {
  const bench = await light();
  await expect(async () => call(bench)).rejects.toMatchObject({
    code: 'bad-argument',
    message: expect.stringContaining(text),
  });
});

test('null stands for an option that is left out', async () => {
  const { board, host } = await light();
  expect(new Board(board.tree, { host, drivers: null, configuration: null }).outputs).toHaveLength(1);
  await board.up({ outputs: null });
});

test('a listener for hot-plug keeps the process alive until the board is closed', async () => {
  const { board } = await light();
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  board.on('output', () => undefined);
  expect(vi.getTimerCount()).toBe(0);
  board.on('hotplug', () => undefined)();
  expect(vi.getTimerCount()).toBe(0);
  board.on('hotplug', () => undefined);
  expect(vi.getTimerCount()).toBe(1);
  await board.close();
  expect(vi.getTimerCount()).toBe(0);
});
