import { Board, readDeviceTree } from '@firstlight/core';
import { isError } from '@firstlight/core/host';
import { SimHost } from '@firstlight/host-sim';
import { expect, test } from 'vitest';
import { firstlight } from '../support/command.js';
import { everyBoard, hasCorpus, listedBoards } from '../support/corpus.js';
import { workspaceDrivers } from '../support/drivers.js';

const expected = listedBoards();

const FIRST_BOARDS = [
  'omap3-n900',
  'omap3-gta04a4',
  'omap3-pandora-1ghz',
  'omap3-overo-palo35',
  'omap3-evm',
  'omap3-ldp',
  'omap3-beagle',
  'omap4-panda',
  'am57xx-beagle-x15',
];

test.runIf(hasCorpus).each(
  FIRST_BOARDS.flatMap((name) => [
    [name, 'dtb'],
    [name, 'dts'],
  ]),
)('the command lights every output of %s.%s', async (name, form) => {
  const entry = expected.find(({ board }) => board.endsWith(`/${name}`));
  const file = form === 'dtb' ? entry.blob : entry.source;
  const { status, json } = await firstlight('up', file, '--sim', '--once', '--json');
  const [{ outputs, violations }] = json;
  expect([status, violations]).toEqual([0, []]);
  expect(outputs.map(({ sink }) => sink)).toEqual(
    expect.arrayContaining(entry.outputs.map(({ sink }) => sink)),
  );
  expect(outputs.map(({ state }) => state)).toEqual(outputs.map(() => 'on'));
});

test('the command inspects every board', async () => {
  const blobs = everyBoard().map(({ blob }) => blob);
  const { status, stderr, json } = await firstlight('inspect', '--json', ...blobs);
  expect([status, stderr]).toEqual([0, '']);
  expect(json.map(({ file }) => file)).toEqual(blobs);
});

test('no board has a violation or leaves anything on', async () => {
  const drivers = workspaceDrivers();
  const unclean = {};
  for (const { name, blob } of everyBoard()) {
    const host = new SimHost();
    const board = new Board(readDeviceTree(blob), { host, drivers });
    await board.up();
    const faults = [...(await board.close()), ...host.violations, ...host.leftovers()];
    if (faults.length > 0) unclean[name] = faults;
  }
  expect(unclean).toEqual({});
});

/** Covered outputs that do not come up, by board and sink, with the reason. */
const DARK = {
  'arm64/freescale/imx8mm-phg /panel':
    "its front porch of 312 pixels does not fit the SN65DSI83's 8-bit register",
};

test.runIf(hasCorpus)('at least 98% of the covered outputs come up', async () => {
  const drivers = workspaceDrivers();
  const dark = {};
  const count = { all: 0, allUp: 0, covered: 0, coveredUp: 0 };
  for (const entry of expected) {
    const board = new Board(readDeviceTree(entry.blob), { host: new SimHost(), drivers });
    await board.up();
    for (const { sink, covered } of entry.outputs) {
      const outputs = board.outputs.filter(({ plan }) => plan.sink?.path === sink);
      const isUp = outputs.some(({ state }) => state === 'on' || state === 'standby');
      count.all++;
      count.allUp += Number(isUp);
      count.covered += Number(covered);
      count.coveredUp += Number(covered && isUp);
      if (covered && !isUp)
        dark[`${entry.board} ${sink}`] =
          outputs[0]?.problems.find(isError)?.message ?? outputs[0]?.state ?? 'not found';
    }
    await board.close();
  }
  console.log(
    `${count.coveredUp} of ${count.covered} covered outputs come up, and ${count.allUp} of all ${count.all}`,
  );
  expect.soft(Object.keys(dark), JSON.stringify(dark, null, 1)).toEqual(Object.keys(DARK));
  expect(count.coveredUp / count.covered).toBeGreaterThanOrEqual(0.98);
});

test.runIf(hasCorpus)(
  'of the other outputs, at least 97% of those with a driver for every chip come up',
  async () => {
    const drivers = workspaceDrivers();
    const dark = {};
    let driven = 0;
    for (const entry of expected) {
      const others = entry.outputs.filter(({ covered }) => !covered);
      if (others.length === 0) continue;
      const host = new SimHost();
      const board = new Board(readDeviceTree(entry.blob), { host, drivers });
      await board.up();
      for (const { sink } of others) {
        const outputs = board.outputs.filter(({ plan }) => plan.sink?.path === sink);
        const errors = outputs.flatMap(({ problems }) => problems.filter(isError)).map(({ code }) => code);
        if (errors.includes('no-driver')) continue;
        driven++;
        const chips = outputs.flatMap(({ plan }) => plan.chain.map(({ node }) => node.path));
        expect(chips.filter((path) => host.unmodelled.includes(path))).toEqual([]);
        if (!outputs.some(({ state }) => state === 'on' || state === 'standby'))
          dark[`${entry.board} ${sink}`] = errors[0];
      }
      await board.close();
    }
    const lit = driven - Object.keys(dark).length;
    console.log(`${lit} of ${driven} other outputs with every driver come up`);
    expect.soft(dark).toEqual({
      'arm64/qcom/sdm845-db845c /hdmi-out': 'dual-dsi',
      'arm64/qcom/sm8150-hdk /hdmi-out': 'dual-dsi',
    });
    expect(lit / driven).toBeGreaterThanOrEqual(0.97);
  },
);
