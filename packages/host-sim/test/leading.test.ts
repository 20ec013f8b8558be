import { join } from 'node:path';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBoard } from '../../../test/support/bench.js';
import { projectRoot } from '../../../test/support/command.js';

async function light(folder, options = {}) {
  const bench = openBoard(readDeviceTree(join(projectRoot, 'packages', folder, 'example.dts')), options);
  await bench.board.up();
  const [output] = bench.board.outputs;
  const after = async (action) => {
    bench.host[action](output.id);
    await bench.board.settled();
    return [output.state, bench.host.model(output.plan.sink.path).showsPicture];
  };
  return { ...bench, output, after };
}

describe('a blanking', () => {
  test('takes the video first, and what a model makes of that is a warning', async () => {
    const bench = await light('panel-acx565akm');
    expect(await bench.after('blank')).toEqual(['off', false]);
    expect(bench.output.problems).toMatchObject([{ code: 'blanked' }]);
    expect(bench.host.warnings).toContainEqual(
      expect.objectContaining({
        severity: 'warning',
        message: 'when blanked, video stopped before the panel was in reset',
      }),
    );
    expect(await bench.after('unblank')).toEqual(['on', true]);
    await expectCleanClose(bench);
  });

  test('excuses nothing once it is over, however short it was', async () => {
    const { host, output, after } = await light('panel-td043mtea1');
    host.blank(output.id);
    expect(await after('unblank')).toEqual(['on', true]);
    host.model(output.plan.sink.path).spi([], { mode: 3 });
    expect(host.violations).toMatchObject([{ code: 'wrong-spi-mode' }]);
  });

  test('of an output that does not exist is refused', async () => {
    const { host } = await light('panel-td043mtea1');
    expect(() => host.blank('DP-9')).toThrow(expect.objectContaining({ code: 'no-such-output' }));
  });
});

describe('a source that leads', () => {
  const sourceLeads = true;

  test('blanks in the right order', async () => {
    const bench = await light('panel-acx565akm', { sourceLeads });
    expect(await bench.after('blank')).toEqual(['off', false]);
    expect(await bench.after('unblank')).toEqual(['on', true]);
    expect(bench.host.warnings).toEqual([]);
    await expectCleanClose(bench);
  });

  test('sends the mode that it picks, and follows the cable', async () => {
    const bench = await light('driver-sii902x', {
      sourceLeads: (modes) => modes.find(({ hactive }) => hactive === 1024),
    });
    expect([bench.output.state, bench.output.mode.hactive]).toEqual(['on', 1024]);
    expect(await bench.after('unplug')).toEqual(['disconnected', false]);
    expect(await bench.after('plug')).toEqual(['on', true]);
    await expectCleanClose(bench);
  });

  test('does not light a panel with a mode that it did not offer', async () => {
    const bench = await light('panel-td043mtea1', { sourceLeads: ([mode]) => ({ ...mode, hactive: 1024 }) });
    expect(bench.output.state).toBe('failed');
    await expectCleanClose(bench);
  });

  test('goes off and on for a DSI panel that the user switches on again', async () => {
    const bench = await light('panel-ili9806e', { sourceLeads });
    const { host, output } = bench;
    const { sink } = output.plan;
    await output.off();
    const actions = [];
    host.injectFault(({ kind, action }) => void (kind === 'source' && actions.push(action)));
    await output.on();
    expect(actions).toEqual(['prepare', 'unprepare', 'prepare', 'start']);
    expect([output.state, host.model(sink.path).showsPicture]).toEqual(['on', true]);

    await bench.after('blank');
    const dsi = host.kernelDsiHost(sink.parent);
    const peripheral = { node: sink.path, lanes: 2, format: 'RGB888', flags: [] };
    dsi.attach(peripheral);
    await expect(dsi.transfer({ type: 0x05, write: [0x11] }, peripheral)).rejects.toThrow('is off');
    await expectCleanClose(bench);
  });
});
