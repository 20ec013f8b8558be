import { DriverSet } from '@firstlight/core';
import { parseOverlay } from '@firstlight/devicetree';
import { expect, test } from 'vitest';
import { expectCleanClose, openBench, rail } from '../../../test/support/bench.js';
import { called, chainSource, openFakes, panelPackage, VGA } from '../../../test/support/fakes.js';

const THREE_LINES = 'a-gpios = <&gpio 1 0>; b-gpios = <&gpio 2 0>; c-gpios = <&gpio 3 0>;';
const threeLines = { a: 'gpio:a', b: 'gpio:b', c: 'gpio:c' };

/** Returns the log of the host's openings and closings of GPIO lines. */
function watchLines(host) {
  const log = [];
  const openGpio = host.openGpio.bind(host);
  host.openGpio = async (spec) => {
    const pin = await openGpio(spec);
    log.push(`open ${spec.line}`);
    return { ...pin, close: () => pin.close().then(() => log.push(`close ${spec.line}`)) };
  };
  return log;
}

test('resources are released in the reverse of the order in which they were opened', async () => {
  const bench = openFakes(
    chainSource(1, () => THREE_LINES),
    { needs: threeLines },
  );
  const log = watchLines(bench.host);
  await bench.board.up();
  await expectCleanClose(bench);
  expect(log).toEqual(['open 1', 'open 2', 'open 3', 'close 3', 'close 2', 'close 1']);
});

test('a device that is stopped while its resources open is not probed', async () => {
  const bench = openFakes(
    chainSource(1, () => THREE_LINES),
    { needs: threeLines },
  );
  const { board, host, calls } = bench;
  const closed = new Promise((resolve) => {
    const openGpio = host.openGpio.bind(host);
    host.openGpio = async (spec) => {
      resolve(board.close());
      await host.clock.delayUs(1000);
      return openGpio(spec);
    };
  });
  await board.up();
  await closed;
  expect(calls).toEqual([]);
  await expectCleanClose(bench);
});

test('a hung driver loses its backlight, then its pins, then its supplies', async () => {
  const wiring = 'backlight = <&light>; enable-gpios = <&gpio 1 0>; vcc-supply = <&vcc>;';
  const { board, trace } = openFakes(
    `${rail('vcc', 0)} / { light: light { compatible = "gpio-backlight"; gpios = <&gpio 2 0>; }; };
     ${chainSource(1, () => wiring)}`,
    {
      hookTimeoutMs: 30,
      needs: { backlight: 'backlight', line: 'gpio:enable', vcc: 'supply:vcc' },
      define: ({ backlight, line, vcc }) => ({
        probe: () => line.output(0),
        async preEnable() {
          await backlight.enable();
          await vcc.enable();
          await line.set(1);
          trace.length = 0;
          await new Promise(() => undefined);
        },
      }),
    },
  );
  await board.up();
  expect(trace.filter(({ node }) => node === '/e0')).toMatchObject([
    { op: 'backlight', on: false },
    { op: 'gpio', value: 0 },
    { op: 'supply', on: false },
  ]);
});

test.each([
  ['dsi-host', 'dsiHost'],
  ['nvmem', 'asNvmem'],
])('a driver whose manifest provides %s is refused without its %s', async (kind, member) => {
  class Panel {
    modes = () => [VGA];
  }
  const drivers = new DriverSet([panelPackage(Panel, { provides: [kind] })]);
  const { board } = openBench(chainSource(1), { drivers });
  await board.up();
  expect(board.outputs[0]).toMatchObject({
    state: 'failed',
    problems: [{ code: 'bad-driver', node: '/e0', message: expect.stringContaining(member) }],
  });
});

test("an overlay that changes a running node's properties restarts its driver, and no other", async () => {
  const widths = [];
  const bench = openFakes(
    chainSource(2, () => 'width-mm = <100>;'),
    { define: ({ node }) => ({ probe: () => widths.push(node.u32('width-mm')) }) },
  );
  await bench.board.up();
  await bench.board.applyOverlay(parseOverlay('/dts-v1/; /plugin/; &e1 { width-mm = <120>; };'));
  expect(called(bench.calls, 'remove')).toEqual(['e1']);
  expect(widths).toEqual([100, 100, 120]);
  expect(bench.board.outputs[0].state).toBe('on');
  await expectCleanClose(bench);
});
