import { describe, expect, it } from 'vitest';
import { hardwareRouteOf } from '../src/index.js';
import { board, DSI_PANEL, I2C_BRIDGE } from './support/boards.js';
import { on, panel, rehearsed } from './support/controllers.js';
import { handedOver } from './support/handed-over.js';

const MAINLINE = '/ { compatible = "brcm,bcm2711"; };';
const PI = `${MAINLINE} / { __overrides__ { }; };`;
const DSI = on('brcm,bcm2711-dsi1');
const dsi = { lanes: 2, format: 'RGB666', flags: ['video', 'sync-pulse', 'auto-vert'] };

describe("Raspberry Pi's kernel", () => {
  it.each([
    [PI, 'panel-dpi', 0x100a, []],
    [MAINLINE, 'rocktech,rk043fn48h', undefined, ['label']],
  ])(
    'is told the format by a panel-dpi, which mainline is not',
    async (root, compatible, code, references) => {
      const handover = await rehearsed(root + on('brcm,bcm2835-dpi') + panel('rocktech,rk043fn48h'));
      const standIn = handover.booted.find('/firstlight-stand-in-0');
      expect([standIn.compatible[0], standIn.u32('bus-format')]).toEqual([compatible, code]);
      expect(handover.references).toEqual(references);
    },
  );

  it('has a stand-in for a bridge on DSI', () => {
    const { booted } = handedOver(board(PI + DSI + I2C_BRIDGE), { video: { dsi } });
    const standIn = booted.byLabel('source').child('firstlight-stand-in-0@0');
    expect([standIn.string('dsi-color-format'), ...standIn.strings('mode')]).toEqual([
      'RGB666',
      'MODE_VIDEO',
      'MODE_VIDEO_SYNC_PULSE',
    ]);
    expect(standIn.child('port').child('endpoint').u32s('data-lanes')).toEqual([1, 2]);
  });

  it.each([
    ['under mainline', MAINLINE + DSI + I2C_BRIDGE, dsi],
    ['for a chip on the DSI bus', PI + DSI_PANEL + DSI, undefined],
    ['for a bridge that sends commands', PI + DSI + I2C_BRIDGE, { ...dsi, messages: [{ type: 5 }] }],
  ])('has none %s', (_, source, dsi) => {
    const { outputs, problems } = handedOver(board(source), { video: { dsi } });
    expect([outputs, problems[0].code]).toEqual([[], 'no-stand-in']);
    expect(problems[0].remedy).toContain('--link');
  });

  it('is forecast to need the link for DSI commands', () => {
    const { output, plan } = board(PI + DSI_PANEL + DSI);
    expect(hardwareRouteOf(output, plan)).toMatchObject({
      route: 'link',
      text: expect.stringContaining('DSI commands'),
    });
  });
});
