import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Admission } from '../src/session/admission.js';
import { fakeLinux } from './fake-linux.js';

const link = (from, to) => `port { ${from}: endpoint { remote-endpoint = <&${to}>; }; };`;
const panel = (n, more = '') => `
  display@${n} { compatible = "test,display-controller"; reg = <${n} 1>; ${link(`out${n}`, `in${n}`)} };
  panel${n} { compatible = "innolux,at043tn24"; ${more} ${link(`in${n}`, `out${n}`)} };`;
const board = (...parts) => `/dts-v1/; / {
  compatible = "test,board"; #address-cells = <1>; #size-cells = <1>;
  light: light { compatible = "test,backlight"; };
  ${parts.join('')}
};`;
const LATE_PANEL = panel(1, 'backlight = <&light>;');

function loadBacklight(machine) {
  const device = machine.device('platform', 'light', { node: '/light', driver: 'light' });
  const files = { bl_power: 4, brightness: 5, max_brightness: 9 };
  const folder = machine.member('backlight', 'light', { device, files });
  machine.put('/sys/kernel/uevent_seqnum', 1000);
  return () => machine.read(`${folder}/bl_power`) === '0';
}

const statesOf = async ({ ctl }) =>
  JSON.parse((await ctl('status', '--json')).text).outputs.map(({ state }) => state);

function fakeTimers() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
}

describe('an output whose device appears late', () => {
  test.each([
    ['beside one that is lit', board(LATE_PANEL, panel(2)), ['on']],
    ['as the only one', board(LATE_PANEL), []],
  ])('lights when it does, %s', async (_, source, others) => {
    const { machine, startUp } = fakeLinux(source);
    const up = await startUp();
    expect(await statesOf(up)).toEqual(['failed', ...others]);
    const isLit = loadBacklight(machine);
    await up.said('DPI-1  on');
    expect([isLit(), await statesOf(up)]).toEqual([true, ['on', ...others]]);
    expect([(await up.stop()).status, isLit()]).toEqual([0, false]);
  });

  test('stays dark if it was switched off meanwhile, and is awaited again once it is switched on', async () => {
    fakeTimers();
    const { machine, startUp } = fakeLinux(board(LATE_PANEL));
    const up = await startUp();
    const admit = vi.spyOn(Admission.prototype, 'admit');
    onTestFinished(() => admit.mockRestore());
    await up.ctl('off');
    admit.mockClear();
    await vi.advanceTimersByTimeAsync(5000);
    expect(admit.mock.calls.flatMap(([, outputs]) => outputs)).toEqual([]);
    expect((await up.ctl('on')).text).toContain('no-controller');
    const isLit = loadBacklight(machine);
    await up.said('DPI-1  on');
    expect(isLit()).toBe(true);
  });

  test('is checked ever more rarely, and at once after a device event', async () => {
    fakeTimers();
    const { machine, startUp } = fakeLinux(board(LATE_PANEL));
    const admit = vi.spyOn(Admission.prototype, 'admit');
    onTestFinished(() => admit.mockRestore());
    await startUp();
    admit.mockClear().mockResolvedValue([]);
    await vi.advanceTimersByTimeAsync(600_000);
    const quiet = admit.mock.calls.length;
    expect(quiet).toBeGreaterThan(10);
    expect(quiet).toBeLessThan(20);
    machine.put('/sys/kernel/uevent_seqnum', 7);
    await vi.advanceTimersByTimeAsync(500);
    expect(admit.mock.calls.length).toBeGreaterThan(quiet);
  });

  test('is not awaited with --once, nor on another board', async () => {
    const { machine, file, socket, start } = fakeLinux(board(LATE_PANEL));
    expect(await start('up', file, '--once').ended).toMatchObject({
      status: 1,
      text: expect.stringContaining('no-controller'),
    });
    machine.put('/sys/firmware/devicetree/base/compatible', 'other,board\0');
    expect(await start('up', file, '--socket', socket).ended).toMatchObject({
      status: 1,
      text: expect.stringContaining('wrong-board'),
    });
  });

  test("does not pass a monitor's mode on to the panel", async () => {
    const socket = `i2c: i2c { compatible = "test,i2c"; };
      hdmi@5 { compatible = "test,hdmi"; reg = <5 1>; ${link('tmds', 'plug')} };
      socket { compatible = "hdmi-connector"; type = "a"; ddc-i2c-bus = <&i2c>; ${link('plug', 'tmds')} };`;
    const up = await fakeLinux(board(panel(1), socket)).startUp('--mode', '1280x720');
    expect(await statesOf(up)).toEqual(['on', 'failed']);
  });
});
