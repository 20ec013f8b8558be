import { fileURLToPath } from 'node:url';
import { decodeEdid } from '@firstlight/core';
import { readEdidFile } from '@firstlight/core/host';
import { expect, test } from 'vitest';
import { expectCleanClose, link, openBench } from './bench.js';
import { readRecording } from './recording.js';

export const INTERRUPT = 'interrupts-extended = <&gpio 15 8>;';

/** An HDMI socket behind the endpoint `chip_1`. */
export const SOCKET = `/ { connector { compatible = "hdmi-connector"; type = "a"; port { socket: endpoint {}; }; }; };
  ${link('chip_1', 'socket')}`;

export function exampleMonitor(name) {
  return readEdidFile(fileURLToPath(new URL(`../../examples/monitors/${name}.hex`, import.meta.url)));
}

/** A recording, with what `replay` needs to plug in the monitor that it was made with. */
export function withMonitor(name) {
  const recording = readRecording(`${name}.json.gz`);
  const edid = Uint8Array.from(Buffer.from(recording.edid, 'hex'));
  return { recording, edid, monitor: decodeEdid(edid) };
}

const XGA = {
  ...{ clockKHz: 65_000, hactive: 1024, hfrontPorch: 24, hsyncLen: 136, hbackPorch: 160 },
  ...{ vactive: 768, vfrontPorch: 3, vsyncLen: 6, vbackPorch: 29 },
};

/** The `act` of `replay` for a transmitter. An interrupt that has a result is the cable's next move. */
export function transmitterActs(edid) {
  let isPlugged = true;
  return {
    detect: ({ call }) => call((driver) => driver.detect()),
    async 'read-edid'({ call }) {
      const bytes = await call((driver) => driver.readEdid());
      if (bytes) expect(bytes).toEqual(edid);
      return bytes ? `${bytes.length} bytes` : 'none';
    },
    async interrupt({ host, board, phase, announced }) {
      if (phase.result) {
        isPlugged = !isPlugged;
        host[isPlugged ? 'plug' : 'unplug'](board.outputs[0].id);
      }
      await board.settled();
      return announced.join() || undefined;
    },
    'check-clock': ({ driver, argument }) =>
      driver.modeValid({ ...XGA, clockKHz: Number(argument) })?.code.replace('clock-', '') ?? 'ok',
  };
}

export async function bringUp(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  return { ...bench, output: bench.board.outputs[0] };
}

export async function pass({ board, host }, ms) {
  await host.clock.delayUs(ms * 1000);
  await board.settled();
}

/** A mistake for `driversWithMistake`: each I2C write, at any address, is sent as `alter(bytes, address)`. */
export function alteredWrites(alter) {
  return (need, i2c) => {
    if (need !== 'i2c') return i2c;
    const altered = ({ address, write, ...rest }) =>
      write?.length > 1
        ? { address, write: alter([...write], address) }
        : { address, ...(write && { write }), ...rest };
    const bus = { ...i2c.bus, transfer: (messages) => i2c.bus.transfer(messages.map(altered)) };
    return { ...i2c, bus, write: (write) => bus.transfer([{ address: i2c.address, write }]) };
  };
}

/** What every transmitter owes a cable. `dts(properties)` is its bench, and `sendsHdmi(model)` asks its registers. */
export function testCable(node, dts, sendsHdmi) {
  test.each([
    ['an interrupt', INTERRUPT, 400],
    ['polling', '', 10_400],
  ])('follows the cable by %s, and sends each monitor HDMI or DVI', async (_, properties, noticeMs) => {
    const bench = await bringUp(dts(properties), { edid: exampleMonitor('hdmi-4k') });
    const { host, output } = bench;
    const seen = () => [output.state, output.mode?.hactive, sendsHdmi(host.model(node))];
    expect(seen()).toEqual(['on', 1920, true]);

    host.plug(output.id, { edid: exampleMonitor('dvi-1280x1024') });
    await pass(bench, noticeMs);
    expect(seen()).toEqual(['on', 1280, false]);

    host.unplug(output.id);
    await pass(bench, noticeMs);
    expect(output.state).toBe('disconnected');

    host.plug(output.id, { edid: exampleMonitor('hdmi-720p') });
    await pass(bench, noticeMs);
    expect(seen()).toEqual(['on', 1280, true]);
    expect(host.model(node).showsPicture).toBe(true);
    await expectCleanClose(bench);
  });

  test('still follows the cable after an interrupt could not be served', async () => {
    const bench = await bringUp(dts(INTERRUPT));
    const heal = bench.host.injectFault(({ kind }) => kind === 'i2c');
    bench.host.unplug(bench.output.id);
    await pass(bench, 10);
    heal();
    expect(bench.problems).toMatchObject([{ code: 'bus-error', node }]);
    await pass(bench, 1200);
    expect(bench.output.state).toBe('disconnected');
  });

  test('reports a failed read instead of taking it for a pulled cable', async () => {
    const bench = await bringUp(dts(''));
    const heal = bench.host.injectFault(({ kind }) => kind === 'i2c');
    await bench.output.refresh();
    heal();
    expect([bench.output.state, bench.problems[0].code]).toEqual(['on', 'bus-error']);
    await expectCleanClose(bench);
  });

  test.each(['error', 'silent'])('sends DVI in a standard mode if DDC is "%s"', async (ddc) => {
    const bench = await bringUp(dts(INTERRUPT), { models: { [node]: { ddc } } });
    expect(bench.output).toMatchObject({
      state: 'on',
      mode: { hactive: 1024 },
      problems: [{ code: 'no-edid' }],
    });
    expect(sendsHdmi(bench.host.model(node))).toBe(false);
    await expectCleanClose(bench);
  });
}
