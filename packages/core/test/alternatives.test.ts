import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose, openBoard } from '../../../test/support/bench.js';

function open(edit = () => undefined) {
  const tree = readDeviceTree(fileURLToPath(new URL('../../../examples/two-panels.dts', import.meta.url)));
  edit(tree);
  const bench = openBoard(tree);
  const powered = new Set();
  const everPowered = [];
  bench.board.on('trace', ({ op, node, on }) => {
    if (op !== 'supply') return;
    powered[on ? 'add' : 'delete'](node);
    everPowered.push([...powered].join(' and '));
  });
  return { ...bench, everPowered, states: () => bench.board.outputs.map(({ state }) => state) };
}

test('two panels on one port take turns, and only one is ever powered', async () => {
  const bench = open();
  const [front, rear] = bench.board.outputs;
  await bench.board.up();
  expect(bench.states()).toEqual(['on', 'standby']);
  expect(bench.trace).toContainEqual(
    expect.objectContaining({ node: '/panel-rear', name: 'enable', value: 0 }),
  );
  await rear.on();
  expect(bench.states()).toEqual(['standby', 'on']);
  await Promise.all([front.on(), rear.on(), front.on()]);
  expect(bench.states()).toEqual(['on', 'standby']);
  await expectCleanClose(bench);
  expect(bench.everPowered).toEqual(['/panel-front', '', '/panel-rear', '', '/panel-front', '']);
});

test('a mode that the one on standby turns out to lack costs a warning, and not the picture', async () => {
  const { board } = open();
  const [, rear] = board.outputs;
  await board.up();
  await rear.setMode('1280x720');
  await rear.on();
  expect(rear).toMatchObject({ state: 'on', problems: [{ code: 'mode-not-offered', severity: 'warning' }] });
  await rear.setMode();
  expect(rear.problems).toEqual([]);
});

test('the one that is asked for is the active one', async () => {
  const { board, states } = open();
  await board.up({ outputs: ['DPI-2'] });
  expect(states()).toEqual(['standby', 'on']);
});

test('a line that both use goes to the active one', async () => {
  const bench = open((tree) =>
    tree.find('/panel-rear').setProperty('enable-gpios', tree.find('/panel-front').bytes('enable-gpios')),
  );
  await bench.board.up();
  await bench.board.outputs[1].on();
  await bench.board.outputs[0].on();
  expect(bench.everPowered).toEqual(['/panel-front', '', '/panel-rear', '', '/panel-front']);
  expect(await bench.board.close()).toEqual([]);
  expect(bench.host.leftovers()).toEqual([]);
});

test('the second is lit when the first fails', async () => {
  const { board, host, states } = open();
  host.injectFault(({ kind, address }) => kind === 'gpio' && address === 3);
  await board.up();
  expect(states()).toEqual(['failed', 'on']);
});

test('a second `up` lights the one that it names, if the active one is off', async () => {
  const { board, states } = open();
  await board.up();
  await board.outputs[0].off();
  await board.up({ outputs: ['DPI-2'] });
  expect(states()).toEqual(['standby', 'on']);
});
