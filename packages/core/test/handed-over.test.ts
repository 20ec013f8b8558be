import { DriverSet, planBoard } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { expect, test } from 'vitest';
import { benchSource, openBoard } from '../../../test/support/bench.js';
import { panelPackage, VGA } from '../../../test/support/fakes.js';

const drivers = new DriverSet([panelPackage({ modes: [VGA] })]);
const handedOver = (version = 1) =>
  parseDts(
    benchSource(`/ {
      panel { compatible = "firstlight,handed-over"; port { endpoint { remote-endpoint = <&soc_out>; }; }; };
      stand-in { compatible = "panel-dpi"; port { stand_in: endpoint { remote-endpoint = <&soc_out>; }; }; };
      firstlight-handover {
        version = <${version}>;
        a { path = "/panel"; property = "compatible"; value = "fake,panel"; };
        b { path = "/soc/display-controller@1000/port/endpoint"; property = "remote-endpoint"; link = "/panel/port/endpoint"; };
        c { path = "/stand-in"; added; };
      };
    };
    &soc_out { remote-endpoint = <&stand_in>; };`),
  );

test('a board lights the chain that a handed-over tree is wired for', async () => {
  const { board } = openBoard(handedOver(), { drivers });
  await board.up();
  expect(board.outputs.map(({ plan, state }) => [plan.sink.path, state])).toEqual([['/panel', 'on']]);
});

test('so does the plan', () => {
  expect(planBoard(handedOver(), drivers).outputs.map(({ sink }) => sink.path)).toEqual(['/panel']);
});

test("a newer release's hand-over is refused, and its stand-in is not taken for the panel", () => {
  const tooNew = { code: 'handover-too-new' };
  expect(planBoard(handedOver(99), drivers)).toMatchObject({ outputs: [], problems: [tooNew] });
  expect(() => openBoard(handedOver(99), { drivers })).toThrow(expect.objectContaining(tooNew));
});
