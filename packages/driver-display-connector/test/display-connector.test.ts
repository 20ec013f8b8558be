import { fileURLToPath } from 'node:url';
import { readEdidFile } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { expectExampleLights, readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const folder = 'driver-display-connector';
const node = '/socket';
const socket = (kind, properties = '') => `${rail('power', 0)}
  / { socket { compatible = "${kind}-connector"; ${properties} port { socket_in: endpoint {}; }; }; };
  ${link('soc_out', 'socket_in')}`;

const HPD = 'hpd-gpios = <&gpio 1 0>;';
const DDC = 'ddc-i2c-bus = <&ddc>;';
const SWITCHES = 'ddc-en-gpios = <&gpio 2 0>; hdmi-pwr-supply = <&power>;';
const hdmi = (properties) => socket('hdmi', `type = "a"; ${properties}`);
const fullHdmi = hdmi(HPD + DDC + SWITCHES);
const displayPort = socket('dp', `${HPD} dp-pwr-supply = <&power>;`);

async function up(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

describe('the recordings', () => {
  const setCable = ({ host, argument }) => {
    if (argument.endsWith('=1')) host.plug(node);
    if (argument.endsWith('=0')) host.unplug(node);
  };
  const act = {
    'hpd-enable': ({ host }) => host.unplug(node),
    'hpd-edge': (context) => {
      setCable(context);
      return context.announced.at(-1);
    },
    detect: (context) => {
      setCable(context);
      return context.call((driver) => driver.detect());
    },
    'read-edid': async (context) => {
      setCable(context);
      const edid = await context.call((driver) => driver.readEdid());
      return edid ? `${edid.length} bytes` : 'none';
    },
  };

  test.each([
    ['display-connector.json', fullHdmi],
    ['display-connector-hdmi-hotplug.json', hdmi(HPD + DDC)],
    ['display-connector-dvi.json', socket('dvi', `digital; ${DDC}`)],
    ['display-connector-vga.json', socket('vga', DDC)],
    ['display-connector-dp.json', displayPort],
    ['display-connector-svideo.json', socket('svideo')],
    ['display-connector-composite.json', socket('composite-video')],
  ])('reproduces %s', async (file, dts) => {
    const recording = readRecording(file);
    const reads = recording.phases.flatMap(({ events }) => events.map(({ read }) => read ?? []));
    const edid = Uint8Array.from(reads.filter((bytes) => bytes.length === 128).flat());
    await replay(recording, { dts, node, act, edid, mode: readRecording('td043mtea1.json').mode });
  });
});

test('lights its example in the preferred mode of the monitor', () =>
  expectExampleLights(folder, { id: 'HDMI-A-1', mode: { hactive: 1920, vactive: 1080, preferred: true } }));

test('recovers from each failed operation', () => expectRecoveryFromEachFault(() => readExample(folder)));

test.each([
  ['hdmi', 'type = "a";', 'HDMI-A'],
  ['hdmi', 'type = "b";', 'HDMI-B'],
  ['hdmi', 'type = "c";', 'HDMI-A'],
  ['hdmi', 'type = "d";', 'HDMI-A'],
  ['hdmi', 'type = "e";', 'HDMI-A'],
  ['dvi', 'digital;', 'DVI-D'],
  ['dvi', 'analog;', 'DVI-A'],
  ['dvi', 'digital; analog; dual-link;', 'DVI-I'],
  ['vga', '', 'VGA'],
  ['dp', 'type = "mini";', 'DP'],
  ['svideo', '', 'SVIDEO'],
  ['composite-video', '', 'Composite'],
])('lights a bare %s socket with "%s" as %s', async (kind, properties, type) => {
  const bench = await up(socket(kind, properties));
  expect(bench.output).toMatchObject({ state: 'on', plan: { type }, problems: [] });
  await expectCleanClose(bench);
});

test.each([
  ['', 'missing-property'],
  ['type = "f";', 'bad-property'],
  ['type;', 'bad-property'],
])('refuses an HDMI socket with "%s" before any pin moves', async (type, code) => {
  const { output, trace } = await up(socket('hdmi', type + SWITCHES));
  expect(output).toMatchObject({ state: 'failed', problems: [{ code, node }] });
  expect(trace).toEqual([]);
});

test('warns of a DVI socket that is neither digital nor analogue, and takes it as DVI-D', async () => {
  const { output } = await up(socket('dvi'));
  const problems = [{ code: 'dvi-kind-assumed', severity: 'warning', node }];
  expect(output).toMatchObject({ id: 'DVI-D-1', state: 'on', problems });
});

test.each([
  ['dvi', `digital; ${SWITCHES}`],
  ['vga', HPD + SWITCHES],
  ['dp', DDC + SWITCHES],
  ['svideo', HPD + DDC + SWITCHES],
])('ignores the properties that a %s socket does not have', async (kind, properties) => {
  const { output, trace, host } = await up(socket(kind, properties));
  expect(output.state).toBe('on');
  expect(trace.filter((event) => event.node === node)).toEqual([]);
  expect(host.openHandles, 'only the source').toBe(1);
});

test.each([
  ['composite-video', 576],
  ['svideo', 576],
])('lets interlaced modes into a %s socket', async (kind, vactive) => {
  const { output } = await up(socket(kind));
  expect(output).toMatchObject({ status: 'unknown', mode: { vactive, interlaced: true } });
});

describe('the cable', () => {
  const other = readEdidFile(
    fileURLToPath(new URL('../../../examples/monitors/dvi-1280x1024.hex', import.meta.url)),
  );

  test.each([
    ['its own HPD line', fullHdmi],
    ['an active-low HPD line', hdmi(`hpd-gpios = <&gpio 1 1>; ${DDC}`)],
    ['the transmitter, if the socket senses nothing', hdmi('')],
    ['the edges of a DisplayPort socket', displayPort],
  ])('is followed through %s', async (_, dts) => {
    const bench = await up(dts);
    const { board, host, output } = bench;
    host.unplug(node);
    await board.settled();
    expect(output.state).toBe('disconnected');
    host.plug(node, { edid: other });
    await board.settled();
    expect(output).toMatchObject({ state: 'on', mode: { hactive: 1280, vactive: 1024 } });
    await expectCleanClose(bench);
  });

  test.each([
    ['an HPD line that cannot interrupt', hdmi('hpd-gpios = <&slow_gpio 1 0>;'), 'disconnected'],
    ['DDC on HDMI', hdmi(DDC), 'disconnected'],
    ['DDC on DVI', socket('dvi', `digital; ${DDC}`), 'disconnected'],
    ['DDC on VGA, where silence proves nothing', socket('vga', DDC), 'unknown'],
  ])('is polled through %s', async (_, dts, status) => {
    const { board, host, output } = await up(dts);
    host.unplug(node);
    await board.settled();
    expect(output.status).toBe('connected');
    await host.clock.delayUs(10_500_000);
    await board.settled();
    expect(output.status).toBe(status);
  });
});

test('lowers ddc-en and lets go of the bus when the supply fails', async () => {
  const bench = openBench(fullHdmi);
  bench.host.injectFault(({ kind, action, address }) => kind === 'gpio' && action === 'set' && address === 0);
  await bench.board.up();
  expect(bench.board.outputs[0].state).toBe('failed');
  expect(bench.trace.findLast((event) => event.node === node)).toMatchObject({ name: 'ddc-en', value: 0 });
  expect(bench.host.leftovers().filter(({ message }) => message.includes('I2C'))).toEqual([]);
  await expectCleanClose(bench);
});

describe('the model', () => {
  const spoilt = (mistake) => ({ drivers: driversWithMistake(folder, mistake) });

  test.each([HPD, DDC])('hides the monitor from %s without power', async (wire) => {
    const { output } = await up(hdmi(wire + SWITCHES), spoilt(mistakes.skippedSupply('hdmi-pwr')));
    expect(output.state).toBe('disconnected');
  });

  test.each([HPD + DDC, ''])('gives no EDID while ddc-en is low, with "%s"', async (wires) => {
    const { output } = await up(hdmi(wires + SWITCHES), spoilt(mistakes.stuckGpio('ddc-en', 0)));
    expect(output).toMatchObject({ status: 'connected', monitor: undefined });
  });

  test('catches a supply that is left off', async () => {
    expect(await violationsOf(displayPort, spoilt(mistakes.skippedSupply('dp-pwr')))).toEqual(['no-picture']);
  });
});
