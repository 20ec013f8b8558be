// The real board and Linux host on a fake module. A test file mocks libc and node:fs with `./mocks.js` first.
import { setImmediate } from 'node:timers/promises';
import { Board, DriverSet } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { onTestFinished, vi } from 'vitest';
import { benchSource } from '../../../../test/support/bench.js';
import { fakePackage } from '../../../../test/support/drivers.js';
import { VGA } from '../../../../test/support/fakes.js';
import { Scanout } from '../../src/display/scanout.js';
import { LinuxHost } from '../../src/index.js';
import '../../src/link/link.js';
import { encodeMode } from '../../src/link/modes.js';
import { FakeMachine } from '../support/fake-machine.js';
import { FakeModule } from './fake-module.js';
import { kernel } from './mocks.js';

export const WIDE = { ...VGA, hactive: 800, clockKHz: 30_000, preferred: false };
export const UP = ['preEnable in pre_enable', 'enable in enable'];
export const DOWN = ['disable in disable', 'postDisable in post_disable'];
export const DOWN_BY_ITSELF = ['disable', 'postDisable'];
const STEP_MS = 10;

async function step() {
  await vi.advanceTimersByTimeAsync(STEP_MS);
  await setImmediate();
}

export async function pass(ms) {
  for (let passedMs = 0; passedMs < ms; passedMs += STEP_MS) await step();
}

/** Lets virtual time pass until `promise` has settled. */
export async function until(promise) {
  let isSettled = false;
  const settle = () => (isSettled = true);
  Promise.resolve(promise).then(settle, settle);
  for (let ms = 0; !isSettled; ms += STEP_MS) {
    if (ms > 60_000) throw new Error('It has not settled in a minute');
    await step();
  }
  return promise;
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** The kernel's side: it outlasts the processes that `start` stands for. */
export function bootKernel({ dsi, nodeProperties = '', linkProperties = '', ...options } = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
  const [parent, unit, reg, feed] = dsi ? ['&dsi', '@0', 'reg = <0>;', 'dsi_out'] : ['/', '', '', 'soc_out'];
  const treeWith = (name, properties) =>
    parseDts(
      benchSource(`&${feed} { remote-endpoint = <&in>; };
        ${parent} { ${name}${unit} { ${properties} ${reg} port { in: endpoint { remote-endpoint = <&${feed}>; }; }; }; };`),
    );
  const booted = treeWith('firstlight-stand-in-0', `compatible = "firstlight,link"; ${linkProperties}`);
  const machine = new FakeMachine(booted);
  const node = booted.nodes().find(({ compatible }) => compatible.includes('firstlight,link')).path;
  machine.put('/proc/sys/kernel/osrelease', '6.12.0');
  machine.put('/sys/module/firstlight_link/parameters/protocol', 1);
  machine.member('misc', 'firstlight3', { device: machine.device('platform', 'link', { node }) });
  machine.put('/dev/firstlight3');
  const log = [];
  const module = (kernel.module = new FakeModule(machine, log, { dsi, ...options }));

  /** Our own mode sets. Like the real ones, they last until the hooks have been answered. */
  const modeSets = [];
  vi.spyOn(Scanout.prototype, 'ensure').mockImplementation(async (mode) => {
    modeSets.push(mode.hactive);
    if (!options.hasCompositor) await module.setMode(encodeMode(mode));
  });
  vi.spyOn(Scanout.prototype, 'release').mockImplementation(async () => {
    if (!options.hasCompositor) await module.setMode(undefined);
  });

  /** `define(handles)` gives members of the panel's driver. */
  function start({ define = () => ({}), type = dsi ? 'DSI' : 'DPI', ...hostOptions } = {}) {
    const states = [];
    class Panel {
      static needs = dsi ? { dsi: 'dsi' } : {};
      modes = () => [VGA, WIDE];
      constructor(handles) {
        const members = define(handles);
        Object.assign(this, members);
        for (const hook of ['preEnable', 'enable', 'disable', 'postDisable']) {
          this[hook] = (state) => {
            log.push(module.phase ? `${hook} in ${module.phase}` : hook);
            if (hook === 'enable') states.push(state);
            return members[hook]?.(state);
          };
        }
      }
    }
    const device = {
      compatible: ['fake,panel'],
      role: 'panel',
      connectorType: type,
      ...(dsi && { bus: 'dsi' }),
    };
    const host = new LinuxHost({ root: machine.root, ...hostOptions });
    const tree = treeWith('panel', `compatible = "fake,panel"; ${nodeProperties}`);
    const board = new Board(tree, { host, drivers: new DriverSet([fakePackage(device, Panel)]) });
    const problems = [];
    board.on('problem', ({ code }) => problems.push(code));
    const close = () => until(board.close().then(() => host.close()));
    onTestFinished(close);
    return { board, host, output: board.outputs[0], problems, states, close };
  }

  /** Starts, and waits as `up --once` does. */
  async function up(startOptions) {
    const process = start(startOptions);
    await until(process.board.up());
    return process;
  }

  return { machine, module, modeSets, start, up, calls: () => log.splice(0) };
}
