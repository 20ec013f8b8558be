import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { DOCK } from '../../../test/support/addon.js';
import { expectCleanClose } from '../../../test/support/bench.js';
import { fakePackage, workspaceDrivers } from '../../../test/support/drivers.js';
import { altered, BRIDGE, codesOf, EEPROM, up, without } from './dock.js';

const PLUG = ['reset 0', '+base', '+large-screen'];
const UNPLUG = ['-large-screen', '-base', 'reset 1'];

describe('a plug', () => {
  test('finishes the reset pulse before the first overlay', async () => {
    const dock = await up();
    const startUs = dock.host.clock.nowUs();
    await dock.plug(23);
    expect(dock.story()).toEqual(PLUG);
    const waitsMs = dock.events
      .slice(0, 2)
      .map(({ t }, i) => Math.floor((t - (dock.events[i - 1]?.t ?? startUs)) / 1000));
    expect(waitsMs).toEqual([50 + 10, 10]);
    await dock.unplug();
    expect(dock.story()).toEqual([...PLUG, ...UNPLUG]);
    await expectCleanClose(dock);
  });

  test('probes the EEPROM and reads the ID afresh each time', async () => {
    const dock = await up({ options: { models: { 23: 'large-screen.dtso', '0x19': 'large-screen.dtso' } } });
    for (const id of [23, 25]) {
      dock.trace.length = 0;
      await dock.plug(id);
      expect(dock.trace.filter(({ node }) => node === EEPROM)).toMatchObject([
        { addr: 0x51, write: [0, 0], read: [0xff] },
        { addr: 0x51, write: [4, 0], read: [id] },
      ]);
      expect(dock.status().id).toBe(id);
      await dock.unplug();
    }
  });

  test('needs no edge for an add-on that is there at the start', async () => {
    const dock = await up({ models: { [DOCK]: { id: 23 } } });
    expect(dock.output.state).toBe('on');
    await expectCleanClose(dock);
    expect(dock.isTreeOriginal()).toBe(true);
  });

  test('waits until the lines have been still, and for power', async () => {
    const dock = await up();
    for (let bounce = 0; bounce < 5; bounce++) {
      dock.host.plug(DOCK, { id: 23 });
      await dock.wait(40);
    }
    const [, powergood] = dock.host.model(DOCK).presence;
    powergood.drive(0);
    await dock.wait(500);
    expect(dock.story()).toEqual([]);
    powergood.drive(1);
    await dock.settle();
    expect(dock.output.state).toBe('on');
    powergood.drive(0);
    await dock.settle();
    expect(dock.isTreeOriginal()).toBe(true);
  });

  test('takes the base overlay for the whole add-on where there is no table', async () => {
    const dock = await up({ options: { baseOverlay: 'large-screen.dtso', models: undefined } });
    await dock.plug(undefined);
    expect([dock.output.state, dock.status().id]).toEqual(['on', null]);
    await expectCleanClose(dock);
  });

  test('takes a compiled overlay', async () => {
    // The example's base.dtso, as dtc compiles it.
    const baseOverlay = fileURLToPath(new URL('base.dtbo', import.meta.url));
    const dock = await up({ options: { baseOverlay } });
    await dock.plug(23);
    expect(dock.output.state).toBe('on');
  });

  test('makes no attachment and no output beyond those of the add-on', async () => {
    const dock = await up();
    const attachments = () => [...dock.host.dsiAttachments.values()].map(({ lanes }) => lanes);
    const types = () => dock.board.outputs.map(({ plan }) => plan.type);
    expect([attachments(), types(), dock.output.state]).toEqual([[], ['HDMI-A', 'Unknown'], 'incomplete']);
    await dock.plug(24);
    expect([attachments(), types()]).toEqual([[2], ['HDMI-A', 'DPI']]);
    await dock.unplug();
    expect(attachments()).toEqual([]);
  });
});

