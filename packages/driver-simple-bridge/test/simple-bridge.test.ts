import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-simple-bridge';
const node = '/bridge';
const VDD = 'vdd-supply = <&vdd>;';
const ENABLE = 'enable-gpios = <&gpio 1 0>;';

function board(compatible = 'adi,adv7123', properties = VDD + ENABLE, socket = 'vga') {
  return `${rail('vdd', 0, 'startup-delay-us = <500>;')} / {
      bridge { compatible = "${compatible}"; ${properties} ${ports('bridge')} };
      socket { compatible = "${socket}-connector"; type = "a"; port { socket_in: endpoint {}; }; };
    };
    ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'socket_in')}`;
}

test.each([
  ['simple-bridge.json', VDD + ENABLE],
  ['simple-bridge-dumb-vga-dac.json', VDD],
  ['simple-bridge-opa362.json', ENABLE],
  ['simple-bridge-ths8134.json', ''],
  ['simple-bridge-ths8135.json', ''],
])('reproduces %s', async (file, properties) => {
  const recording = readRecording(file);
  const { mode } = readRecording('td043mtea1.json');
  const { setup } = await replay(recording, { dts: board(recording.compatible, properties), node, mode });
  expect(setup.link).toEqual({ format: 'FIXED', flags: recording.busFlags ?? [] });
});

test('lights its example', () =>
  expectExampleLights(folder, { id: 'VGA-1', busFlags: ['pixdata-sample-posedge'] }));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test.each([
  ['corpro,gm7123", "adi,adv7123', 'vga', { setupPs: 500, holdPs: 1500 }],
  ['ti,ths8134a", "ti,ths8134', 'vga', { setupPs: 3000, holdPs: 0 }],
  ['ti,ths8135', 'vga', { setupPs: 2000, holdPs: 500 }],
  ['dumb-vga-dac', 'vga', {}],
  ['algoltek,ag6311', 'hdmi', {}],
  ['asl-tek,cs5263', 'hdmi', {}],
  ['parade,ps185hdm', 'hdmi', {}],
  ['radxa,ra620', 'hdmi', {}],
  ['realtek,rtd2171', 'hdmi', {}],
])('lights "%s" and reports its times', async (compatible, socket, times) => {
  const bench = openBench(board(compatible, '', socket));
  await bench.board.up();
  const busFlags = 'setupPs' in times ? ['pixdata-sample-posedge'] : [];
  expect(bench.board.outputs[0]).toMatchObject({ state: 'on', busFlags });
  expect(bench.board.device(node).status).toEqual(times);
  await expectCleanClose(bench);
});

test('lets PAL and NTSC through an OPA362', async () => {
  const bench = openBench(board('ti,opa362', ENABLE, 'composite-video'));
  await bench.board.up();
  expect(bench.board.outputs[0]).toMatchObject({ state: 'on', modes: [{ vactive: 576 }, { vactive: 480 }] });
  await expectCleanClose(bench);
});

test("hands the display's bus format on", async () => {
  const drivers = driversWithHooks('driver-display-connector', { outputFormats: () => ['RGB666_1X18'] });
  const bench = openBench(board(), { drivers });
  await bench.board.up();
  expect(bench.board.outputs[0].busFormat).toBe('RGB666_1X18');
});

test('leaves enable low and releases nothing when the supply fails', async () => {
  const bench = openBench(board());
  bench.host.injectFault(({ action, address }) => action === 'set' && address === 0);
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  await expectCleanClose(bench);
  expect(bench.trace.filter((event) => event.node === node)).toMatchObject([
    { op: 'gpio', value: 0 },
    { op: 'supply', on: true, error: true },
  ]);
});

test('does not take a broken supply for an absent one', async () => {
  const bench = openBench(board('adi,adv7123', `vdd-supply = <0x999>; ${ENABLE}`));
  await bench.board.up();
  expect(bench.board.outputs[0].problems).toMatchObject([{ code: 'bad-reference', node }]);
  expect(bench.trace).toEqual([]);
});

test('switches the supply off and tries again when enable cannot be lowered', async () => {
  const bench = openBench(board());
  await bench.board.up();
  const stop = bench.host.injectFault(({ address }) => address === 1 && (stop(), true));
  await bench.board.close();
  expect(bench.trace.filter((event) => event.node === node).slice(-2)).toMatchObject([
    { op: 'supply', on: false },
    { phase: 'post-disable', op: 'gpio', value: 0 },
  ]);
});

describe('the model', () => {
  test.each([
    ['a supply that is left off', mistakes.skippedSupply('vdd'), 'wrong-order'],
    ['an enable line that is always high', mistakes.stuckGpio('enable', 1), 'wrong-order'],
    ['an enable line that stays low', mistakes.stuckGpio('enable', 0), 'no-picture'],
  ])('catches %s', async (_, mistake, code) => {
    expect(await violationsOf(board(), { drivers: driversWithMistake(folder, mistake) })).toContain(code);
  });

  test('catches the wrong edge', async () => {
    const drivers = driversWithHooks(folder, { check: () => ({ inputFlags: ['pixdata-sample-negedge'] }) });
    expect(await violationsOf(board(), { drivers })).toContain('wrong-video');
  });
});
