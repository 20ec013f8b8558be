import { fileURLToPath } from 'node:url';
import { readDeviceTree } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, openBench, openBoard, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { openChip, testImage } from '../../../test/support/firmware.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { dts, flashOf, hubWith, node, RESET, SUPPLIES, tree, withModel, withoutCheck } from './bench.js';

const read = (file) => readDeviceTree(fileURLToPath(new URL(file, import.meta.url)));
const states = ({ outputs }) => outputs.map(({ state }) => state);

test('reproduces the recorded lifecycle', async () => {
  await replay(readRecording('lt8713sx.json'), {
    dts,
    node,
    mode: readRecording('td043mtea1.json').mode,
    events: withoutCheck,
    departures: {
      'reset is asserted before the supplies go': (phases) =>
        phases.at(-1).events.unshift({ op: 'gpio', name: 'reset', index: 0, value: 1 }),
    },
  });
});

test('its example comes up with I2C traffic in the probe alone, and has enable high around the supplies', async () => {
  const bench = openBoard(read('../example.dts'));
  await bench.board.up();
  expect(states(bench.board)).toEqual(['on']);
  await expectCleanClose(bench);
  const isOfCheck = ({ op, phase }) => op === 'delay' || (op === 'i2c' && phase === 'probe');
  const events = bench.trace.filter((event) => event.node.endsWith('bridge@4f') && !isOfCheck(event));
  expect(events.map(({ name, value, on }) => `${name}=${Number(value ?? on)}`).join(' ')).toBe(
    'reset=1 enable=1 vdd=1 vcc=1 reset=1 reset=0 reset=1 reset=0 reset=1 vcc=0 vdd=0 enable=0',
  );
});

test('recovers from a failure of each operation', () =>
  expectRecoveryFromEachFault(() => read('../example.dts')));

test('each of three outputs is a branch that goes off alone', async () => {
  const bench = openBoard(read('../../../examples/dp-hub.dts'));
  const { board, host, trace } = bench;
  await board.up();
  expect(board.outputs.map(({ plan }) => plan.chain.map(({ node }) => node.name))).toEqual(
    [1, 2, 3].map((n) => ['bridge@4f', `dp-connector-${n}`]),
  );
  trace.length = 0;
  await board.output('DP-2').off();
  expect(states(board)).toEqual(['on', 'off', 'on']);
  expect(board.outputs.map(({ plan }) => host.model(plan.sink.path).showsPicture)).toEqual([
    true,
    false,
    true,
  ]);
  expect(trace.filter(({ op }) => op !== 'video')).toEqual([]);
  await expectCleanClose(bench);
});

test.each([
  ['neither reset nor supplies', '', [1]],
  ['supplies without reset', SUPPLIES, [1]],
  ['one supply for both', `${RESET} vdd-supply = <&vdd>; vcc-supply = <&vdd>;`, [1]],
  ['nothing on port 1', RESET, [2, 3]],
])('takes a board with %s', async (_, properties, outputs) => {
  const bench = openBench(hubWith(properties, outputs));
  await bench.board.up();
  expect(states(bench.board)).toEqual(outputs.map(() => 'on'));
  await expectCleanClose(bench);
});

test('skips a disabled output, and waits for one that is not probed', async () => {
  const bench = openBench(`${hubWith(RESET, [1, 2, 3])} &socket1 { status = "disabled"; };`);
  const { board } = bench;
  await board.up();
  expect(board.outputs.map(({ plan, state }) => [plan.sink.name, state])).toEqual([
    ['socket-2', 'on'],
    ['socket-3', 'on'],
  ]);
  await board.unbind('/socket-2');
  expect(states(board)).toEqual(['incomplete', 'on']);
  await board.bind('/socket-2');
  expect(states(board)).toEqual(['on', 'on']);
  await expectCleanClose(bench);
});

describe('at the start', () => {
  const image = testImage(65_536);
  test.each([
    ['is blank', new Uint8Array()],
    ['was left half written', image.subarray(0, 30_000)],
    ['has a wrong stored CRC', flashOf(image, 0x47)],
  ])('a chip that %s is not reported as on, until it has been flashed', async (_, flash) => {
    const bench = await openChip(tree(), node, withModel({ flash }));
    await bench.board.up();
    expect(bench.board.outputs[0]).toMatchObject({ state: 'failed', problems: [{ code: 'no-firmware' }] });
    bench.model.flash.bytes.set(flashOf(image));
    await bench.chip.updateFirmware(image);
    await bench.board.outputs[0].on();
    await expectCleanClose(bench);
  });

  let count = 0;
  test.each([
    ['does not answer', () => Promise.reject(new Error('no acknowledge'))],
    ['reads as all ones', async () => [0xff]],
    ['gives CRCs that mean something else', async () => [++count]],
  ])('a chip that %s lights, with a warning', async (_, read) => {
    const odd = (need, i2c) =>
      need === 'i2c' ? { ...i2c, read: (at, n) => (at[0] === 0x23 ? read() : i2c.read(at, n)) } : i2c;
    const bench = openBench(dts, { drivers: driversWithMistake('driver-lt8713sx', odd) });
    await bench.board.up();
    expect([states(bench.board), bench.problems]).toMatchObject([['on'], [{ code: 'firmware-unchecked' }]]);
    await expectCleanClose(bench);
  });
});

describe('the model', () => {
  test.each([
    ['a short reset', mistakes.shortDelay(20_000), 'short-delay'],
    ['a skipped reset', mistakes.stuckGpio('reset', 0), 'wrong-order'],
    ['a reset that is never released', mistakes.stuckGpio('reset', 1), 'no-picture'],
    ['a supply that is left off', mistakes.skippedSupply('vcc'), 'wrong-order'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(dts, { drivers: driversWithMistake('driver-lt8713sx', mistake) })).toContain(
      code,
    );
  });

  test('passes no picture while its flash is blank', async () => {
    expect(await violationsOf(hubWith(SUPPLIES), withModel({ flash: new Uint8Array() }))).toEqual([
      'no-picture',
    ]);
  });
});
