// A panel's commands, as Linux's own DesignWare DSI host driver receives them from `up`.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  bootLinked,
  DSI_REGISTERS,
  dsiHostAddress,
  loadDsiHost,
  loadLink,
  takeLog,
  warningsIn,
} from './support/link.js';

const RECORDING = JSON.parse(
  readFileSync(new URL('../fixtures/traces/ili9806e-com35h3p70ulc.json', import.meta.url), 'utf8'),
);
const HOOKS = ['', 'pre-enable', 'enable', 'disable', 'post-disable'];
const PINS = ['reset', 'backlight', 'vdd', 'vccio'];
const LOW_POWER = 2;

/** The packets of a phase, as Linux's driver for the panel sends them. */
const recorded = (name) =>
  RECORDING.phases
    .find(({ phase }) => phase === name)
    .events.filter(({ op }) => op === 'dsi')
    .map(({ type, write }) => `packet ${type}: ${write.join(' ')}`);

describe.each([
  { architecture: 'armhf', second: '%r1', wordBytes: 4 },
  { architecture: 'arm64', second: '%x1', wordBytes: 8 },
])('an ILI9806E on $architecture', ({ architecture, second, wordBytes }) => {
  // The second argument of the host's transfer is a `struct mipi_dsi_msg`.
  const message = `type=+1(${second}):u8 flags=+2(${second}):u16 length=+${wordBytes}(${second}):u32`;
  const PROBES = [
    `p:link/packet dw_mipi_dsi_host_transfer ${message} data=+0(+${2 * wordBytes}(${second})):u8[8]`,
    'p:link/host_on dw_mipi_dsi_bridge_atomic_pre_enable',
    'p:link/video_mode dw_mipi_dsi_bridge_atomic_enable',
    'p:link/host_off dw_mipi_dsi_bridge_post_atomic_disable',
    `p:link/begin fl_hooks_run hook=${second}:u32`,
    'r:link/end fl_hooks_run',
  ];
  let guest;

  /** What the kernel's probes have seen since the last call, in order. A pin counts only when it changes. */
  async function takeEvents(levels) {
    const base = await guest.gpioBase(guest.spareMemory.toString(16));
    const trace = await guest.sh('cd /sys/kernel/tracing; grep -v "^#" trace || true; : > trace');
    return [...trace.matchAll(/\d: (\w+): (.*)/g)].flatMap(([, event, text]) => {
      if (event === 'begin') return `begin ${HOOKS[/hook=(\d)/.exec(text)[1]]}`;
      if (event === 'packet') {
        const [, type, flags, length, data] = /type=(\d+) flags=(\d+) length=(\d+) data=\{(.*)\}/.exec(text);
        expect(Number(flags)).toBe(LOW_POWER);
        return `packet ${type}: ${data.split(',').slice(0, Number(length)).join(' ')}`;
      }
      if (event !== 'gpio_value') return event;
      const [, line, level] = /(\d+) set (\d)/.exec(text) ?? [];
      const pin = PINS[line - base];
      if (!pin || levels[pin] === level) return [];
      levels[pin] = level;
      return `${pin} ${level}`;
    });
  }

  const WAY_UP = [
    ...['host_on', 'begin pre-enable', 'vdd 1', 'vccio 1', 'reset 1', ...recorded('pre-enable'), 'end'],
    ...['video_mode', 'begin enable', 'backlight 1', 'end'],
  ];
  const WAY_DOWN = [
    ...['begin disable', 'backlight 0', 'end', 'begin post-disable'],
    ...[...recorded('post-disable'), 'reset 0', 'vccio 0', 'vdd 0', 'end', 'host_off'],
  ];
  const levels = Object.fromEntries(PINS.map((pin) => [pin, '0']));

  beforeAll(async () => {
    guest = await bootLinked(`link-ili9806e-${architecture}`, { architecture });
    await guest.sh('modprobe rig-display');
    await loadDsiHost(guest);
  });
  afterAll(() => guest?.powerOff());

  it('there is no DRM device without the module, and doctor says why', async () => {
    const { status, json } = await guest.json('doctor');
    expect([status, await guest.sh('ls /dev/dri || true')]).toEqual([1, '']);
    expect(json.outputs[0].problems.map(({ code }) => code)).toContain('link-not-loaded');
  });

  it("gets the commands of Linux's driver for it, in order, and each in its phase", async () => {
    await takeLog(guest);
    await loadLink(guest);
    await guest.until('test -e /sys/class/drm/card0-DSI-1');
    await guest.sh(`cd /sys/kernel/tracing
      ${PROBES.map((probe) => `echo '${probe}' >> kprobe_events`).join('\n')}
      echo 1 > events/link/enable; : > trace`);
    const { outputs, problems } = await guest.startUp();
    expect(problems).toEqual([]);
    expect(outputs).toMatchObject([{ state: 'on', mode: RECORDING.mode, problems: [] }]);
    expect(recorded('pre-enable').length).toBeGreaterThan(100);
    expect(await takeEvents(levels)).toEqual(WAY_UP);
    const DISPLAY_ON_HEADER = 0x2905;
    expect(Number(await guest.sh(`devmem ${dsiHostAddress(guest) + DSI_REGISTERS.header}`))).toBe(
      DISPLAY_ON_HEADER,
    );
  });

  it('goes down and up again in order when the console is blanked', async () => {
    await guest.sh('echo 4 > /sys/class/graphics/fb0/blank');
    expect(await takeEvents(levels)).toEqual(WAY_DOWN);
    await guest.sh('echo 0 > /sys/class/graphics/fb0/blank');
    expect(await takeEvents(levels)).toEqual(WAY_UP);
  });

  it('is put to sleep on SIGTERM, while the host runs on', async () => {
    expect(await guest.stopUp()).toBe(0);
    expect(await takeEvents(levels)).toEqual(WAY_DOWN.filter((event) => !/^(begin|end|host)/.test(event)));
    expect(warningsIn(await takeLog(guest))).toEqual([]);
  });
});
