import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Board, planBoard } from '@firstlight/core';
import { gpiosOf } from '@firstlight/core/host';
import { applyOverlay, parseOverlay, readDeviceTree, writeDts } from '@firstlight/devicetree';
import { handOver, hardwareRouteOf, restoreHandover } from '@firstlight/host-linux';
import { SimHost } from '@firstlight/host-sim';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { rehearse } from '../../packages/cli/src/commands/handover/rehearsal.js';
import { VGA } from '../../packages/host-linux/test/support/boards.js';
import { everyBoard, hasCorpus } from '../support/corpus.js';
import { workspaceDrivers } from '../support/drivers.js';
import { judgeStandIn } from '../support/stock-kernel.js';

const drivers = workspaceDrivers();
const folder = mkdtempSync(join(tmpdir(), 'firstlight-stand-ins-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** What `up --sim` shows of each output. */
async function light(tree) {
  const board = new Board(tree.clone(), { host: new SimHost(), drivers });
  await board.up();
  const outputs = board.outputs.map(({ id, plan, state, mode, busFormat = 'FIXED', busFlags }) => ({
    ...{ id, state, source: plan.source?.path, chain: plan.chain.map(({ node }) => node.path) },
    video: mode && { mode, busFormat, busFlags },
  }));
  await board.close();
  return outputs;
}

function apply(tree, { source }) {
  const booted = tree.clone();
  applyOverlay(booted, parseOverlay(source));
  return booted;
}

function tally(names) {
  const counts = {};
  for (const name of names.toSorted()) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

function linesOf(node) {
  try {
    return gpiosOf(node).map(({ spec }) => `${spec.controller.path} ${spec.line}`);
  } catch {
    return [];
  }
}

const hasChip = ({ chain }) => chain.some(({ device }) => device?.role !== 'connector');
const boards = [];
/** Every output that lights in the simulator. */
const lit = [];

beforeAll(async () => {
  for (const { name, blob: file } of everyBoard()) {
    const tree = readDeviceTree(file);
    const plan = planBoard(tree, drivers);
    const shown = await light(tree);
    // The longest rehearsal serves both ways.
    const request = await rehearse({ tree, drivers }, { link: true });
    const [stock, link] = [false, true].map((link) => handOver(tree, plan, { ...request, link }));
    const board = { name, file, tree, plan, shown, request, stock, link };
    boards.push(board);
    for (const output of plan.outputs) {
      const { video } = shown.find(({ id }) => id === output.id);
      if (video) lit.push({ ...board, label: `${name} ${output.id}`, output, video });
    }
  }
});

describe('stock stand-ins', () => {
  it('give every chain light, and its format, edge, mode, size and rotation', () => {
    const verdicts = lit
      .filter(({ stock, output }) => stock.changes.some((it) => it.includes(`stands in for ${output.id}`)))
      .map(({ label, tree, stock, output, request }) => ({
        label,
        isWarned: stock.problems.some(
          (it) => it.code === 'handover-unchecked' && it.node === output.source.path,
        ),
        ...judgeStandIn(apply(tree, stock), output, request.video.get(output.id)),
      }));
    const refused = lit.filter(({ stock, output }) => !stock.outputs.includes(output.id));
    console.log({
      lit: lit.length,
      standIns: tally(verdicts.map(({ kind }) => kind)),
      unchecked: verdicts.filter(({ isKnown }) => !isKnown).length,
      refused: refused.map(({ label, stock }) => `${label}: ${stock.problems[0].message}`),
      problems: tally(boards.flatMap(({ stock }) => stock.problems.map(({ code }) => code))),
    });
    expect(
      verdicts.filter(({ faults, isKnown, isWarned }) => faults.length > 0 || isKnown === isWarned),
    ).toEqual([]);
    if (hasCorpus) expect(verdicts.length).toBeGreaterThan(140);
  });

  it('leave no line of a handed-over device with a driver of the kernel', () => {
    const clashes = boards.flatMap(({ name, tree, stock }) => {
      if (stock.isEmpty) return [];
      const booted = apply(tree, stock);
      const isKept = ({ path }) => {
        const node = booted.find(path);
        return node.available && !node.compatible.includes('firstlight,handed-over');
      };
      const nodes = tree.nodes().filter((node) => node.available && !node.has('gpio-hog'));
      const held = new Set(nodes.filter(isKept).flatMap(linesOf));
      const needed = nodes.filter((node) => !isKept(node)).flatMap(linesOf);
      return needed.filter((line) => held.has(line)).map((line) => `${name} ${line}`);
    });
    expect(clashes).toEqual([]);
  });
});

it.each(['stock', 'link'])(
  'a %s hand-over applies with fdtoverlay, and leaves the same chains',
  async (way) => {
    const [overlay, result] = [join(folder, 'handover.dtbo'), join(folder, 'handover.dtb')];
    for (const { name, file, tree: original, [way]: handover, shown } of boards.filter(
      (board) => !board[way].isEmpty,
    )) {
      execFileSync('dtc', ['-q', '-@', '-I', 'dts', '-o', overlay, '-'], { input: handover.source });
      execFileSync('fdtoverlay', ['-i', file, '-o', result, overlay]);
      const tree = readDeviceTree(result);
      for (const node of tree.nodes().filter((it) => it.name.startsWith('firstlight-stand-in')))
        expect([node.available, node.compatible[0] === 'firstlight,link'], name).toEqual([
          true,
          way === 'link',
        ]);
      restoreHandover(tree);
      expect(await light(tree), name).toEqual(shown);
      const undone = apply(original, handover);
      restoreHandover(undone);
      expect(writeDts(undone) === writeDts(original), name).toBe(true);
    }
  },
);

describe('the forecast', () => {
  const outcomeOf = ({ stock, link, output }) => {
    if (output.type === 'SPI') return 'direct';
    if (!hasChip(output) && stock.outputs.includes(output.id)) return 'kernel';
    if (stock.outputs.includes(output.id)) return 'stand-in';
    return link.outputs.includes(output.id) ? 'link' : 'none';
  };

  it('is exact when it is given a run', () => {
    const wrong = lit.filter((it) => hardwareRouteOf(it.output, it.plan, it).route !== outcomeOf(it));
    expect(wrong.map(({ label }) => label)).toEqual([]);
  });

  it('says nothing without a run that the hand-over then belies', () => {
    const routes = lit.map((it) => ({ ...it, ...hardwareRouteOf(it.output, it.plan) }));
    console.log(tally(routes.map((it) => `${it.route} -> ${outcomeOf(it)}`)));
    const wrong = routes.filter((it) => !it.route.split('-or-').includes(outcomeOf(it)));
    expect(wrong.map(({ label, route }) => `${label}: ${route}`)).toEqual([]);
  });

  it('promises nothing for an output that has errors', () => {
    const routes = boards.flatMap(({ plan }) =>
      plan.outputs
        .filter(({ problems }) => problems.some(({ severity }) => (severity ?? 'error') === 'error'))
        .map((output) => hardwareRouteOf(output, plan).route),
    );
    if (hasCorpus) expect(routes.length).toBeGreaterThan(0);
    expect(routes.filter((route) => route !== 'none' && route !== 'kernel')).toEqual([]);
  });

  it('knows what is handed over already', () => {
    const done = lit.filter(({ link, output }) => hasChip(output) && link.outputs.includes(output.id));
    const routes = done.map(({ tree, link, output, plan }) =>
      hardwareRouteOf(output, plan, { booted: apply(tree, link) }),
    );
    expect(routes.map(({ route }) => route)).toEqual(done.map(() => 'handed-over'));
  });
});

describe('the kernel link', () => {
  it('takes at least 95% of the outputs that have a chip and light', () => {
    const wanted = lit.filter(({ output }) => hasChip(output));
    const taken = wanted.filter(({ link, output }) => link.outputs.includes(output.id));
    const links = taken.filter(({ link, output }) =>
      link.changes.some((it) => it.includes(`stands in for ${output.id}`)),
    );
    console.log({ wanted: wanted.length, taken: taken.length, links: links.length });
    expect(taken.length).toBeGreaterThanOrEqual(0.95 * wanted.length);
  });

  // Few chips behind these sources have a driver here, so the chains are taken as if they had.
  it('finds a place behind every DSI and eDP source', () => {
    const places = boards.flatMap(({ name, tree, plan }) => {
      const outputs = plan.outputs.map((output) => ({ ...output, problems: [] }));
      const chosen = outputs.filter(
        (output) => output.sink && /DSI host|eDP port/.test(hardwareRouteOf(output, { outputs }).text),
      );
      if (chosen.length === 0) return [];
      const video = new Map(chosen.map(({ id }) => [id, { mode: VGA, busFormat: 'FIXED', busFlags: [] }]));
      const handover = handOver(tree, { ...plan, outputs }, { video, link: true });
      const booted = apply(tree, handover);
      const links = booted.nodes().filter((node) => node.compatible.includes('firstlight,link'));
      const found = links.map((node) => {
        const { source } = outputs.find(({ id }) => id === node.string('label'));
        expect(node.available, name).toBe(true);
        if (node.parent.name === 'aux-bus') return 'aux-bus';
        if (node.parent.path === source.path && node.has('reg')) return 'child of the host';
        expect([node.parent.path, node.child('port') !== undefined], name).toEqual(['/', true]);
        return 'root';
      });
      restoreHandover(booted);
      expect(writeDts(booted) === writeDts(tree), name).toBe(true);
      const codes = handover.problems.filter(({ code }) => /no-stand-in|unchecked/.test(code));
      return [...found, ...codes.map(({ code, node }) => `${code} ${tree.find(node).compatible[0]}`)];
    });
    console.log(tally(places));
    if (hasCorpus) expect(places).toEqual(expect.arrayContaining(['aux-bus', 'child of the host', 'root']));
  });
});
