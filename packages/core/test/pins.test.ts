import { DriverSet } from '@firstlight/core';
import { expect, test } from 'vitest';
import { openBench } from '../../../test/support/bench.js';
import { chainSource, panelPackage, VGA } from '../../../test/support/fakes.js';

const rivals = ['one', 'two'].map((name) => ({ ...panelPackage({ modes: [VGA] }), name }));
const pin = (name) => new Map([['fake,panel', name]]);
const configuration = { pins: pin('two'), optionsFor: () => ({ values: {} }) };
const chosenIn = (board) => board.outputs[0].plan.chain[0].packageName;

test("a set of drivers takes the configuration's pins, also one that is bound later", async () => {
  const { board } = openBench(chainSource(1), { drivers: new DriverSet(rivals), configuration });
  expect(chosenIn(board)).toBe('two');
  await board.bind('/e0', new DriverSet(rivals));
  expect(chosenIn(board)).toBe('two');
});

test("a set's own pin comes first", () => {
  const drivers = new DriverSet(rivals, { pins: pin('one') });
  expect(chosenIn(openBench(chainSource(1), { drivers, configuration }).board)).toBe('one');
});
