import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBoard } from '../support/bench.js';
import { hasCorpus } from '../support/corpus.js';
import { piTree } from '../support/raspberry-pi.js';

const PANELS = [
  ['dpi-hyperpixel4', 'DPI-1', 480, 800, 'RGB666_1X24_CPADHI'],
  ['dpi-hyperpixel4,rotate=90,disable-touch', 'DPI-1', 480, 800, 'RGB666_1X24_CPADHI'],
  ['dpi-hyperpixel4sq', 'DPI-1', 720, 720, 'BGR666_1X24_CPADHI'],
  ['dpi-hyperpixel2r', 'DPI-1', 480, 480, 'RGB666_1X24_CPADHI'],
  ['dpi-hyperpixel2r,backlight-pwm', 'DPI-1', 480, 480, 'RGB666_1X24_CPADHI'],
  ['dsi-7inch', 'DSI-1', 800, 480, 'FIXED'],
  ['dsi-7inch,dsi0', 'DSI-1', 800, 480, 'FIXED'],
];

describe.runIf(hasCorpus).each(['pi4', 'pi5'])('on the tree of the %s', (model) => {
  test.each(PANELS)('vc4-kms-%s comes up twice', async (overlay, id, hactive, vactive, busFormat) => {
    const bench = openBoard(piTree(model, 'vc4-kms-v3d', `vc4-kms-${overlay}`));
    await bench.board.up();
    const output = bench.board.output(id);
    expect(output.problems.filter(({ severity }) => severity !== 'note')).toEqual([]);
    await output.off();
    await output.on();
    expect(output).toMatchObject({ state: 'on', mode: { hactive, vactive }, busFormat });
    expect(bench.host.unmodelled).toEqual([]);
    await expectCleanClose(bench);
  });
});
