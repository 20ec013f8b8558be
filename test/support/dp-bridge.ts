// What the tests of the DisplayPort bridges share.
import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench, openBoard, ports, rail } from './bench.js';
import { driversWithHooks, driversWithMistake, fakePackage, workspaceDrivers } from './drivers.js';
import { expectExampleLights, readExample } from './example.js';
import { expectRecoveryFromEachFault } from './fault-sweep.js';
import { replay } from './recording.js';

export const node = '/soc/i2c@5000/bridge';
export const PANEL = 'fake,edp';
export const MODE = {
  ...{ clockKHz: 76_420, hactive: 1366, hfrontPorch: 136, hsyncLen: 30, hbackPorch: 60 },
  ...{ vactive: 768, vfrontPorch: 8, vsyncLen: 12, vbackPorch: 12, hsync: 'low', vsync: 'low' },
};

/** An eDP panel that always has power, so that all the traffic is the bridge's. */
function panelPackage({ mode = MODE, bitsPerColor = 8, waitsForHpd = false }) {
  class Panel {
    static needs = { aux: 'aux' };
    display = { bitsPerColor };
    modes = () => [mode];
    constructor({ aux }) {
      if (waitsForHpd) this.preEnable = async () => void (await aux.waitForHpd(200_000));
    }
  }
  class Model {
    constructor(chip) {
      chip.serveDp(chip.rail('power'), { bitsPerColor });
    }
  }
  return fakePackage({ compatible: [PANEL], role: 'panel', connectorType: 'eDP' }, Panel, Model);
}

/** Each of `supplies` has a switch. The bridge is labelled `bridge`, and its endpoints `chip_0` and `chip_1`. */
export function bridgeDts({ compatible, address, supplies, wires, socket = false, source = 'dsi_out' }) {
  const sink = (name) => `compatible = "${name}"; ${ports('sink', [0])}`;
  return `${supplies.map((name, i) => rail(name, 10 + i)).join(' ')}
    &i2c { bridge: bridge {
      compatible = "${compatible}"; reg = <${address}>; ${wires}
      ${supplies.map((name) => `${name}-supply = <&${name}>;`).join(' ')} ${ports('chip')}
      ${socket ? '' : `aux-bus { panel { ${sink(PANEL)} }; };`}
    }; };
    ${socket ? `/ { connector { type = "full-size"; ${sink('dp-connector')} }; };` : ''}
    ${link(source, 'chip_0')} ${link('chip_1', 'sink_0')}`;
}

/** `dp` presets the sink and `chip` the bridge's model. `mistake` is made in the driver of the package in `folder`. */
export async function bringUp(dts, { dp, chip, folder, mistake, mode, bitsPerColor, ...options } = {}) {
  const panel = panelPackage({ mode, bitsPerColor });
  const drivers = mistake ? driversWithMistake(folder, mistake, panel) : workspaceDrivers(panel);
  const models = { [PANEL]: { dp }, 'dp-connector': { dp }, [node]: chip ?? {} };
  const bench = openBench(dts, { drivers, models, ...options });
  await bench.board.up();
  const [output] = bench.board.outputs;
  return {
    ...bench,
    output,
    errors: () => output.problems.filter(({ severity = 'error' }) => severity === 'error'),
    register: (number) => bench.host.model(node).registers[number],
    call: (work) => bench.board.manager.at(output.plan.chain[0].node)[0].call('test', work),
  };
}

/** Expects the output to have failed with that error, cleanly. */
export async function expectFailure(bench, code, words = '') {
  expect(bench.output.state).toBe('failed');
  expect(bench.errors()).toMatchObject([{ code, message: expect.stringContaining(words) }]);
  await expectCleanClose(bench);
}

/** What the models object to, as one text, when the driver makes a mistake. */
export async function objectionsTo(folder, dts, mistake, options = {}) {
  const { host, board } = await bringUp(dts, { folder, mistake, busTime: false, ...options });
  await board.close();
  return host.violations.map(({ code, message }) => `${code}: ${message}`).join('\n');
}

/** A mistake: sends `alter(address, bytes)` for each plain I2C write; nothing if that is null, the same if undefined. */
export const alteredWrites = (alter) => (need, i2c) => {
  if (need !== 'i2c') return i2c;
  const transfer = async (messages) => {
    const [{ address, write }] = messages;
    const altered = messages.length === 1 ? alter(address, [...write]) : undefined;
    return altered === null ? [] : i2c.bus.transfer(altered ? [{ address, write: altered }] : messages);
  };
  const { address } = i2c;
  return {
    address,
    bus: { transfer },
    read: i2c.read.bind(i2c),
    write: (write) => transfer([{ address, write }]),
  };
};

