import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { planBoard } from '@firstlight/core';
import { applyOverlay, endpointOf, parseOverlay, readDeviceTree, writeDts } from '@firstlight/devicetree';
import { handOver, restoreHandover } from '@firstlight/host-linux';
import { afterAll, describe, expect, it } from 'vitest';
import { VGA } from '../../packages/host-linux/test/support/boards.js';
import { boardsFolder, everyBoard, hasCorpus } from '../support/corpus.js';
import { workspaceDrivers } from '../support/drivers.js';

const BIN = fileURLToPath(new URL('../../bin/firstlight.js', import.meta.url));
const OMAP_BOARDS = ['omap3-n900', 'omap3-gta04a4', 'omap3-pandora-1ghz', 'omap3-overo-palo35', 'omap3-evm'];

const folder = mkdtempSync(join(tmpdir(), 'firstlight-handover-'));
afterAll(() => rmSync(folder, { recursive: true }));

function firstlight(...args) {
  const { status, stdout } = spawnSync(process.execPath, [BIN, ...args, '--json'], { encoding: 'utf8' });
  return { status, ...JSON.parse(stdout) };
}

function lit(board) {
  const { outputs, violations } = firstlight('up', board, '--sim', '--once');
  const chains = outputs.map(({ id, source, chain, state, mode, busFlags }) => ({
    id,
    source,
    chain,
    state,
    mode,
    busFlags,
  }));
  return { chains, violations };
}

/** Every property of every node, in an order that does not depend on the tool that wrote the tree. */
function contentsOf(tree) {
  return tree
    .nodes()
    .flatMap((node) => [
      node.path,
      ...node.propertyNames.map((name) => `${node.path} ${name} ${node.bytes(name)}`),
    ])
    .sort();
}

describe.runIf(hasCorpus).each(OMAP_BOARDS)('%s', (name) => {
  const original = () => join(boardsFolder(), `dtb/arm/ti/omap/${name}.dtb`);

  it.each(['with labels', 'without labels', 'from source'])(
    'is handed over through dtc and fdtoverlay, %s',
    (how) => {
      const [base, source, overlay, result] = ['dtb', 'dtso', 'dtbo', 'new.dtb'].map((end) =>
        join(folder, `${name}.${end}`),
      );
      copyFileSync(original(), base);
      if (how === 'without labels') execFileSync('fdtput', ['-r', base, '/__symbols__']);
      const input =
        how === 'from source'
          ? [join(boardsFolder(), `src/arm/ti/omap/${name}.dts`), '-I', join(boardsFolder(), 'include')]
          : [base];
      expect(firstlight('handover', ...input, '-o', source)).toMatchObject({
        status: 0,
        handedOver: expect.arrayContaining(['DPI-1']),
      });
      execFileSync('dtc', ['-q', '-@', '-o', overlay, source]);
      execFileSync('fdtoverlay', ['-i', base, '-o', result, overlay]);

      const before = lit(base);
      const panel = before.chains.find(({ id }) => id === 'DPI-1');
      expect([panel.state, before.violations]).toEqual(['on', []]);
      expect(lit(result)).toEqual(before);

      // As the kernel sees it.
      const tree = readDeviceTree(result);
      const standIn = tree.find('/firstlight-stand-in-0');
      const fromSoc = standIn.child('port').child('endpoint').reference('remote-endpoint');
      expect(endpointOf(fromSoc).device.path).toBe(panel.source);
      expect(endpointOf(fromSoc.reference('remote-endpoint')).device).toBe(standIn);
      expect(standIn.child('panel-timing').u32('clock-frequency')).toBe(panel.mode.clockKHz * 1000);
      const chip = tree.find(panel.chain[0].node);
      expect(chip.enabled && chip.compatible.includes(panel.chain[0].compatible)).toBe(false);

      restoreHandover(tree);
      expect(contentsOf(tree)).toEqual(contentsOf(readDeviceTree(base)));
    },
  );

  it('gets the same from the compiled overlay as from the whole tree', () => {
    const [overlay, whole, applied] = ['own.dtbo', 'own.dtb', 'applied.dtb'].map((end) =>
      join(folder, `${name}.${end}`),
    );
    for (const file of [overlay, whole])
      expect(firstlight('handover', original(), '-o', file).status).toBe(0);
    execFileSync('fdtoverlay', ['-i', original(), '-o', applied, overlay]);
    expect(contentsOf(readDeviceTree(whole))).toEqual(contentsOf(readDeviceTree(applied)));
  });
});

it.runIf(hasCorpus)('keeps a regulator with the kernel where the touch screen shares it', () => {
  const file = join(folder, 'evm.dtb');
  firstlight('handover', join(boardsFolder(), 'dtb/arm/ti/omap/omap3-evm.dtb'), '-o', file);
  const regulator = readDeviceTree(file).byLabel('lcd_3v3');
  expect([regulator.enabled, regulator.has('regulator-always-on')]).toEqual([true, true]);
});

it.runIf(hasCorpus)('never overwrites its input', () => {
  const file = join(folder, 'input.dtb');
  copyFileSync(join(boardsFolder(), 'dtb/arm/ti/omap/omap3-n900.dtb'), file);
  const before = readFileSync(file);
  expect(firstlight('handover', file, '-o', file).status).toBe(2);
  expect(readFileSync(file).equals(before)).toBe(true);
});

it('can be undone exactly on every board', () => {
  const drivers = workspaceDrivers();
  let handedOver = 0;
  for (const { name: board, blob } of everyBoard()) {
    const tree = readDeviceTree(blob);
    const plan = planBoard(tree, drivers);
    const ready = plan.outputs.filter(({ problems }) => problems.every(({ severity }) => severity));
    const formatOf = ({ type }) => (type === 'LVDS' ? 'RGB888_1X7X4_SPWG' : 'FIXED');
    const video = new Map(
      ready.map((output) => [output.id, { mode: VGA, busFormat: formatOf(output), busFlags: [] }]),
    );
    const { source, outputs } = handOver(tree, plan, { video });
    handedOver += outputs.length;
    const booted = tree.clone();
    applyOverlay(booted, parseOverlay(source));
    restoreHandover(booted);
    expect(writeDts(booted) === writeDts(tree), board).toBe(true);
  }
  if (hasCorpus) expect(handedOver).toBeGreaterThan(300);
});
