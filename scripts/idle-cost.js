// Usage: node scripts/idle-cost.js [SECONDS]
// Measures the processor time that the Linux host spends on watching one output for blanking. Plain files stand for
// the connector's, so it runs on any machine.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { discoverDrivers, planBoard } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { LinuxHost, SYSTEM_TREE } from '@firstlight/host-linux';

const BOARD = `/dts-v1/; / {
  display { compatible = "any,display-controller"; port { out: endpoint { remote-endpoint = <&in>; }; }; };
  panel { compatible = "panel-dpi"; port { in: endpoint { remote-endpoint = <&out>; }; }; };
};`;
/** V8 collects the garbage of the start for some seconds. */
const SETTLING_MS = 20_000;

const seconds = Number(process.argv[2] ?? 60);

/** @returns {string} */
function makeRoot() {
  const root = mkdtempSync(join(tmpdir(), 'firstlight-idle-'));
  const [card, connector] = [join(root, 'sys/class/drm/card0'), join(root, 'sys/class/drm/card0-DPI-1')];
  const node = join(root, SYSTEM_TREE, 'display');
  for (const folder of [join(card, 'device'), connector, node]) mkdirSync(folder, { recursive: true });
  symlinkSync(node, join(card, 'device/of_node'));
  writeFileSync(join(connector, 'enabled'), 'enabled\n');
  writeFileSync(join(connector, 'dpms'), 'On\n');
  return root;
}

/**
 * @param {string} label
 * @returns {Promise<void>}
 */
async function measure(label) {
  const before = process.cpuUsage();
  await setTimeout(seconds * 1000);
  const { user, system } = process.cpuUsage(before);
  console.log(`${label}: ${((user + system) / 1000 / seconds).toFixed(2)} ms a second`);
}

const root = makeRoot();
const host = new LinuxHost({ root });
try {
  const [output] = planBoard(parseDts(BOARD), discoverDrivers()).outputs;
  if (!output) throw new Error('The board has no output');
  const source = await host.openSource(output);
  /** @type {string[]} */
  const moves = [];
  source.lead?.({
    moveTo: (stage) => Promise.resolve(void moves.push(stage)),
    waitFor: () => undefined,
    report: () => undefined,
    isEnding: false,
  });
  await setTimeout(SETTLING_MS);
  await measure('off');
  await source.start();
  await measure('on');
  writeFileSync(join(root, 'sys/class/drm/card0-DPI-1/dpms'), 'Off\n');
  await setTimeout(1000);
  if (moves.join() !== 'off') throw new Error('Blanking went unnoticed, so nothing was being watched');
} finally {
  await host.close();
  rmSync(root, { recursive: true });
}
