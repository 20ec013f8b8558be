import { orUndo } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose, rail } from '../../../test/support/bench.js';
import { called, chainSource, openFakes } from '../../../test/support/fakes.js';

const TWO_OUTPUTS = `${rail('a', 0)}
  ${chainSource(3, (i) => `vcc-supply = <&a>; enable-gpios = <&gpio ${i + 1} 0>;`)}
  ${chainSource(1, () => '', { from: 'dsi_out', prefix: 'f' })}`;

/** `trouble(hook, node, handles)` runs at the end of every hook, and may throw or hang. */
function open(trouble, options = {}) {
  return openFakes(TWO_OUTPUTS, {
    needs: { vcc: 'supply:vcc', line: 'gpio?:enable', clock: 'clock' },
    define: (handles) => {
      const { node, vcc, line } = handles;
      const end = async (hook) => trouble(hook, node.name, handles);
      const plain = ['attach', 'hpdEnable', 'modeSet'].map((hook) => [hook, () => end(hook)]);
      return {
        ...Object.fromEntries(plain),
        probe: () => line.output(0).then(() => end('probe')),
        preEnable: () =>
          vcc.enable().then(() =>
            orUndo(
              () => end('preEnable'),
              () => vcc.disable(),
            ),
          ),
        enable: () =>
          line.set(1).then(() =>
            orUndo(
              () => end('enable'),
              () => line.set(0),
            ),
          ),
        disable: () => line.set(0).then(() => end('disable')),
        postDisable: () => vcc.disable().then(() => end('postDisable')),
      };
    },
    ...options,
  });
}

const failOnce = (hook, node, how = () => Promise.reject(new Error('broken'))) => {
  let isDone = false;
  return (itsHook, itsNode, handles) => {
    if (isDone || itsHook !== hook || itsNode !== node) return undefined;
    isDone = true;
    return how(handles);
  };
};
const isPowered = (host) => host.leftovers().some(({ code }) => code === 'left-powered');

test('a failure undoes the earlier steps in reverse, and not the failed one', async () => {
  const { board, calls } = open(failOnce('enable', 'e1'));
  await board.up();
  expect(calls.filter((call) => /[eE]nable e|[dD]isable e/.test(call) && !call.startsWith('hpd'))).toEqual([
    'preEnable e2',
    'preEnable e1',
    'preEnable e0',
    'enable e0',
    'enable e1',
    'disable e0',
    'postDisable e0',
    'postDisable e1',
    'postDisable e2',
  ]);
  expect(board.output('/e2').problems).toMatchObject([
    { node: '/e1', message: 'enable failed: broken', file: 'bench.dts', line: expect.any(Number) },
  ]);
});

const HOOKS = ['probe', 'attach', 'hpdEnable', 'modeSet', 'preEnable', 'enable'];
const never = () => new Promise(() => undefined);
const pollForever = async ({ clock }) => {
  for (;;) await clock.delayMs(1);
};
const CASES = HOOKS.flatMap((hook) =>
  ['e0', 'e1', 'e2'].flatMap((node) => [
    [hook, node, 'throws', undefined, 'unexpected-error'],
    [hook, node, 'never returns', never, 'hook-timeout'],
    [hook, node, 'polls for ever', pollForever, 'hook-timeout'],
  ]),
);

test.each(CASES)(
  'when %s of %s %s, only that output fails, unpowered, and a retry lights it',
  async (hook, node, _, how, code) => {
    const bench = open(failOnce(hook, node, how), { hookTimeoutMs: 30 });
    const { board, host, trace } = bench;
    await board.up();
    expect(board.output('/e2')).toMatchObject({ state: 'failed', problems: [{ code, node: `/${node}` }] });
    expect(board.output('/f0').state).toBe('on');
    expect(isPowered(host)).toBe(false);
    for (const path of ['/e0', '/e1', '/e2'])
      expect(trace.findLast((event) => event.node === path && event.op === 'gpio').value).toBe(0);
    await board.output('/e2').on();
    expect(board.output('/e2')).toMatchObject({ state: 'on', problems: [] });
    await expectCleanClose(bench);
  },
);

