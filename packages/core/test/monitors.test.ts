import { fileURLToPath } from 'node:url';
import { formatMode } from '@firstlight/core';
import { readEdidFile } from '@firstlight/core/host';
import { describe, expect, test } from 'vitest';
import { expectCleanClose, link, openBench, ports } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';

const monitor = (name) =>
  readEdidFile(fileURLToPath(new URL(`../../../examples/monitors/${name}.hex`, import.meta.url)));
const HDMI = 'compatible = "hdmi-connector"; type = "a";';
const WIRED = `${HDMI} ddc-i2c-bus = <&ddc>; hpd-gpios = <&gpio 0 0>;`;

/** The SoC, a fake bridge with these members, a TFP410 and a socket. */
async function light(socket, { members = {}, up = {}, ...options } = {}) {
  const told = [];
  class Spy {
    hpdNotify = (status) => void told.push(status);
    constructor() {
      Object.assign(this, members);
    }
  }
  const source = `/ {
      spy { compatible = "fake,spy"; ${ports('spy')} };
      encoder { compatible = "ti,tfp410"; powerdown-gpios = <&gpio 5 1>; ${ports('encoder')} };
      socket { ${socket} port { socket_in: endpoint {}; }; };
    }; ${link('soc_out', 'spy_0')} ${link('spy_1', 'encoder_0')} ${link('encoder_1', 'socket_in')}`;
  const drivers = workspaceDrivers(fakePackage({ compatible: ['fake,spy'], role: 'bridge' }, Spy));
  const bench = openBench(source, { drivers, ...options });
  await bench.board.up(up);
  const [output] = bench.board.outputs;
  const edidReads = () =>
    bench.trace.filter(({ op, write, read }) => op === 'i2c' && write[0] === 0 && read?.length === 128)
      .length;
  return { ...bench, output, told, edidReads, shown: () => output.mode && formatMode(output.mode) };
}

describe('hot-plug', () => {
  test.each([
    ['an interrupt', WIRED, 100_000],
    ['a polled line', `${HDMI} ddc-i2c-bus = <&ddc>; hpd-gpios = <&slow_gpio 0 0>;`, 10_000_000],
    ['polled DDC', `${HDMI} ddc-i2c-bus = <&ddc>;`, 10_000_000],
    ["the source's own pin", HDMI, 100_000],
  ])('by %s: an unplug powers down, and another monitor gets its own mode', async (_, socket, noticeUs) => {
    const bench = await light(socket);
    const { board, host, output, shown } = bench;
    const notice = () => host.clock.delayUs(noticeUs + 1).then(() => board.settled());
    expect(shown()).toBe('1920x1080@60');
    host.unplug(output.id);
    await notice();
    expect(output).toMatchObject({ state: 'disconnected', modes: [], monitor: undefined });
    expect(bench.trace.findLast(({ name }) => name === 'powerdown').value).toBe(1);
    host.plug(output.id, { edid: monitor('dvi-1280x1024') });
    await notice();
    expect(shown()).toBe('1280x1024@60');
    host.plug(output.id, { edid: monitor('hdmi-720p') });
    await notice();
    expect(shown()).toBe('1280x720@60');
    await expectCleanClose(bench);
  });

  test('a bouncing plug is read once, and then elements and listeners are told', async () => {
    const { board, host, output, told, edidReads } = await light(WIRED);
    host.unplug(output.id);
    await board.settled();
    told.length = 0;
    for (const name of ['first', 'second'])
      board.on('hotplug', ({ status, modes }) => told.push(`${name} ${status} ${modes.length > 0}`));
    for (let bounce = 0; bounce < 9; bounce++) {
      host[bounce % 2 ? 'unplug' : 'plug'](output.id);
      await host.clock.delayUs(30_000);
    }
    await board.settled();
    expect(told).toEqual(['connected', 'first connected true', 'second connected true']);
    expect(edidReads()).toBe(2);
  });

  test('neither a glitch nor a poll makes the picture blink', async () => {
    const { board, host, output, trace } = await light(WIRED);
    trace.length = 0;
    host.unplug(output.id);
    host.plug(output.id);
    await board.settled();
    host.injectFault(({ kind }) => kind === 'gpio');
    await output.refresh();
    expect([output.state, trace.filter(({ op }) => op === 'video')]).toEqual(['on', []]);
  });

  test('an output that is switched off stays off when a monitor is plugged in', async () => {
    const { board, host, output } = await light(WIRED);
    await output.off();
    host.plug(output.id, { edid: monitor('hdmi-720p') });
    await board.settled();
    expect(output).toMatchObject({ state: 'off', status: 'connected' });
  });

  test('with an interrupt, nothing is polled', async () => {
    const { host } = await light(WIRED);
    const operations = [];
    host.injectFault((operation) => void operations.push(operation));
    await host.clock.delayUs(60e6);
    expect(operations).toEqual([]);
  });
});