const COMMANDS = {
  'i2c-write': 0,
  'i2c-read': 1,
  'i2c-write-status': 2,
  'native-write': 8,
  'native-read': 9,
};
const LIFECYCLE = /^(pre-enable|enable|disable|post-disable)$/;

/**
 * Replays the bridge's part of a recording. In the phases of the lifecycle, AUX traffic (`isAux`) is left out, as each
 * side reads what it needs. In `get-modes` and the DPCD phases every recorded request is sent, after `beforeAux`, and
 * is compared in full. `probeEvents` is how many of the probe's events are the bridge's own.
 */
export function replayBridge(
  recording,
  { isAux, probeEvents, beforeAux, departures, act, chip, ...options },
) {
  const dpcd = Object.fromEntries(
    Object.entries(recording.sinkDpcd ?? {}).map(([at, byte]) => [Number(at), byte]),
  );
  const edid = recording.sinkEdid && Buffer.from(recording.sinkEdid, 'hex');
  let fault;
  const blank = Object.fromEntries([0x001, 0x00d, 0x700].map((at) => [at, 0]));
  const dp = { dpcd: { ...blank, ...dpcd }, edid, fault: () => fault, ...options.dp };
  const send = async ({ call, phase }) => {
    if (beforeAux) await call((driver) => beforeAux(driver, phase));
    for (const [index, { request, mot, address, length, write, read, reply }] of phase.aux?.entries() ?? []) {
      fault = reply === 'ack' ? read?.length : reply;
      const asked = { command: COMMANDS[request] | (mot ? 4 : 0), address, length };
      // A write status has the bytes of the write before it.
      const bytes = request === 'i2c-write-status' ? phase.aux[index - 1].write : write;
      const got = await call(({ auxChannel }) =>
        auxChannel.transfer({ ...asked, ...(bytes && { write: Uint8Array.from(bytes) }) }),
      );
      expect([got.outcome, [...(got.data ?? [])]]).toEqual([reply.replace('i2c-', ''), read ?? []]);
    }
    fault = undefined;
    return phase.result;
  };
  const isPanels = ({ op, name, by }) => op === 'backlight' || by === 'panel' || name?.startsWith('panel-');
  const ownPart = (phases) => {
    for (const phase of phases) {
      const isLifecycle = LIFECYCLE.test(phase.phase);
      // The pause between tries is core's.
      const isRetryPause = ({ us }) => us === 500;
      phase.events = phase.events.filter(
        (e) => !isPanels(e) && !isRetryPause(e) && !(isLifecycle && isAux(e)),
      );
      if (phase.phase === 'probe' && probeEvents) phase.events.length = probeEvents;
    }
  };
  return replay(recording, {
    node,
    gapUs: 0,
    ...options,
    drivers: workspaceDrivers(
      panelPackage({ ...options, mode: recording.mode, bitsPerColor: recording.bpc }),
    ),
    models: { [PANEL]: { dp }, 'dp-connector': { dp }, [node]: chip ?? {} },
    departures: { ownPart, ...departures },
    events: (events) =>
      events.filter(
        (e) => e.node === node && e.name !== 'interrupt' && !(LIFECYCLE.test(e.phase) && isAux(e)),
      ),
    act: {
      idle: ({ host }) => host.clock.delayUs(3e6),
      ...Object.fromEntries(['get-modes', 'dpcd-read', 'dpcd-write'].map((name) => [name, send])),
      ...act,
    },
  });
}

/** What holds for each bridge, on the example of its package. */
export function testExample(folder) {
  test('the example lights, twice over', () => expectExampleLights(folder, { id: 'eDP-1' }));

  test('the example recovers from the failure of any one operation', () =>
    expectRecoveryFromEachFault(() => readExample(folder)));

  test('a panel whose link is too slow fails the output, and its backlight never comes on', async () => {
    const models = { 'edp-panel': { dp: { dpcd: { 0x001: 0x06, 0x002: 0x81 } } } };
    const bench = openBoard(readExample(folder), { models });
    await bench.board.up();
    expect(bench.board.outputs[0]).toMatchObject({
      state: 'failed',
      problems: [{ code: 'link-too-slow', message: expect.stringContaining('one lane of 1620 Mb/s') }],
    });
    expect(bench.trace.filter(({ op, on }) => op === 'backlight' && on)).toEqual([]);
    await expectCleanClose(bench);
  });

  test('the model shows no picture for a driver that only powers the chip', async () => {
    const holdPower = function () {
      return this.power.hold();
    };
    const drivers = driversWithHooks(folder, { preEnable: holdPower, enable: () => undefined });
    const { board, host } = openBoard(readExample(folder), { drivers });
    await board.up();
    expect(host.violations).toContainEqual(
      expect.objectContaining({ code: 'no-picture', node: expect.stringMatching(/bridge@\w+$/) }),
    );
  });
}