describe('an unplug', () => {
  test('removes consumers first, stops no other output, and leaves the tree as it was', async () => {
    const dock = await up();
    await dock.plug(23);
    const removed = [];
    dock.board.on('device', ({ node }) => removed.push(node.split('/').at(-1)));
    const bridge = dock.board.manager.at(dock.board.tree.find(BRIDGE))[0].driver;
    const backlight = dock.board.device(`${DOCK}/devices/backlight`);
    await dock.unplug();
    expect(removed.toSorted()).toEqual(['backlight', 'bridge@2d', 'eeprom@51', 'panel', 'regulator-panel']);
    expect(removed.indexOf('panel')).toBeLessThan(removed.indexOf('backlight'));
    expect(removed.indexOf('panel')).toBeLessThan(removed.indexOf('regulator-panel'));
    await expect(backlight.get('brightness')).rejects.toMatchObject({ code: 'gone' });
    await expect(bridge.probe()).rejects.toMatchObject({ code: 'gone' });
    expect([dock.hdmi.state, dock.isTreeOriginal()]).toEqual(['on', true]);
  });

  test('ends before the plug of an add-on that is swapped in at once', async () => {
    const dock = await up();
    await dock.plug(24);
    dock.events.length = 0;
    await dock.plug(23);
    expect(dock.story()).toEqual(['-small-screen', '-base', 'reset 1', ...PLUG]);
    expect(dock.output.mode.hactive).toBe(1280);
    await expectCleanClose(dock);
  });

  test('aborts a plug that waits for the EEPROM, without waiting itself', async () => {
    const dock = await up({ models: { [EEPROM]: { busyUs: 20_000 } } });
    dock.host.plug(DOCK, { id: 23 });
    while (!dock.trace.some(({ nak }) => nak)) await dock.wait(1);
    const pulledUs = dock.host.clock.nowUs();
    await dock.unplug();
    expect(dock.story()).toEqual(['reset 0', '+base', '-base', 'reset 1']);
    expect(dock.events[2].t).toBe(pulledUs);
    expect(dock.events[3].t - pulledUs).toBeLessThan(3000);
    expect([dock.status().state, dock.problems]).toEqual(['empty', []]);
  });

  test('outlasts an add-on driver that hangs on its way down', async () => {
    class Stuck {
      modes = () => [{ clockKHz: 71_100, hactive: 1280, vactive: 800, ...blanking }];
      disable = () => new Promise(() => undefined);
    }
    const blanking = {
      hfrontPorch: 60,
      hsyncLen: 40,
      hbackPorch: 60,
      vfrontPorch: 8,
      vsyncLen: 7,
      vbackPorch: 8,
    };
    const dock = await up({
      drivers: workspaceDrivers(fakePackage({ compatible: ['acme,stuck'], role: 'panel' }, Stuck)),
      options: { models: { 23: altered('large-screen.dtso', ['innolux,g101ice-l01', 'acme,stuck']) } },
    });
    await dock.plug(23);
    dock.host.unplug(DOCK);
    await dock.wait(30_000);
    await dock.plug(23);
    expect(dock.output.state).toBe('on');
    expect(dock.problems.filter(({ node }) => node === DOCK)).toEqual([]);
    void dock.board.close();
    await dock.wait(30_000);
  });

  test('at closing comes after the devices of the add-on have been removed', async () => {
    const dock = await up({ models: { [DOCK]: { id: 23 } } });
    dock.board.on(
      'device',
      ({ node }) => node.startsWith(`${DOCK}/`) && dock.events.push({ text: 'device' }),
    );
    await expectCleanClose(dock);
    expect(dock.story()).toEqual([...Array(5).fill('device'), ...UNPLUG]);
  });
});

describe('a plug that fails', () => {
  test("for a missing overlay names that file, and no line of the board's", async () => {
    const dock = await up({ options: { models: { 23: 'lost.dtbo' } } });
    await dock.plug(23);
    const [{ file, line, remedy }] = dock.output.problems;
    expect([file, line]).toEqual([expect.stringMatching(/lost\.dtbo$/), undefined]);
    expect(remedy).not.toContain('seated');
  });

  test.each([
    ['an unknown ID', () => ({ id: 99 }), 'unknown-addon', 'unknown model ID 99 (0x63)'],
    [
      'a silent EEPROM',
      () => ({ models: { [EEPROM]: { busyUs: Infinity } } }),
      'addon-failed',
      'address 0x51',
    ],
    ['a missing file', () => ({ options: { models: { 23: 'lost.dtbo' } } }), 'addon-failed', 'lost.dtbo'],
    [
      'an overlay that does not fit',
      () => ({ options: { models: { 23: altered('large-screen.dtso', ['&dock 0', '&deck 0']) } } }),
      'addon-failed',
      'deck',
    ],
    [
      'a cell of two bytes',
      () => ({ options: { baseOverlay: altered('base.dtso', ['0x400 1', '0x400 2']) } }),
      'addon-failed',
      'a cell of 2 bytes',
    ],
    [
      'a cell beyond the EEPROM',
      () => ({ options: { baseOverlay: altered('base.dtso', ['24c64', '24c02']) } }),
      'addon-failed',
      'the EEPROM has 256',
    ],
    [
      'no configuration',
      () => ({ options: { baseOverlay: undefined, models: undefined } }),
      'addon-failed',
      'no overlay',
    ],
  ])('for %s is undone, and says why until the unplug', async (_, setUp, code, reason) => {
    const { id = 23, ...options } = setUp();
    const dock = await up(options);
    const states = [];
    dock.board.on('output', (output) => output === dock.output && states.push(output.state));
    await dock.plug(id);
    await dock.wait(5000);
    const message = expect.stringContaining(reason);
    expect(dock.output.problems[0]).toMatchObject({ code, message, node: DOCK, severity: 'error' });
    expect(dock.status()).toMatchObject({ state: 'failed', reason: message });
    expect([states.at(-1), dock.isTreeOriginal(), dock.host.model(DOCK).reset.level]).toEqual([
      'failed',
      true,
      1,
    ]);
    expect(dock.story().filter((text) => text === 'reset 0').length).toBeLessThanOrEqual(1);

    await dock.unplug();
    expect(dock.status()).toEqual({ state: 'empty', id: null, reason: null });
    expect([states.at(-1), codesOf(dock.output).includes(code)]).toEqual(['incomplete', false]);
    await expectCleanClose(dock);
  });

  test('is no fault where a polled add-on was pulled during the read', async () => {
    const dock = await up({ isPolled: true });
    dock.board.on('overlay', ({ applied }) => applied && dock.host.unplug(DOCK));
    await dock.plug(23);
    expect([dock.status().state, codesOf(dock)]).toEqual(['empty', ['i2c-nak']]);
  });
});

