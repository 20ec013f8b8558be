import { Dcs, definePanel } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';
import { VGA } from '../../../test/support/fakes.js';

const BUSES = {
  spi: { type: 'spi', bits: 9, dataFlag: 0x100 },
  i2c: { type: 'i2c' },
  dsi: { type: 'dsi', lanes: 2, format: 'RGB888', flags: ['video'] },
};
const recordOf = (type, step) => ({
  modes: [VGA],
  bus: BUSES[type],
  supplies: ['vdd'],
  preEnable: [{ on: 'vdd' }, step, { write: ['setPixelFormat', 0x77] }],
});

/** The panel answers every read with `answer`. */
async function light(type, step, answer) {
  class Model {
    constructor(chip) {
      const target = { acknowledges: () => true, write() {}, read: () => Uint8Array.from(answer) };
      if (type === 'i2c') chip.joinI2c(target);
    }
    spi = () => [answer];
    dsi = () => Uint8Array.from(answer);
  }
  const device = { compatible: ['acme,panel'], role: 'panel' };
  const bench = openBench(
    `${rail('vdd', 0)}
    &${type} { panel@1 { compatible = "acme,panel"; reg = <1>; vdd-supply = <&vdd>; port { panel_in: endpoint {}; }; }; };
    ${link(type === 'dsi' ? 'dsi_out' : 'soc_out', 'panel_in')}`,
    { drivers: workspaceDrivers(fakePackage(device, recordOf(type, step), Model)) },
  );
  await bench.board.up();
  const { state, problems } = bench.board.outputs[0];
  return {
    ...bench,
    state,
    errors: problems.filter(({ severity }) => !severity),
    sent: bench.trace.filter(({ op }) => op === type),
  };
}

const readId = { read: ['getDisplayId'], expect: [0x77, 0x01] };

test.each([
  [
    'spi',
    [
      {
        parts: [
          { bits: 9, write: [0x04] },
          { bits: 8, read: [0x77, 0x01] },
        ],
      },
      { write: [0x3a, 0x177] },
    ],
  ],
  ['i2c', [{ write: [0x04], read: [0x77, 0x01] }, { write: [0x3a, 0x77] }]],
  [
    'dsi',
    [
      { type: 0x06, write: [0x04], readLength: 2 },
      { type: 0x15, write: [0x3a, 0x77] },
    ],
  ],
])('on %s a record reads an ID, and names its commands', async (type, expected) => {
  const { state, sent } = await light(type, readId, [0x77, 0x01]);
  expect([state, sent]).toMatchObject(['on', expected]);
});

test.each(Object.keys(BUSES))(
  'on %s another answer ends the sequence, with nothing powered',
  async (type) => {
    const bench = await light(type, readId, [0x77, 0x03]);
    expect(bench.errors).toMatchObject([{ code: 'wrong-chip', expected: '0x77 0x01', seen: '0x77 0x03' }]);
    expect(bench.sent).toHaveLength(1);
    await expectCleanClose(bench);
  },
);

test('only the bits of a mask count, and silence is told from another chip', async () => {
  const step = { ...readId, mask: [0xff, 0x01] };
  expect((await light('dsi', step, [0x77, 0xf1])).state).toBe('on');
  expect((await light('dsi', step, [0x77, 0xf0])).errors[0].remedy).toContain('compatible');
  expect((await light('dsi', step, [0xff, 0xff])).errors[0].remedy).toContain('Nothing seems to answer');
  expect((await light('dsi', { ...step, expect: [0x77, 0x00] }, [0x77])).state).toBe('failed');
});

test('dummy clocks follow the request', async () => {
  const { sent } = await light(
    'spi',
    { ...readId, read: [Dcs.getDisplayId, 0x01], dummyBits: 1 },
    [0x77, 0x01],
  );
  expect(sent[0].parts.slice(0, 2)).toEqual([
    { bits: 9, write: [0x04] },
    { bits: 10, write: [0x202] },
  ]);
});

test.each([
  ['dsi', { write: ['setDisplayOnn'] }, 'Did you mean "setDisplayOn"?'],
  ['dsi', { write: ['constructor'] }, 'the name of a DCS command'],
  ['dsi', { write: ['setPixelFormat', 'nop'] }, 'write[1] must be a whole number'],
  ['dsi', { read: [4, 1], expect: [1] }, 'one DCS command without parameters'],
  ['dsi', { ...readId, dummyBits: 1 }, 'unknown key "dummyBits"'],
  ['spi', { read: [4] }, 'expect must be a list'],
  ['spi', { ...readId, mask: [0xff] }, 'mask must be as long as'],
])('on %s the step %j is refused', (type, step, text) => {
  expect(() => definePanel(recordOf(type, step))).toThrow(text);
});