describe('the connector', () => {
  test('is served by the last element that offers each thing on this board', async () => {
    const members = { detect: () => 'connected', readEdid: () => monitor('hdmi-720p') };
    expect((await light(WIRED, { members })).shown()).toBe('1920x1080@60');
    expect((await light(HDMI, { members })).shown()).toBe('1280x720@60');
  });

  test('offers the standard modes, with a warning, to a monitor whose EDID is corrupt', async () => {
    const edid = monitor('hdmi-720p').fill(0xff, 60);
    const { output, shown } = await light(WIRED, { edid });
    expect([shown(), output.problems]).toMatchObject([
      '1024x768@60',
      [{ code: 'no-edid', severity: 'warning' }],
    ]);
  });

  test('uses an EDID whose checksum is always wrong, with a warning', async () => {
    const edid = monitor('hdmi-720p').map((byte, i) => (i === 127 ? byte ^ 1 : byte));
    const { output, shown } = await light(WIRED, { edid });
    expect([shown(), output.problems]).toMatchObject([
      '1280x720@60',
      [{ code: 'edid-bad-checksum', severity: 'warning' }],
    ]);
  });

  test('takes any standard mode where the monitor cannot be asked', async () => {
    const { shown } = await light('compatible = "dvi-connector"; digital;', { up: { mode: '1600x900' } });
    expect(shown()).toBe('1600x900@60');
  });
});

describe('a mode', () => {
  test("is the best that passes, where the monitor's preferred one does not", async () => {
    const { output, shown } = await light(WIRED, { edid: monitor('hdmi-4k') });
    expect(shown()).toMatch(/^1920x1080@60|^2560x1440@30|^1920x1200/);
    expect(output.refusedModes[0]).toMatchObject({ mode: { hactive: 3840 }, reason: { node: '/encoder' } });
  });

  test('that is refused names the element, the limit and the nearest, and changes nothing', async () => {
    const { output, trace, shown } = await light(WIRED, { edid: monitor('hdmi-4k') });
    const before = shown();
    trace.length = 0;
    const { diagnosis } = await output.setMode('3840x2160@30').catch((error) => error);
    expect(diagnosis.message).toMatch(
      /^\/encoder refuses 3840x2160@30 .*165000 kHz.*nearest mode that passes is 1920x1080@50$/,
    );
    await expect(output.setMode('1234x567')).rejects.toMatchObject({ code: 'mode-not-offered' });
    expect([shown(), trace]).toEqual([before, []]);
  });

  test('that is asked for lasts as long as the monitor is the same', async () => {
    const { board, host, output, shown } = await light(WIRED);
    await output.setMode('800x600');
    host.unplug(output.id);
    await board.settled();
    host.plug(output.id);
    await board.settled();
    expect(shown()).toBe('800x600@60');
    host.plug(output.id, { edid: monitor('dvi-1280x1024') });
    await board.settled();
    expect(shown()).toBe('1280x1024@60');
  });

  test('that is already showing is not set again', async () => {
    const { output, trace } = await light(WIRED);
    trace.length = 0;
    await output.setMode('1920x1080@60');
    expect(trace).toEqual([]);
  });
});
