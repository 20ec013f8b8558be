import { isError } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, violationsOf } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-tfp410';
const POWERDOWN = 'powerdown-gpios = <&gpio 0 1>;';

function board({ own = POWERDOWN, input = '', parent = '/' } = {}) {
  return `${parent} { transmitter { compatible = "ti,tfp410"; ${own} ${ports('tfp')} }; };
    / { socket { compatible = "dvi-connector"; digital; ddc-i2c-bus = <&ddc>; port { socket_in: endpoint {}; }; }; };
    &tfp_0 { ${input} };
    ${link('soc_out', 'tfp_0')} ${link('tfp_1', 'socket_in')}`;
}

async function up(wiring) {
  const bench = openBench(board(wiring));
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

const { mode } = readRecording('td043mtea1.json');
const act = {
  'check-clock': ({ driver, argument }) =>
    driver.modeValid({ ...mode, clockKHz: Number(argument) })?.code.replace('clock-', '') ?? 'ok',
};

test.each([
  ['tfp410.json', '/transmitter', {}],
  [
    'tfp410-rising-edge.json',
    '/transmitter',
    { own: 'ti,deskew = <4>;', input: 'pclk-sample = <1>; bus-width = <24>;' },
  ],
  ['tfp410-i2c.json', '/soc/i2c@5000/transmitter', { own: `reg = <0x38>; ${POWERDOWN}`, parent: '&i2c' }],
])('reproduces %s', async (file, node, wiring) => {
  const recording = readRecording(file);
  const { setup } = await replay(recording, { dts: board(wiring), node, act, mode });
  expect(setup.link).toEqual({ format: 'RGB888_1X24', flags: recording.busFlags });
});

test('lights its example', () => expectExampleLights(folder, { id: 'DVI-D-1', mode: { clockKHz: 148_500 } }));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test('asks for two halves of a pixel on a 12-bit bus', async () => {
  const bench = await up({ input: 'bus-width = <12>;' });
  expect(bench.output).toMatchObject({ state: 'on', busFormat: 'RGB888_2X12_LE' });
  await expectCleanClose(bench);
});

test.each([
  ['', 1200, 1300],
  ['ti,deskew = <0>;', 2600, 0],
  ['ti,deskew = <1>;', 2250, 250],
  ['ti,deskew = <4>;', 1200, 1300],
  ['ti,deskew = <7>;', 150, 2350],
])('reports the set-up and hold times for "%s"', async (own, setupPs, holdPs) => {
  const bench = await up({ own });
  expect(bench.board.device('/transmitter').status).toEqual({ setupPs, holdPs });
});

test.each([
  ['ti,deskew = <8>;', ''],
  ['ti,deskew;', ''],
  ['', 'pclk-sample = <2>;'],
  ['', 'bus-width = <18>;'],
])('refuses "%s%s" before any pin moves', async (own, input) => {
  const { output, trace } = await up({ own: POWERDOWN + own, input });
  expect([output.state, output.problems.filter(isError)]).toMatchObject([
    'failed',
    [{ code: 'bad-property' }],
  ]);
  expect(trace).toEqual([]);
});

test('ignores the straps on I2C', async () => {
  const bench = await up({
    parent: '&i2c',
    own: 'reg = <0x38>; ti,deskew = <8>;',
    input: 'bus-width = <12>;',
  });
  expect(bench.output).toMatchObject({ state: 'on', busFormat: 'RGB888_1X24' });
  expect(bench.board.device('/soc/i2c@5000/transmitter').status).toEqual({ setupPs: 1200, holdPs: 1300 });
  await expectCleanClose(bench);
});

test.each(['/', '&{/soc}'])('takes a numbered node in %s as strapped', async (parent) => {
  const bench = await up({ parent, own: 'reg = <0 0>;' });
  expect(bench.output.busFlags).toEqual(readRecording('tfp410.json').busFlags);
  await expectCleanClose(bench);
});

test('takes the spelling powerdown-gpio, and tries again when powering down fails', async () => {
  const { board, host, trace } = await up({ own: 'powerdown-gpio = <&gpio 0 1>;' });
  const stop = host.injectFault(({ kind }) => kind === 'gpio' && (stop(), true));
  await board.close();
  expect(trace.at(-1)).toMatchObject({ phase: 'post-disable', name: 'powerdown', value: 1 });
});

describe('the model', () => {
  test('catches a chip that is left powered down', async () => {
    const drivers = driversWithMistake(folder, mistakes.stuckGpio('powerdown', 1));
    expect(await violationsOf(board(), { drivers })).toEqual(['no-picture']);
  });

  test.each([
    ['the wrong edge', { check: () => ({ inputFlags: ['pixdata-sample-posedge'] }) }],
    ['the wrong bus width', { inputFormats: () => ['RGB888_2X12_LE'] }],
    ['a clock that is too high', { check: ({ mode }) => ({ mode: { ...mode, clockKHz: 165_001 } }) }],
  ])('catches %s', async (_, hooks) => {
    expect(await violationsOf(board(), { drivers: driversWithHooks(folder, hooks) })).toContain(
      'wrong-video',
    );
  });
});
