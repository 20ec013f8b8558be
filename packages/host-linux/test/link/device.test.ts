import { describe, expect, it, vi } from 'vitest';
import { bootKernel, sleep, until } from './bench.js';

vi.mock('node:fs', async (original) => (await import('./mocks.js')).withLink(await original()));
vi.mock('../../src/machine/libc.js', async (original) => {
  const { kernel } = await import('./mocks.js');
  return { ...(await original()), libcOf: () => kernel.module };
});

const SETTINGS = { lanes: 2, format: 'RGB666_PACKED', flags: ['low-power-commands', 'video', 'burst'] };
/** The same as the module gives them: lanes, format, flags and channel. */
const BOOTED = [2, 2, 0x803, 0];
const [EIO, EINVAL, EOPNOTSUPP] = [5, 22, 95];

const attaching =
  (settings, members = () => ({})) =>
  ({ dsi }) => ({ probe: () => dsi.attach({ ...SETTINGS, ...settings }), ...members(dsi) });

describe("the SoC's DSI host", () => {
  const sleeper = attaching({}, (dsi) => ({
    preEnable: () => dsi.dcsWrite(0xff, 0x98, 0x06),
    enable: () => dsi.dcsWrite(0x29),
    disable: () => dsi.genericWrite(0x28, 1),
    postDisable: () => dsi.dcsWrite(0x10),
  }));

  it('gets each packet in its hook', async () => {
    const { module, up } = bootKernel({ dsi: BOOTED });
    const { problems } = await up({ define: sleeper });
    await until(module.blank());
    expect(problems).toEqual([]);
    expect(module.packets).toEqual([
      ['pre_enable', 0x39, 0xff, 0x98, 0x06],
      ['enable', 0x05, 0x29],
      ['disable', 0x23, 0x28, 1],
      ['post_disable', 0x05, 0x10],
    ]);
  });

  it('gets the last ones before the device closes', async () => {
    const { module, up } = bootKernel({ dsi: BOOTED });
    await (await up({ define: sleeper })).close();
    expect(module.packets.slice(2).map(([, , command]) => command)).toEqual([0x28, 0x10]);
  });

  it('that is off by post-disable gets them in disable', async () => {
    const linkProperties = 'firstlight,dsi-ends-at-disable;';
    const { module, up } = bootKernel({ dsi: BOOTED, endsAtDisable: true, linkProperties });
    const { problems } = await up({ define: sleeper });
    await until(module.blank());
    expect([module.packets.at(-1), problems]).toEqual([['disable', 0x05, 0x10], []]);
  });

  it("keeps an earlier process's table through a slow probe", async () => {
    const { module, up } = bootKernel({ dsi: BOOTED });
    await (await up({ define: sleeper })).close();
    await up({ define: ({ dsi }) => ({ probe: () => dsi.attach(SETTINGS).then(() => sleep(4000)) }) });
    expect(module.uevents).toBe(1);
  });

  it('reads, and first allows an answer of more than one byte', async () => {
    const { module, up } = bootKernel({ dsi: BOOTED });
    const replies = [];
    const define = attaching({}, (dsi) => ({
      preEnable: async () => replies.push(await dsi.dcsRead(0x0a, 1), await dsi.dcsRead(0x04, 256)),
    }));
    await up({ define });
    expect(replies.map((reply) => [reply.length, ...reply.subarray(0, 2)])).toEqual([
      [1, 0xa0],
      [256, 0xa0, 0xa1],
    ]);
    expect(module.packets.map((packet) => packet.slice(1))).toEqual([
      [0x06, 0x0a],
      [0x37, 0, 1],
      [0x06, 0x04],
    ]);
  });

  it.each([
    [{ lanes: 4 }, '4-lane RGB666_PACKED on channel 0, video, burst, low-power-commands'],
    [{ format: 'RGB888' }, '2-lane RGB888 on channel 0, video, burst, low-power-commands'],
    [{ flags: ['video', 'no-hfp'] }, '2-lane RGB666_PACKED on channel 0, video, no-hfp'],
  ])('refuses %o, which it was not booted with, and says to hand over again', async (settings, expected) => {
    const { calls, up } = bootKernel({ dsi: BOOTED });
    const { output } = await up({ define: attaching(settings) });
    expect(output.problems[0]).toMatchObject({
      code: 'link-dsi-mismatch',
      node: '/soc/dsi@2000/panel@0',
      expected,
      seen: '2-lane RGB666_PACKED on channel 0, video, burst, low-power-commands',
      remedy: expect.stringContaining('handover --link'),
    });
    expect(calls()).toEqual([]);
  });

  it.each([
    [EOPNOTSUPP, 1, 'link-dsi-commands'],
    [EINVAL, 1, 'link-dsi-commands'],
    [0, 1009, 'link-dsi-commands'],
    [EIO, 1, 'bus-error'],
  ])('explains error %i on a packet of %i bytes as %s', async (number, length, code) => {
    const { module, up } = bootKernel({ dsi: BOOTED });
    module.refusePacket = () => number;
    const define = attaching({}, (dsi) => ({ preEnable: () => dsi.genericWrite(...Array(length).fill(0)) }));
    const { problems } = await up({ define });
    expect([problems, module.packets, module.timeouts]).toEqual([[code], [], []]);
  });

  it('says that it is off to a driver that sends while it probes', async () => {
    const { up } = bootKernel({ dsi: BOOTED });
    const define = ({ dsi }) => ({ probe: () => dsi.attach(SETTINGS).then(() => dsi.dcsWrite(0x11)) });
    expect((await up({ define })).output.problems[0].code).toBe('dsi-link-down');
  });
});

describe.each([
  ['a parallel port', undefined, undefined],
  ['a DSI host', BOOTED, attaching({})],
])('a link behind %s that cannot be used', (_, dsi, define) => {
  const refusing =
    (code) =>
    ({ module }) => {
      module.open = () => {
        throw Object.assign(new Error(code), { code });
      };
    };

  it.each([
    ['link-module-missing', ({ machine }) => machine.remove('/sys/module')],
    ['link-protocol', ({ machine }) => machine.put('/sys/module/firstlight_link/parameters/protocol', 2)],
    ['link-unbound', ({ machine }) => machine.remove('/sys/class/misc')],
    ['no-device-file', ({ machine }) => machine.remove('/dev')],
    ['link-busy', ({ module }) => module.open()],
    ['no-permission', refusing('EACCES')],
  ])('says %s, and powers nothing', async (code, spoil) => {
    const kernel = bootKernel({ dsi });
    spoil(kernel);
    const { output } = await kernel.up({ define });
    expect([output.state, output.problems[0].code, kernel.calls()]).toEqual(['failed', code, []]);
  });

  it('is closed again if the device speaks another protocol', async () => {
    const { module, up } = bootKernel({ dsi, protocol: 2 });
    const { output } = await up({ define });
    expect(output.problems[0]).toMatchObject({ code: 'link-protocol', seen: 'protocol 2' });
    expect(module.isOpen).toBe(false);
  });

  it('is tried again when the output is switched on', async () => {
    const { module, up } = bootKernel({ dsi });
    module.open();
    const { output } = await up({ define });
    module.close();
    await until(output.on());
    expect(output.state).toBe('on');
  });
});
