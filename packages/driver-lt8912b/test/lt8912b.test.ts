import { formatMode } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, ports, rail, violationsOf } from '../../../test/support/bench.js';
import { driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import { readExample } from '../../../test/support/example.js';
import { expectRecoveryFromEachFault } from '../../../test/support/fault-sweep.js';
import {
  bringUp,
  driversWithIdle,
  monitorEdid,
  replayOptions,
  socketOn,
  spoiltRegister,
} from '../../../test/support/lontium.js';
import { readRecording, replay } from '../../../test/support/recording.js';

const node = '/soc/i2c@5000/hdmi@48';
const SUPPLIES = ['vdd', 'vccmipirx', 'vccsysclk', 'vcclvdstx', 'vcchdmitx', 'vcclvdspll', 'vcchdmipll'];
const dts = ({ lanes = 4, socket = 'ddc-i2c-bus = <&ddc>;' } = {}) => `${rail('vdd', 0)}
  &i2c { hdmi@48 {
    compatible = "lontium,lt8912b"; reg = <0x48>; reset-gpios = <&gpio 2 1>;
    ${SUPPLIES.map((name) => `${name}-supply = <&vdd>;`).join(' ')} ${ports('chip')}
  }; };
  &chip_0 { data-lanes = <${[1, 2, 3, 4].slice(0, lanes).join(' ')}>; };
  ${link('dsi_out', 'chip_0')} ${socketOn('chip_1', socket)}`;

describe('the recordings', () => {
  const run = (name, more = {}, socket = undefined) => {
    const recording = readRecording(`lt8912b-${name}.json.gz`);
    const options = replayOptions(recording);
    const asRecorded = ({ phase }) => phase.result;
    const act = {
      ...options.act,
      // These are the connector's.
      detect: asRecorded,
      'read-edid': asRecorded,
      'check-clock': ({ driver, argument }) =>
        driver.modeValid({ ...recording.mode, clockKHz: Number(argument) }) ? 'too-high' : 'ok',
      suspend: ({ call }) => call((driver) => driver.suspend()),
      resume: ({ call }) => call((driver) => driver.resume()),
      ...more.act,
    };
    return replay(recording, {
      ...options,
      ...more,
      act,
      dts: dts({ lanes: recording.dsiLanes, socket }),
      node,
    });
  };

  test('1080p on four lanes', () => run('1920x1080-4lane-hdmi'));

  test('three lanes, a DVI monitor and a suspend', () =>
    run('1024x768-3lane-dvi', {
      departures: {
        'resume sets up no video for an output that is off': (phases) => {
          const [attach, resume] = ['attach', 'resume'].map((name) =>
            phases.find(({ phase }) => phase === name),
          );
          resume.events.length = attach.events.length;
        },
      },
    }));

  test('an HDMI sink behind the connector of a chain', () =>
    run('720x576-chain-connector', {
      departures: {
        'it gets HDMI': (phases) => {
          const { events } = phases.find(({ phase }) => phase === 'enable');
          const read = events.findIndex(({ write, read }) => read && write[0] === 0xb2);
          events.splice(read + 1, 0, { op: 'i2c', addr: 0x48, write: [0xb2, 1] });
        },
      },
    }));

  test('the cable, where the connector cannot tell', () => {
    const detect = ({ host, call, phase }) => {
      host[phase.result === 'connected' ? 'plug' : 'unplug']('/connector');
      return call((driver) => driver.detect());
    };
    return run('detect', { act: { detect } }, '');
  });
});

test.each([
  [1, '800x600@60'],
  [2, '1280x1024@60'],
])('%i lanes get the best mode that they carry, and every other one', async (lanes, best) => {
  const bench = await bringUp(dts({ lanes }), { edid: monitorEdid('dvi-1280x1024') });
  expect(Math.max(...bench.output.modes.map(({ clockKHz }) => clockKHz))).toBeLessThanOrEqual(lanes * 62_500);
  expect(formatMode(bench.output.mode).split('@')[0]).toBe(best.split('@')[0]);
  for (const mode of bench.output.modes) await bench.output.setMode(mode);
  await expectCleanClose(bench);
});

test.each([
  ['a missing supply', mistakes.skippedSupply('v'), 'unpowered-traffic'],
  ['a short wait after reset', mistakes.shortDelay(20_000), 'short-delay'],
  ['a short restart of the receiver', mistakes.shortDelay(10_000), 'short-delay'],
  ['a wrong porch', spoiltRegister(0x3c), 'wrong-video'],
  ['a wrong number of lanes', spoiltRegister(0x13), 'wrong-video'],
])('the model notices %s', async (_, mistake, code) => {
  expect(await violationsOf(dts(), { drivers: driversWithMistake('driver-lt8912b', mistake) })).toContain(
    code,
  );
});

test('a driver that touches no register gets no picture', async () => {
  expect(await violationsOf(dts(), { drivers: driversWithIdle('driver-lt8912b', 0) })).toEqual([
    'no-picture',
  ]);
});

test('it recovers from each fault', () => expectRecoveryFromEachFault(() => readExample('driver-lt8912b')));
