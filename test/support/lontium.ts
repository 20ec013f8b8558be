import { fileURLToPath } from 'node:url';
import { decodeEdid, DriverSet } from '@firstlight/core';
import { parseModeRequest, readEdidFile, standardModesFor } from '@firstlight/core/host';
import { expect } from 'vitest';
import { link, openBench, ports } from './bench.js';
import { workspacePackages } from './drivers.js';

export const monitorEdid = (name) =>
  readEdidFile(fileURLToPath(new URL(`../../examples/monitors/${name}.hex`, import.meta.url)));

/** An HDMI socket on the endpoint `from`. */
export const socketOn = (from, properties = '') =>
  `/ { connector { compatible = "hdmi-connector"; type = "a"; ${properties} ${ports('socket', [0])} }; }; ${link(from, 'socket_0')}`;

export async function bringUp(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  const pass = (ms) => bench.host.clock.delayUs(ms * 1000).then(() => bench.board.settled());
  return { ...bench, pass, output: bench.board.outputs[0] };
}

/** The options of `replay` that give it a recording's monitor, and its phases that only ask. */
export function replayOptions(recording) {
  const edid = recording.edid && Uint8Array.from(Buffer.from(recording.edid, 'hex'));
  const verdict = ({ driver, argument }) =>
    driver.modeValid(standardModesFor(parseModeRequest(argument))[0]) ? 'refused' : 'ok';
  const readEdid = async ({ call }) => {
    const bytes = await call((driver) => driver.readEdid());
    if (bytes) expect(bytes).toEqual(edid.subarray(0, 256));
    return bytes ? `${bytes.length} bytes` : 'none';
  };
  return {
    edid,
    monitor: edid && decodeEdid(edid),
    act: {
      detect: ({ call }) => call((driver) => driver.detect()),
      'read-edid': readEdid,
      'check-mode': verdict,
    },
  };
}

/** For `reduce`: page selections go, and each access gets its page. Each side keeps its page from phase to phase. */
export function withPages() {
  const pages = new Map();
  return (events) =>
    events.flatMap((event) => {
      if (event.op !== 'i2c') return event;
      const [offset, ...data] = event.write;
      const side = 't' in event;
      if (offset === 0xff && data.length > 0) pages.set(side, data[0]);
      return offset === 0xff ? [] : { ...event, write: [pages.get(side) * 0x100 + offset, ...data] };
    });
}

/** A mistake for `driversWithMistake`: each I2C write to the offset `register` has its lowest bit turned over. */
export const spoiltRegister = (register) => (need, i2c) => {
  if (need !== 'i2c') return i2c;
  const spoil = (bytes) => (bytes[0] === register && bytes.length > 1 ? [register, bytes[1] ^ 1] : bytes);
  const transfer = (messages) =>
    i2c.bus.transfer(messages.map((each) => (each.write ? { ...each, write: spoil(each.write) } : each)));
  return { ...i2c, write: (bytes) => i2c.write(spoil(bytes)), bus: { ...i2c.bus, transfer } };
};

/** The workspace's drivers, with one that only powers the chip and attaches in place of that in `folder`. */
export function driversWithIdle(folder, runsAt) {
  class Idle {
    static needs = { dsi: 'dsi', reset: 'gpio:reset', vdd: 'supply:vdd', vcc: 'supply:vcc', clock: 'clock' };
    constructor({ dsi, reset, vdd, vcc, clock }) {
      this.probe = async () => {
        await vdd.enable().then(() => clock.delayMs(5));
        await vcc.enable().then(() => clock.delayMs(30));
        await reset.output(runsAt);
        await dsi.attach({ lanes: 4, format: 'RGB888', flags: ['video'] });
      };
    }
  }
  const load = async () => ({ default: Idle });
  return new DriverSet(
    workspacePackages().map((each) => (each.name === `@firstlight/${folder}` ? { ...each, load } : each)),
  );
}
