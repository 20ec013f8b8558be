import { fileURLToPath } from 'node:url';
import { DriverSet, runFirmwareSteps } from '@firstlight/core';
import { readEdidFile } from '@firstlight/core/host';
import { parseOverlay } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports } from '../../../test/support/bench.js';
import { workspaceDrivers } from '../../../test/support/drivers.js';
import {
  bridgePackage,
  called,
  chainSource,
  openFakes,
  panelPackage,
  recordingDriver,
  VGA,
} from '../../../test/support/fakes.js';

const overlay = (body) => parseOverlay(`/dts-v1/; /plugin/; ${body}`);
const monitor = readEdidFile(
  fileURLToPath(new URL('../../../examples/monitors/hdmi-720p.hex', import.meta.url)),
);

describe('a bridge with a socket behind it', () => {
  async function light(members = {}, manifest = {}) {
    const calls = [];
    const Bridge = recordingDriver(calls, {}, () => members);
    const bench = openBench(
      `&i2c { bridge: bridge@10 { compatible = "fake,bridge"; reg = <0x10>; ${ports('bridge')} }; };
      / {
        socket: socket {
          compatible = "hdmi-connector"; type = "a"; ddc-i2c-bus = <&ddc>; hpd-gpios = <&gpio 0 0>;
          port { socket_in: endpoint {}; };
        };
      }; ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'socket_in')}`,
      { drivers: workspaceDrivers(bridgePackage(Bridge, manifest)), edid: monitor },
    );
    const { board, host } = bench;
    await board.up();
    const notice = () => host.clock.delayUs(100_001).then(() => board.settled());
    return { ...bench, calls, notice, output: board.outputs[0] };
  }

  test('is set up again for another monitor with the same mode', async () => {
    const { host, output, calls, notice } = await light();
    const { mode } = output;
    // Another serial number, with the same checksum.
    const twin = monitor.with(12, monitor[12] + 1).with(13, monitor[13] - 1);
    host.plug(output.id, { edid: twin });
    await notice();
    expect(output).toMatchObject({ state: 'on', mode, problems: [] });
    expect(called(calls, 'modeSet')).toEqual(['bridge@10', 'bridge@10']);
  });

  test('gets another try at the next hot-plug after a failure', async () => {
    const outcomes = [() => Promise.reject(new Error('broken'))];
    const { host, output, notice } = await light({ enable: () => outcomes.pop()?.() });
    expect(output.state).toBe('failed');
    host.unplug(output.id);
    await notice();
    host.plug(output.id);
    await notice();
    expect(output).toMatchObject({ state: 'on', problems: [] });
  });

  test('goes on following its cable after an overlay brings an error beside it', async () => {
    const { board, host, output, notice } = await light();
    await board.applyOverlay(overlay('&i2c { sensor@10 { compatible = "fake,sensor"; reg = <0x10>; }; };'));
    expect(output.plan.problems).toMatchObject([{ code: 'address-conflict' }]);
    expect(output.plan.problems[0].severity ?? 'error').toBe('error');
    expect(output.state).toBe('on');
    host.unplug(output.id);
    await notice();
    expect([output.status, output.mode]).toEqual(['disconnected', undefined]);
  });

  test('is not asked about its cable during a firmware update', async () => {
    const duringErase = [];
    const erase = async () => {
      trace.length = 0;
      void output.refresh();
      await host.clock.delayUs(500_000);
      duringErase.push(...trace);
    };
    const steps = [{ step: 'erase', estimateMs: 500, run: erase }];
    const firmware = {
      info: async () => ({}),
      check: () => ({ summary: '', install: (report) => runFirmwareSteps(steps, report, async () => {}) }),
    };
    const { board, host, trace, output } = await light({ firmware }, { provides: ['firmware'] });
    await board.device('bridge').updateFirmware(Uint8Array.of(1));
    expect(duringErase).toEqual([]);
    expect(trace).toContainEqual(expect.objectContaining({ node: '/socket', phase: 'read-edid' }));
  });
});

test('a running output keeps its id when another appears ahead of it', async () => {
  const bench = openFakes(chainSource(1, () => '', { from: 'dsi_out' }));
  await bench.board.up();
  await bench.board.applyOverlay(
    overlay(`&{/} { first { compatible = "fake,panel"; port { first_in: endpoint { remote-endpoint = <&soc_out>; }; }; }; };
      &soc_out { remote-endpoint = <&first_in>; };`),
  );
  expect(bench.board.outputs.map(({ id, plan, state }) => [id, plan.sink.path, state])).toEqual([
    ['DPI-2', '/first', 'on'],
    ['DPI-1', '/e0', 'on'],
  ]);
  await expectCleanClose(bench);
});

test('trying an alternative never darkens a lit output', async () => {
  const calls = [];
  const Driver = recordingDriver(calls, {}, ({ node }) => ({
    modes: () => [VGA],
    enable: () => node.name === 'broken' && Promise.reject(new Error('broken')),
  }));
  const drivers = new DriverSet([bridgePackage(Driver, { outputPorts: [1, 2] }), panelPackage(Driver)]);
  const panel = (name) => `${name} { compatible = "fake,panel"; ${ports(name, [0])} };`;
  // The source feeds either a hub with two panels, or a third panel.
  const { board } = openBench(
    `/ { hub { compatible = "fake,bridge"; ${ports('hub', [0, 1, 2])} };
      ${panel('broken')} ${panel('sound')} ${panel('spare')} };
    &display { port { soc_other: endpoint@1 {}; }; };
    ${link('soc_out', 'hub_0')} ${link('hub_1', 'broken_0')} ${link('hub_2', 'sound_0')}
    ${link('soc_other', 'spare_0')}`,
    { drivers },
  );
  await board.up();
  expect(board.outputs.map(({ state }) => state)).toEqual(['failed', 'on', 'standby']);
  expect(called(calls, 'disable')).not.toContain('sound');
});
