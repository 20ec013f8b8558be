import { parseOverlay } from '@firstlight/devicetree';
import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail } from '../../../test/support/bench.js';

const BOARD = `${rail('vcc', 0)}
  &spi { panel: panel@0 {
    compatible = "tpo,td043mtea1"; reg = <0>; vcc-supply = <&vcc>; reset-gpios = <&gpio 1 1>;
    port { panel_in: endpoint {}; };
  }; };
  ${link('soc_out', 'panel_in')}`;

test.each([
  ["its regulator's line", '&vcc { gpio = <&gpio 7 0>; };'],
  ['its reset line', '&panel { reset-gpios = <&gpio 7 0>; };'],
  ['its compatible', '&panel { compatible = "tpo,td028ttec1"; };'],
])('a chip follows an overlay that changes %s, and its removal', async (_, change) => {
  const bench = openBench(BOARD);
  const { board, host } = bench;
  const isLit = () => host.model(board.outputs[0].plan.sink.path).showsPicture;
  await board.up();
  await board.applyOverlay(parseOverlay(`/dts-v1/; /plugin/; ${change}`));
  await board.settled();
  expect([isLit(), host.violations]).toEqual([true, []]);
  await board.removeOverlay('overlay');
  await board.settled();
  expect(isLit()).toBe(true);
  await expectCleanClose(bench);
});
