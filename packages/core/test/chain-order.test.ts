import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { called, chainSource, openFakes } from '../../../test/support/fakes.js';

const vectors = JSON.parse(
  readFileSync(new URL('../../../test/fixtures/chain-order.json', import.meta.url), 'utf8'),
);

async function ordersOf({ n, prevFirst = [], nextFirst = [] }) {
  const asked = [];
  const { board, calls } = openFakes(chainSource(n), {
    define: ({ node }) => ({
      preEnablePrevFirst: prevFirst.includes(Number(node.name.slice(1))),
      enableNextFirst: nextFirst.includes(Number(node.name.slice(1))),
      modeValid: () => void asked.push(`modeValid ${node.name}`),
      check: () => void asked.push(`check ${node.name}`),
    }),
  });
  await board.up();
  await board.close();
  const hooks = ['modeValid', 'check', 'attach', 'modeSet', 'preEnable', 'enable', 'disable', 'postDisable'];
  return Object.fromEntries(
    hooks.map((hook) => [hook, called([...asked, ...calls], hook).map((name) => Number(name.slice(1)))]),
  );
}

test.each(vectors.prevFirstCases)('$n elements with pre_enable_prev_first on $prevFirst', async (vector) => {
  const { n, prevFirst, ...orders } = vector;
  expect(await ordersOf({ n, prevFirst })).toEqual({ ...orders, attach: orders.modeSet });
});

test.each([...vectors.nextFirstCases, ...vectors.nextFirstExamples])(
  '$n elements with enable_next_first on $nextFirst',
  async (vector) => {
    expect(await ordersOf(vector)).toMatchObject({ enable: vector.enable, disable: vector.disable });
  },
);

test('the two flags are independent', async () => {
  const first = vectors.prevFirstCases.find(({ n, prevFirst }) => n === 6 && prevFirst.join() === '1,2,4');
  const second = vectors.nextFirstCases.find(({ n, nextFirst }) => n === 6 && nextFirst.join() === '1,4');
  expect(await ordersOf({ ...first, ...second })).toMatchObject({
    preEnable: first.preEnable,
    postDisable: first.postDisable,
    enable: second.enable,
    disable: second.disable,
  });
});

test('video starts between pre-enable and enable, and stops between disable and post-disable', async () => {
  const { board, calls } = openFakes(chainSource(1));
  board.on('trace', ({ op, on }) => op === 'video' && calls.push(`video ${on}`));
  await board.up();
  await board.close();
  expect(calls.map((call) => call.replace(' e0', ''))).toEqual([
    'probe',
    'attach',
    'hpdEnable',
    'modeSet',
    'preEnable',
    'video true',
    'enable',
    'disable',
    'video false',
    'postDisable',
    'hpdDisable',
    'detach',
    'remove',
  ]);
});
