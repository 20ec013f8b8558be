import { readFileSync } from 'node:fs';
import { planBoard } from '@firstlight/core';
import { applyOverlay, parseDts, parseOverlay } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { workspaceDrivers } from '../../../test/support/drivers.js';
import { rehearse } from '../../cli/src/commands/handover/rehearsal.js';
import { defaultEdid } from '../../host-sim/src/board/default-edid.js';
import { handOver } from '../src/index.js';
import { chooseStandIn } from '../src/stand-ins/choice.js';
import { board } from './support/boards.js';
import { panel } from './support/controllers.js';

const EXAMPLE = readFileSync(new URL('../../panel-edp/example.dts', import.meta.url), 'utf8');

/** Rockchip's port takes only a panel, which would be given a timing. */
async function linkFor(edid) {
  const [tree, drivers] = [
    parseDts(EXAMPLE.replace('example,edp', 'rockchip,rk3399-edp')),
    workspaceDrivers(),
  ];
  const request = await rehearse({ tree, drivers }, { link: true, edid });
  expect(request.problems).toEqual([]);
  const { source, problems } = handOver(tree, planBoard(tree, drivers), request);
  expect(problems.some(({ code }) => code === 'link-no-timing')).toBe(edid === undefined);
  applyOverlay(tree, parseOverlay(source));
  return tree.nodes().find((node) => node.compatible.includes('firstlight,link'));
}

describe('a panel that is known only by its EDID', () => {
  it("gets none of the simulator's figures, and time for the slowest panel", async () => {
    const link = await linkFor(undefined);
    expect([link.has('firstlight,panel'), link.has('width-mm'), link.child('panel-timing')]).toEqual([
      true,
      false,
      undefined,
    ]);
    expect(link.u32('firstlight,timeouts-ms')).toBeGreaterThan(3000);
  });

  it('gets those of an EDID that is given', async () => {
    const link = await linkFor(defaultEdid());
    expect(link.child('panel-timing').u32('clock-frequency')).toBe(148_500_000);
    expect(link.u32('width-mm')).toBeGreaterThan(400);
  });

  it('needs that EDID for a stock stand-in behind a bridge', () => {
    const { output } = board(panel('panel-dpi'));
    const bridged = { ...output, chain: [...output.chain, { ...output.chain[0], compatible: 'edp-panel' }] };
    const bus = { busFormat: 'FIXED', busFlags: [] };
    expect(chooseStandIn(bridged, bus).remedy).toContain('--edid');
    expect(chooseStandIn(bridged, { ...bus, hasPanelEdid: true }).kind).toBe('panel-dpi');
  });
});
