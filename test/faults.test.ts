import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Board, readConfiguration, readDeviceTree } from '@firstlight/core';
import { isError } from '@firstlight/core/host';
import { SimHost } from '@firstlight/host-sim';
import { expect, test } from 'vitest';
import { projectRoot } from './support/command.js';
import { workspaceDrivers } from './support/drivers.js';
import { sweep } from './support/long.js';

const DOCK = '/dock';
const drivers = workspaceDrivers();
const examples = [
  ...readdirSync(join(projectRoot, 'examples'), { recursive: true }).map((file) => `examples/${file}`),
  ...readdirSync(join(projectRoot, 'packages')).flatMap((folder) =>
    readdirSync(join(projectRoot, 'packages', folder)).map((file) => `packages/${folder}/${file}`),
  ),
].filter((file) => file.endsWith('.dts'));

/** Runs a whole up, a blanking and a down with `fault` injected, and a retry after each. */
async function run(file, source, addon, sourceLeads, fault) {
  const beside = readdirSync(dirname(file)).includes('firstlight.config.json');
  const configuration = beside ? readConfiguration(join(dirname(file), 'firstlight.config.json')) : undefined;
  const host = new SimHost({ sourceLeads });
  const board = new Board(source.clone(), { host, drivers, configuration });
  const reported = [];
  const holds = new Map();
  board.on('problem', (problem) => reported.push(problem));
  board.on('trace', ({ op, node, on, error }) => {
    if (['supply', 'clock', 'backlight'].includes(op) && !(on && error))
      holds.set(node, (holds.get(node) ?? 0) + (on ? 1 : -1));
  });
  let struck;
  const kinds = [];
  host.injectFault((operation) => {
    kinds.push(operation.kind);
    if (!fault(operation)) return false;
    struck = operation;
    return true;
  });
  const states = () => board.outputs.map(({ state }) => state);
  const retry = async () => {
    for (const output of board.outputs.filter(({ state }) => state === 'failed')) await output.on();
  };

  await board.up();
  if (addon) {
    host.plug(DOCK, { id: addon });
    // A presence line that could not be read is read again after a while.
    await host.clock.delayUs(5e6);
    await board.settled();
  }
  const afterUp = {
    states: states(),
    outputs: board.outputs.map(({ plan, problems }) => ({ plan, problems })),
    holds: new Map(holds),
  };
  await retry();
  const afterRetry = states();
  const shown = board.outputs.filter(({ state }) => state === 'on');
  for (const { id } of shown) host.blank(id);
  await board.settled();
  const whenBlanked = { states: states(), holds: new Map(holds) };
  for (const { id } of shown) host.unblank(id);
  await board.settled();
  await retry();
  const afterBlanking = states();
  const lit = board.outputs.filter(({ state }) => state === 'on');
  await Promise.allSettled(lit.map((output) => output.off()));
  const heldWhenOff = new Map(holds);
  await retry();
  const afterSecondRetry = states();
  await board.close();
  return {
    host,
    reported,
    holds,
    struck,
    kinds,
    afterUp,
    afterRetry,
    whenBlanked,
    afterBlanking,
    heldWhenOff,
    afterSecondRetry,
  };
}

const CASES = [
  ...examples.map((name) => [name, '']),
  ...[23, 24].map((id) => ['examples/addon/board.dts', id]),
].flatMap((each) => [
  [...each, 'following'],
  [...each, 'leading'],
]);

test.each(CASES)(
  '%s %s, with %s sources, survives the failure of each operation',
  async (name, addon, role) => {
    const sourceLeads = role === 'leading';
    const file = join(projectRoot, name);
    const source = readDeviceTree(file);
    const clean = await run(file, source, addon, sourceLeads, () => false);
    expect(clean.afterUp.states).not.toContain('failed');
    expect([clean.host.violations, clean.host.leftovers(), clean.reported.filter(isError)]).toEqual([
      [],
      [],
      [],
    ]);
    const litCount = (states) => states.filter((state) => state === 'on').length;

    expect(clean.whenBlanked.holds).toEqual(clean.heldWhenOff);

    // Who leads makes no difference in the middle of a run of transfers.
    const isMidTransfers = (serial) =>
      [-1, 0, 1].every((step) => /^(i2c|spi|dsi)$/.test(clean.kinds[serial + step]));
    const serials = [...clean.kinds.keys()].filter((serial) => !sourceLeads || !isMidTransfers(serial));
    for (const serial of sweep(serials.length, 2).map((index) => serials[index])) {
      const result = await run(file, source, addon, sourceLeads, (operation) => operation.serial === serial);
      const { host, reported, struck, afterUp } = result;
      const what = `operation ${serial}: ${JSON.stringify(struck)}`;
      const errors = reported.filter(isError);

      // Only transfers that a driver repeats, as on DDC and AUX, may pass without a word.
      if (reported.length === clean.reported.length) expect(struck.kind, what).toMatch(/^(i2c|aux)$/);
      for (const error of errors)
        expect(error, what).toMatchObject({
          code: expect.stringMatching(/^(bus-error|addon-failed|presence-unreadable)$/),
          node: expect.any(String),
        });

      // Outputs fail together only through a chip or a supplier that they share, and so with one diagnosis.
      const failed = afterUp.outputs.filter((_, i) => afterUp.states[i] === 'failed');
      expect(new Set(failed.map(({ problems }) => problems[0].message)).size, what).toBeLessThanOrEqual(1);
      expect(litCount(afterUp.states), what).toBeGreaterThanOrEqual(
        litCount(clean.afterUp.states) - failed.length,
      );

      // A failed output holds no more than one that is switched off.
      for (const { node } of failed.flatMap(({ plan }) => plan.chain)) {
        expect(afterUp.holds.get(node.path) ?? 0, `${what}: ${node.path}`).toBeLessThanOrEqual(
          clean.heldWhenOff.get(node.path) ?? 0,
        );
      }
      expect(litCount(result.afterRetry), what).toBe(litCount(clean.afterRetry));
      expect(result.whenBlanked.states, what).not.toContain('on');
      expect(litCount(result.afterBlanking), what).toBe(litCount(clean.afterRetry));
      expect([...result.afterRetry, ...result.afterSecondRetry], what).not.toContain('failed');

      expect(
        reported.filter(({ code }) => code === 'unbalanced-supply'),
        what,
      ).toEqual([]);
      expect([...result.holds.values()].filter(Boolean), what).toEqual([]);
      expect(host.leftovers(), what).toEqual([]);
    }
  },
);
