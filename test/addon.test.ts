import { expect, test } from 'vitest';
import { DOCK, openDock } from './support/addon.js';
import { expectCleanClose } from './support/bench.js';

test.each([
  ['interrupts', false],
  ['polling', true],
])('with %s, each add-on of the example lights in turn while HDMI stays on', async (_, isPolled) => {
  const dock = openDock({ isPolled });
  const { board, host, hdmi, output, trace, problems } = dock;
  await board.up();
  const summary = () => [output.id, output.state, output.problems.map(({ code }) => code)];
  const empty = ['Unknown-1', 'incomplete', ['waiting-for-addon']];
  expect([hdmi.state, summary()]).toEqual(['on', empty]);

  const handles = host.openHandles;
  const disturbed = [];
  const isFixed = (node) => !node.startsWith(`${DOCK}/`);
  board.on(
    'output',
    (changed) => changed === hdmi && changed.state !== 'on' && disturbed.push(changed.state),
  );
  board.on('device', ({ node, bound }) => !bound && isFixed(node) && disturbed.push(node));
  trace.length = 0;

  for (const [id, outputId, mode] of [
    [23, 'LVDS-1', { hactive: 1280, vactive: 800, clockKHz: 71_100 }],
    [24, 'DPI-1', { hactive: 800, vactive: 480, clockKHz: 36_000 }],
  ]) {
    await dock.plug(id);
    expect(summary()).toEqual([outputId, 'on', []]);
    expect(output.mode).toMatchObject(mode);
    expect(host.model(output.plan.sink.path).showsPicture).toBe(true);
    expect(dock.status()).toEqual({ state: 'plugged', id, reason: null });
    expect(board.outputs.length).toBe(2);

    await dock.unplug();
    expect(summary()).toEqual(empty);
    expect([dock.isTreeOriginal(), board.overlays, host.openHandles]).toEqual([true, [], handles]);
  }

  expect(disturbed).toEqual([]);
  expect(trace.filter(({ node }) => node === hdmi.plan.source.path)).toEqual([]);
  expect(trace.some(({ op, node }) => op === 'spi' && node === `${DOCK}/spi-display/panel@0`)).toBe(true);
  expect(problems.filter(({ severity }) => severity !== 'note')).toEqual([]);
  await expectCleanClose(dock);
});