describe('the manual trigger', () => {
  test('alone plugs a connector that has no lines', async () => {
    const dock = await up({ edit: without('plugged-gpios', 'powergood-gpios', 'reset-gpios') });
    const connector = dock.board.device(DOCK);
    await expect(connector.set('plugged', 'on')).rejects.toMatchObject({ code: 'addon-failed' });
    await dock.plug(23);
    expect(await connector.get('plugged')).toBe(false);
    await connector.set('plugged', 'on');
    await dock.settle();
    expect([await connector.get('plugged'), dock.output.state]).toEqual([true, 'on']);
    await expectCleanClose(dock);
  });

  test('shares one queue with the edges, and ejects', async () => {
    const dock = await up();
    const connector = dock.board.device(DOCK);
    await expect(connector.set('plugged', true)).rejects.toMatchObject({ code: 'no-addon' });
    dock.host.plug(DOCK, { id: 23 });
    await Promise.all([connector.set('plugged', true), connector.set('plugged', true)]);
    await dock.settle();
    await connector.set('plugged', false);
    expect(dock.story()).toEqual([...PLUG, ...UNPLUG]);
    expect([dock.status().state, dock.isTreeOriginal()]).toEqual(['ejected', true]);
    await connector.set('plugged', true);
    await dock.settle();
    expect(dock.output.state).toBe('on');
    await expectCleanClose(dock);
  });
});

describe('while the board is suspended', () => {
  test('a plug waits', async () => {
    const dock = await up();
    await dock.board.suspend();
    await dock.plug(23);
    await expect(dock.board.device(DOCK).set('plugged', true)).rejects.toMatchObject({ code: 'busy' });
    expect(dock.isTreeOriginal()).toBe(true);
    await dock.board.resume();
    expect(dock.output.state).toBe('on');
  });

  test('a swap that no edge announces is noticed before anything is lit', async () => {
    const dock = await up({ isPolled: true, models: { [DOCK]: { id: 24 } } });
    await dock.board.suspend();
    await dock.plug(23);
    dock.trace.length = 0;
    await dock.board.resume();
    expect(dock.output.mode.hactive).toBe(1280);
    expect(dock.trace.filter(({ node, phase }) => node.includes('spi') && phase === 'pre-enable')).toEqual(
      [],
    );
  });

  test('an add-on that stays is not set up again', async () => {
    const dock = await up({ models: { [DOCK]: { id: 23 } } });
    await dock.board.suspend();
    await dock.board.resume();
    expect([dock.story(), dock.output.state]).toEqual([[], 'on']);
  });
});

test.each([false, true])(
  'a line that cannot be read is reported once, and tried again (polled: %s)',
  async (isPolled) => {
    const dock = await up({ isPolled });
    const mend = dock.host.injectFault(({ action }) => action === 'get');
    await dock.plug(23);
    await dock.wait(1000);
    expect([codesOf(dock), codesOf(dock.output)[0]]).toEqual([
      ['presence-unreadable'],
      'presence-unreadable',
    ]);
    mend();
    await dock.wait(200);
    await dock.settle();
    expect([dock.output.state, codesOf(dock.output)]).toEqual(['on', []]);
  },
);
