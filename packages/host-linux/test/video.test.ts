// A source beside the kernel's console and a compositor.
import { setImmediate } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Card } from '../src/display/card.js';
import { Displays } from '../src/display/displays.js';
import { KernelVideo } from '../src/display/kernel-video.js';
import { VIDEO_POLL_US } from '../src/display/video-watch.js';
import { LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, HDMI_COMPANION, I2C_BRIDGE, VGA } from './support/boards.js';
import { COMPOSITOR, CONSOLE, FakeCard } from './support/fake-card.js';
import { FakeMachine } from './support/fake-machine.js';
import { handedOver } from './support/handed-over.js';

const kernel = vi.hoisted(() => ({}));
vi.mock('../src/machine/libc.js', () => ({ libcOf: () => kernel.card }));

const STATUS = '/sys/class/drm/card0-DPI-1/status';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const { close } = Card.prototype;
  vi.spyOn(Card.prototype, 'close').mockImplementation(async function () {
    await close.call(this);
    kernel.card.closeOurs();
  });
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** `up` and `down` call the source as a pass does. `heard` has what it has announced. */
async function open({ pattern, isLate, chain = I2C_BRIDGE, ...options } = {}) {
  const { tree, plan, output } = board(chain);
  const machine = new FakeMachine(handedOver({ tree, plan }).booted);
  const addCard = () => (kernel.card = new FakeCard(machine, options));
  const card = isLate ? undefined : addCard();
  const host = new LinuxHost({ root: machine.root, pattern });
  onTestFinished(() => host.close());
  const source = await host.openSource(output);
  const heard = [];
  source.lead({ moveTo: (stage) => heard.push({ enabled: 'back', off: 'gone' }[stage]) });
  const up = () => source.prepare(VGA).then(source.start);
  const down = () => source.stop().then(source.unprepare);
  return { machine, host, card, addCard, source, heard, up, down };
}

/** Each look may wait for files, and the next is scheduled when it is over. */
async function poll(times = 1) {
  for (let count = 0; count < times && vi.getTimerCount() > 0; count++) {
    const look = vi.spyOn(KernelVideo.prototype, 'look');
    vi.advanceTimersByTime(VIDEO_POLL_US / 1000);
    await look.mock.results.at(-1).value;
    await setImmediate();
  }
}

describe('blanking', () => {
  it.each([
    ['powers the connector down', (card) => card.set(0, COMPOSITOR, { isBlanked: true })],
    ['cuts the connector from its timing generator', (card) => card.set(0, 0)],
  ])('by a compositor that %s is announced, and so is its end', async (_how, blank) => {
    const { card, heard, up, down } = await open();
    await up();
    card.startCompositor();
    await poll(3);
    expect(heard).toEqual([]);
    blank(card);
    await poll();
    expect(heard).toEqual(['gone']);
    await down();
    await poll(20);
    expect(heard).toEqual(['gone']);
    card.set(0, COMPOSITOR);
    await poll();
    expect(heard).toEqual(['gone', 'back']);
    await up();
    expect([card.calls, card.picture]).toEqual([['stop', 'start'], COMPOSITOR]);
  });

  it.each([false, true])('by the console is left as it is (test picture: %s)', async (pattern) => {
    const { card, heard, up, down } = await open({ pattern });
    await up();
    card.set(0, CONSOLE, { isBlanked: true });
    await poll();
    await down();
    await poll(20);
    expect([heard, card.calls]).toEqual([['gone'], ['stop', 'start']]);
    card.set(0, CONSOLE);
    await poll();
    await up();
    expect([heard, card.calls.slice(2), card.picture === CONSOLE]).toEqual([
      ['gone', 'back'],
      ['stop', 'start'],
      !pattern,
    ]);
  });

  it('that is over at once still takes the chain all the way down', async () => {
    const { card, heard, up, down } = await open();
    await up();
    card.set(0, CONSOLE, { isBlanked: true });
    await poll();
    card.set(0, CONSOLE);
    await poll(5);
    expect(heard).toEqual(['gone']);
    await down();
    await poll();
    expect(heard).toEqual(['gone', 'back']);
  });

  it('that is there at the start is announced before any chip is powered', async () => {
    const { card, source, heard } = await open();
    card.startCompositor();
    card.set(0, 0);
    await source.prepare(VGA);
    expect(heard).toEqual(['gone']);
    card.set(0, COMPOSITOR);
    await poll();
    expect(heard).toEqual(['gone', 'back']);
  });

  it('is not looked for while the output is off, or after the source is closed', async () => {
    const { source, heard, up, down } = await open();
    expect(vi.getTimerCount()).toBe(0);
    await up();
    expect(vi.getTimerCount()).toBe(1);
    await down();
    expect(vi.getTimerCount()).toBe(0);
    await up();
    await source.close();
    expect([vi.getTimerCount(), heard]).toEqual([0, []]);
  });
});