test.each(['disable', 'postDisable'])(
  'the way down carries on past a failed %s, and reports it',
  async (hook) => {
    const bench = open(failOnce(hook, 'e1'));
    await bench.board.up();
    await expect(bench.board.output('/e2').off()).rejects.toMatchObject({ diagnosis: { node: '/e1' } });
    expect(called(bench.calls, 'postDisable')).toEqual(['e0', 'e1', 'e2']);
    expect(isPowered(bench.host)).toBe(false);
    await expectCleanClose(bench);
  },
);

test('a supply that a failed hook forgets is released once, with a warning', async () => {
  const { board, host, problems } = open(
    failOnce('enable', 'e1', ({ vcc }) => vcc.enable().then(() => Promise.reject(new Error('broken')))),
  );
  await board.up();
  expect(isPowered(host)).toBe(false);
  expect(problems.filter(({ code }) => code === 'unbalanced-supply')).toMatchObject([
    { node: '/e1', severity: 'warning' },
  ]);
  expect(await board.close()).toEqual([]);
});

test('one wrong node keeps every pin of its chain still', async () => {
  const { board, trace } = openFakes(TWO_OUTPUTS, {
    needs: { line: 'gpio?:enable', vcc: 'supply:vcc' },
    define: ({ node, line }) => {
      if (node.name === 'e2') throw Object.assign(new Error('wrong width'), { code: 'bad-width' });
      return { probe: () => line.output(0) };
    },
  });
  await board.up();
  expect(board.output('/e2').problems).toMatchObject([{ code: 'bad-width', node: '/e2' }]);
  expect(trace.filter(({ op }) => op !== 'video')).toEqual([]);
});

test('independent outputs come up at the same time', async () => {
  const { board } = open(
    (hook, node, { clock }) => hook === 'enable' && ['e2', 'f0'].includes(node) && clock.delayMs(100),
    { busTime: false },
  );
  expect(await board.up()).toEqual({ upUs: 100_000 });
});

test('closing in mid-sequence lets the running hook end, then undoes what was done', async () => {
  let closing;
  const bench = open((hook, node, { clock }) => {
    if (hook !== 'preEnable' || node !== 'e1') return undefined;
    closing = bench.board.close();
    return clock.delayMs(5);
  });
  await bench.board.up();
  await closing;
  expect(called(bench.calls, 'preEnable').filter((node) => node !== 'f0')).toEqual(['e2', 'e1']);
  expect(called(bench.calls, 'postDisable').filter((node) => node !== 'f0')).toEqual(['e1', 'e2']);
  await expectCleanClose(bench);
  await expect(bench.board.outputs[0].on()).rejects.toMatchObject({ code: 'gone' });
});

test.each([
  ['throws', () => JSON.parse('')],
  ['rejects', () => Promise.reject(new Error('broken'))],
])('a listener that %s does not disturb a sequence', async (_, listener) => {
  const bench = open(() => undefined);
  bench.board.on('trace', listener);
  await bench.board.up();
  expect(bench.board.outputs.map(({ state }) => state)).toEqual(['on', 'on']);
  expect(bench.problems[0].code).toBe('listener-failed');
  await expectCleanClose(bench);
});

test('suspend powers down first, and resume reaches the state that was last asked for', async () => {
  const order = [];
  const { board, calls } = openFakes(TWO_OUTPUTS, {
    define: ({ node }) => ({
      suspend: () => order.push(called(calls, 'postDisable').length),
      resume: () => order.push(node.name),
    }),
  });
  await board.up();
  await board.output('/f0').off();
  await board.suspend();
  expect(order).toEqual([4, 4, 4, 4]);
  await board.output('/f0').on();
  await board.output('/e2').off();
  expect(board.outputs.map(({ state }) => state)).toEqual(['suspended', 'suspended']);
  await board.resume();
  expect(order.slice(4).sort()).toEqual(['e0', 'e1', 'e2', 'f0']);
  expect([board.output('/e2').state, board.output('/f0').state]).toEqual(['off', 'on']);
});
