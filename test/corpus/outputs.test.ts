import { readFileSync } from 'node:fs';
import { type BoardPlan, DriverSet, planBoard } from '@firstlight/core';
import { isError, readDriverPackage } from '@firstlight/core/host';
import { parseDtb } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { workspacePackages } from '../../scripts/workspace.js';
import { everyBoard, hasCorpus, listedBoards } from '../support/corpus.js';

const drivers = new DriverSet(
  workspacePackages().flatMap(({ directory, json }) => (json.firstlight ? readDriverPackage(directory) : [])),
);
const treeOf = (blob: string) => parseDtb(readFileSync(blob));
const boards = listedBoards().map((entry) => ({
  ...entry,
  name: entry.board.split('/').at(-1),
  plan: planBoard(treeOf(entry.blob), drivers),
}));
const expected = boards.flatMap(({ name, outputs, plan }) =>
  outputs.map((output) => ({
    ...output,
    name,
    found: plan.outputs.filter(({ sink }) => sink?.path === output.sink),
  })),
);
const problemsOf = (plan: BoardPlan) => [
  ...plan.problems,
  ...plan.outputs.flatMap(({ problems }) => problems),
];

/** Outputs that the list lacks, by the reason why they are right. */
const BEYOND_THE_LIST = {
  'a panel on a channel of the i.MX LVDS block, a node with no compatible': ({ source, sink }) =>
    source.name.startsWith('lvds-channel@') && sink,
  'a known panel whose node is not called one': ({ chain }) => chain.at(-1).device?.role === 'panel',
  'a transmitter with no socket node': ({ chain, sink }) => sink && /hdmi|edp/.test(chain.at(-1).node.name),
  'a known bridge that waits for an overlay': ({ chain, sink, problems }) =>
    !sink && chain.at(-1).device && !problems.some(isError),
};

describe.runIf(hasCorpus)('the outputs of mainline boards', () => {
  it('are all found, once each and behind the right neighbour', () => {
    expect(expected.length).toBeGreaterThan(500);
    const wrong = expected.filter(
      ({ found: [output, ...more], upstream }) =>
        !output || more.length > 0 || !upstream.includes((output.chain.at(-2)?.node ?? output.source)?.path),
    );
    expect(wrong.map(({ name, sink }) => `${name} ${sink}`)).toEqual([]);
  });

  it('include no capture input, and no problem blames one', () => {
    const inputs = boards.flatMap(({ name, captureInputs, plan }) =>
      captureInputs.map((path) => ({ name, path, plan })),
    );
    expect(inputs.length).toBeGreaterThan(20);
    const taken = inputs.filter(
      ({ path, plan }) =>
        plan.outputs.some(({ chain }) => chain.some(({ node }) => node.path === path)) ||
        problemsOf(plan).some(({ node }) => node === path),
    );
    expect(taken.map(({ name, path }) => `${name} ${path}`)).toEqual([]);
  });

  it('have no error where our drivers cover them', () => {
    const failing = expected.filter(
      ({ covered, found }) => covered && found.some(({ problems }) => problems.some(isError)),
    );
    expect(failing.map(({ name, sink }) => `${name} ${sink}`)).toEqual([]);
  });

  it('have no error elsewhere but a chip without a driver, and that always', () => {
    for (const { chain, problems } of boards.flatMap(({ plan }) => plan.outputs)) {
      const undriven = chain
        .filter((element) => !element.package)
        .map(({ node }) => `no-driver ${node.path}`);
      expect(problems.filter(isError).map(({ code, node }) => `${code} ${node}`)).toEqual(undriven);
    }
    expect(boards.flatMap(({ plan }) => plan.problems).filter(isError)).toEqual([]);
  });

  it('go beyond the list only for a known reason', () => {
    const unexplained = boards.flatMap(({ name, outputs, plan }) =>
      plan.outputs
        .filter(({ sink }) => !outputs.some((output) => output.sink === sink?.path))
        .filter((output) => !Object.values(BEYOND_THE_LIST).some((applies) => applies(output)))
        .map(({ id }) => `${name} ${id}`),
    );
    expect(unexplained).toEqual([]);
  });

  it('raise no false alarm about spelling', () => {
    const alarms = boards.flatMap(({ name, plan }) =>
      problemsOf(plan).flatMap(({ message }) =>
        message.includes('Did you mean') ? `${name} ${/mean "(.*)"/.exec(message)?.[1]}` : [],
      ),
    );
    // This board does misspell both.
    expect(alarms).toEqual(['rs90 regulator-min-microvolt', 'rs90 regulator-max-microvolt']);
  });
});

describe('the outputs of any board', () => {
  it('are the same without labels, and with no driver installed', () => {
    const outline = ({ outputs }: BoardPlan) =>
      outputs.map(({ id, source, chain, alternatives }) => [
        id,
        source?.path,
        chain.map(({ node, packageName }) => [node.path, packageName]),
        alternatives,
      ]);
    const none = new DriverSet([]);
    for (const { name, blob } of everyBoard()) {
      const plan = planBoard(treeOf(blob), drivers);
      const tree = treeOf(blob);
      tree.find('/__symbols__')?.remove();
      expect(outline(planBoard(tree, none)), name).toEqual(outline(plan));
    }
  });
});
