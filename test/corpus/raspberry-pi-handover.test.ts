import { planBoard } from '@firstlight/core';
import { applyOverlay, parseOverlay, writeDtb, writeDts } from '@firstlight/devicetree';
import { handOver, hardwareRouteOf, restoreHandover } from '@firstlight/host-linux';
import { describe, expect, test } from 'vitest';
import { rehearse } from '../../packages/cli/src/commands/handover/rehearsal.js';
import { bootedTreeOf, standInOf } from '../../packages/host-linux/src/stand-ins/booted.js';
import { hasCorpus } from '../support/corpus.js';
import { workspaceDrivers } from '../support/drivers.js';
import { piTree } from '../support/raspberry-pi.js';

const drivers = workspaceDrivers();

/** Hands over, and boots with one more line above the display's, which moves its phandles. */
async function handedOver(model, line, link) {
  const tree = piTree(model, 'vc4-kms-v3d', line);
  const plan = planBoard(tree, drivers);
  const request = await rehearse({ tree, drivers }, { link });
  const handover = handOver(tree, plan, request);
  expect([request.problems, handover.outputs.length, handover.references]).toEqual([[], 1, []]);

  const booted = piTree(model, 'vc4-kms-v3d', 'spi1-1cs', line);
  const original = writeDts(booted);
  const { warnings } = applyOverlay(booted, parseOverlay(writeDtb(parseOverlay(handover.source).tree)));
  const [output] = plan.outputs;
  const found = standInOf(bootedTreeOf(booted), output);
  const standIn = booted.find(found.nodes[0]);
  const input = standIn.child('port').child('endpoint');
  expect([warnings, found.kind === 'link']).toEqual([[], link]);
  expect(input.reference('remote-endpoint').path).toBe(output.sourceEndpoint.path);
  expect(input.reference('remote-endpoint').reference('remote-endpoint')).toBe(input);
  expect(hardwareRouteOf(output, plan, { booted }).route).toBe('handed-over');
  const restored = booted.clone();
  restoreHandover(restored);
  expect(writeDts(restored) === original).toBe(true);
  const codes = handover.problems.map(({ code }) => code);
  return { standIn, input, codes, output, route: hardwareRouteOf(output, plan).route };
}

describe.runIf(hasCorpus)('a hand-over on a Raspberry Pi', () => {
  describe.each(['pi4', 'pi5'])('%s', (model) => {
    test.each([
      ['bgr666', 0x1023],
      ['rgb666-padhi', 0x1015],
      ['bgr666-padhi', 0x1024],
      ['rgb565', 0x1017],
      ['rgb565-padhi', 0x1022],
      ['rgb888', 0x100a],
      ['bgr888', 0x1013],
    ])('keeps the format %s and the rotation', async (format, code) => {
      const line = `vc4-kms-dpi-generic,${format},rotate=90`;
      const { standIn, codes, route } = await handedOver(model, line, false);
      expect([standIn.compatible, standIn.u32('bus-format'), standIn.u32('rotation')]).toEqual([
        ['panel-dpi'],
        code,
        90,
      ]);
      expect([codes, route]).toEqual([[], 'stand-in']);
      const link = (await handedOver(model, line, true)).standIn;
      expect([link.u32('firstlight,bus-format'), link.u32('rotation')]).toEqual([code, 90]);
    });

    test.each([
      ['hyperpixel4', 0x1015],
      ['hyperpixel4sq', 0x1024],
      ['hyperpixel2r', 0x1015],
    ])('gives the %s its format', async (name, code) => {
      const { standIn, codes, route } = await handedOver(model, `vc4-kms-dpi-${name},rotate=90`, false);
      expect([standIn.u32('bus-format'), standIn.u32('rotation'), codes, route]).toEqual([
        code,
        90,
        [],
        'stand-in',
      ]);
    });

    test('gives the 7-inch display a link, and leaves its microcontroller to the kernel for touch', async () => {
      const { standIn, output, route } = await handedOver(model, 'vc4-kms-dsi-7inch', true);
      expect([standIn.parent.path, route]).toEqual([output.source.path, 'link']);
      expect(standIn.tree.find(output.lenders[0].node.path).available).toBe(true);
    });

    test("writes a named panel's format", async () => {
      const { standIn } = await handedOver(model, 'vc4-kms-kippah-7inch', false);
      expect([standIn.compatible, standIn.u32('bus-format')]).toEqual([['panel-dpi'], 0x1009]);
    });
  });

  test('gives a bridge on DSI a panel-dsi, or a link', async () => {
    const { standIn, input, output, codes, route } = await handedOver('pi5', 'pivision', false);
    expect([standIn.compatible, standIn.parent.path, standIn.u32('reg')]).toEqual([
      ['panel-dsi'],
      output.source.path,
      0,
    ]);
    expect([standIn.string('dsi-color-format'), input.u32s('data-lanes')]).toEqual(['RGB888', [1, 2, 3, 4]]);
    expect(standIn.strings('mode').sort()).toEqual([
      ...['MODE_NO_EOT_PACKET', 'MODE_VIDEO', 'MODE_VIDEO_BURST'],
      ...['MODE_VIDEO_NO_HBP', 'MODE_VIDEO_NO_HFP', 'MODE_VIDEO_NO_HSA'],
    ]);
    expect([standIn.child('panel-timing').u32('hactive'), codes, route]).toEqual([1280, [], 'stand-in']);
    expect((await handedOver('pi5', 'pivision', true)).standIn.u32('firstlight,dsi-lanes')).toBe(4);
  });
});
