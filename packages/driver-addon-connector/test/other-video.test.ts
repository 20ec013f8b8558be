import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports } from '../../../test/support/bench.js';
import { overlayFile } from './dock.js';

/** A connector under a name of its own, with its ports directly below it, for one kind of add-on with a panel. */
async function plugTwice(fixedSide, panel) {
  const baseOverlay = overlayFile(
    'lid.dtso',
    `/dts-v1/; /plugin/;
    / { fragment@0 { target-path = ""; __overlay__ {
      ports { port@1 { reg = <1>; out: endpoint { remote-endpoint = <&in>; }; }; };
      devices { panel { ${panel} port { in: endpoint { remote-endpoint = <&out>; }; }; }; };
    }; }; };`,
  );
  const optionsFor = () => ({ values: { baseOverlay }, resolvePath: (file) => file });
  const bench = openBench(
    `/ { hinge { compatible = "acme,hinge", "ge,sunh-addon-connector"; plugged-gpios = <&gpio 0 0>; ${ports('hinge', [0])} }; };
    ${fixedSide}`,
    { configuration: { pins: new Map(), optionsFor } },
  );
  await bench.board.up();
  const removed = [];
  bench.board.on('device', ({ node, bound }) => !bound && removed.push(node));
  for (let count = 0; count < 2; count++) {
    bench.host.plug('/hinge');
    await bench.board.settled();
    expect([bench.board.outputs[0].state, bench.board.outputs[0].problems]).toEqual(['on', []]);
  }
  expect(removed).toEqual(['/hinge/devices/panel']);
  return bench;
}

test('parallel RGB crosses a connector with its format', async () => {
  const bench = await plugTwice(link('soc_out', 'hinge_0'), 'compatible = "innolux,at043tn24";');
  expect([bench.board.outputs[0].id, bench.board.outputs[0].busFormat]).toEqual(['DPI-1', 'RGB888_1X24']);
  await expectCleanClose(bench);
});

test("a panel's DSI commands cross a connector from the bridge before it", async () => {
  const bench = await plugTwice(
    `/ { osc: oscillator { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <25000000>; }; };
    &i2c { bridge@e {
      compatible = "toshiba,tc358768"; reg = <0x0e>; clocks = <&osc>; clock-names = "refclk"; ${ports('bridge')}
    }; };
    ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'hinge_0')}`,
    'compatible = "ortustech,com35h3p70ulc"; reset-gpios = <&gpio 1 1>;',
  );
  expect(bench.host.model('/hinge/devices/panel').showsPicture).toBe(true);
  await expectCleanClose(bench);
});