describe('when another program exits', () => {
  it('the kernel brings the console back, since we do not hold the device open', async () => {
    const { card, heard, up } = await open();
    await up();
    card.startCompositor();
    card.endCompositor();
    await poll(3);
    expect([card.picture, heard]).toEqual([CONSOLE, []]);
  });

  it.each([false, true])(
    'our own picture is shown again (video runs on without one: %s)',
    async (keepsRunning) => {
      const { card, heard, up, down } = await open({ pattern: true, keepsRunning });
      await up();
      card.startCompositor();
      await poll(3);
      card.endCompositor();
      await poll();
      await down();
      await poll();
      expect(heard).toEqual(['gone', 'back']);
      await up();
      await poll(3);
      expect([card.picture > COMPOSITOR, card.master, heard.length]).toEqual([true, undefined, 2]);
    },
  );

  it('a program that follows it at once is left alone', async () => {
    const { card, heard, up, down } = await open({ pattern: true });
    await up();
    card.startCompositor();
    card.endCompositor();
    await poll();
    await down();
    card.startCompositor();
    card.set(0, 0);
    await poll(20);
    expect(heard).toEqual(['gone']);
  });

  it('the console is shown again also if the device was held for an output that was off', async () => {
    const { card, heard, up, down } = await open();
    await up();
    await down();
    expect([card.picture, card.isOpenByUs]).toEqual([0, true]);
    card.startCompositor();
    await up();
    card.endCompositor();
    await poll();
    await down();
    await poll();
    await up();
    expect([heard, card.picture, card.isOpenByUs]).toEqual([['gone', 'back'], CONSOLE, false]);
  });
});

it('a display device that appears late makes the chain start again, with video this time', async () => {
  const { addCard, heard, up, down } = await open({ isLate: true, pattern: true, hasConsole: false });
  await up();
  await poll(3);
  const card = addCard();
  await poll();
  await down();
  await poll();
  await up();
  expect([heard, card.calls]).toEqual([['gone', 'back'], ['start']]);
});

describe('a timing generator', () => {
  it('that another output has taken is reported', async () => {
    const { card, up } = await open({ connectors: 2, hasConsole: false });
    card.set(1, COMPOSITOR);
    await expect(up()).rejects.toMatchObject({ code: 'no-timing-generator' });
  });

  it('that is free is used', async () => {
    const { card, up } = await open({ connectors: 2, crtcs: 2, hasConsole: false });
    card.set(1, COMPOSITOR);
    await up();
    expect(card.calls).toEqual(['start']);
  });

  it('that feeds another output too is left running', async () => {
    const { card, up, down } = await open({ connectors: 2 });
    card.set(1, CONSOLE);
    await up();
    await down();
    expect([card.calls, card.picture]).toEqual([[], CONSOLE]);
  });
});

describe("the cable's status", () => {
  it('overrides that of the stand-in until the host is closed', async () => {
    const { machine, host, source } = await open();
    await source.offer({ status: 'connected' });
    expect(machine.read(STATUS)).toBe('connected');
    await source.offer({ status: 'disconnected' });
    expect(machine.read(STATUS)).toBe('off');
    machine.put(STATUS, 'disconnected');
    await source.offer({ status: 'connected' });
    expect(machine.read(STATUS)).toBe('on');
    await host.close();
    expect(machine.read(STATUS)).toBe('detect');
  });

  it('where it is unknown, ends the override of an up that was killed', async () => {
    const { machine, source } = await open();
    machine.put(STATUS, 'disconnected');
    await source.offer({ status: 'unknown' });
    expect(machine.read(STATUS)).toBe('detect');
  });

  it('reaches a display device that appears late', async () => {
    const { machine, source, addCard } = await open({ isLate: true });
    await source.offer({ status: 'disconnected' });
    addCard();
    await poll();
    expect(machine.read(STATUS)).toBe('off');
  });

  it('is left to a kernel that senses it itself', async () => {
    expect((await open({ chain: HDMI_COMPANION })).source.offer).toBeUndefined();
  });
});

describe('where the kernel starts the sequence', () => {
  const DPI_1 = { folder: '/sys/class/drm/card0-DPI-1', file: '/dev/dri/card0', type: 'DPI', typeIndex: 1 };

  /** On such a machine, a call on the main thread could keep a hook from its answer. */
  async function scanoutOf(options = {}) {
    const { machine, card } = await open(options);
    machine.put('/sys/class/misc/firstlight0/dev');
    const { ioctl } = card;
    card.ioctl = () => expect.unreachable();
    card.ioctlInThread = (...values) => setImmediate().then(() => ioctl(...values));
    const displays = new Displays(new Machine(machine.root), undefined, options.pattern);
    onTestFinished(() => displays.close());
    return { card, scanout: displays.scanoutOf(DPI_1) };
  }

  it('a picture in a fit mode is left alone, and another mode is changed', async () => {
    const { card, scanout } = await scanoutOf();
    await scanout.ensure(VGA, () => true);
    expect(card.calls).toEqual([]);
    await scanout.ensure(VGA, () => false);
    expect([card.calls, card.picture]).toEqual([['start'], CONSOLE]);
  });

  it('the test picture is shown once, however many ask at a time, until it is released', async () => {
    const { card, scanout } = await scanoutOf({ pattern: true });
    await Promise.all([scanout.ensure(VGA, () => true), scanout.ensure(VGA, () => true)]);
    expect([card.calls, card.picture > COMPOSITOR]).toEqual([['start'], true]);
    await scanout.release();
    expect([card.picture, card.isOpenByUs]).toEqual([CONSOLE, false]);
  });
});
