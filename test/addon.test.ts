import { parseOverlay } from '@firstlight/devicetree';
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

const DISABLE_DOCK = parseOverlay('/dts-v1/; /plugin/; &dock { status = "disabled"; };');

test('disabling the connector takes its add-on away, and enabling it lights that again', async () => {
  const dock = openDock({ models: { [DOCK]: { id: 23 } } });
  const { board } = dock;
  await board.up();
  const { id } = await board.applyOverlay(DISABLE_DOCK);
  expect(board.overlays.map((overlay) => overlay.id)).toEqual([id]);
  await board.removeOverlay(id);
  expect(board.outputs.map(({ state }) => state)).toEqual(['on', 'on']);
  await expectCleanClose(dock);
});

test('an output that appears while up() imports its drivers is lit too', async () => {
  const { board } = openDock({ models: { [DOCK]: { id: 23 } } });
  const { id } = await board.applyOverlay(DISABLE_DOCK);
  await Promise.all([board.up(), board.removeOverlay(id)]);
  expect(board.outputs.map(({ state }) => state)).toEqual(['on', 'on']);
});

test("a request that queues up behind a driver's removal does not reach the driver", async () => {
  const { board } = openDock({ models: { [DOCK]: { id: 23 } } });
  await board.up();
  const connector = board.device(DOCK);
  const outcomes = [];
  board.on('overlay', () => outcomes.push(connector.get('plugged').catch(({ code }) => code)));
  await board.unbind(DOCK);
  expect(await Promise.all(outcomes)).toEqual(['gone', 'gone']);
});
