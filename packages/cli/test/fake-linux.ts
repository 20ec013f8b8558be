import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseDts } from '@firstlight/devicetree';
import { onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/command.js';
import { FakeMachine } from '../../host-linux/test/support/fake-machine.js';
import { run } from '../src/main.js';
import * as hostChoice from '../src/session/host.js';
import { Terminal } from '../src/shell/terminal.js';

/** A board file and a machine that booted with it. Commands run in this process, with that machine for the real one. */
export function fakeLinux(source) {
  const folder = scratchFolder();
  const [file, socket] = [join(folder, 'board.dts'), join(folder, 'control.sock')];
  writeFileSync(file, source);
  const machine = new FakeMachine(parseDts(source));
  const spy = vi.spyOn(hostChoice, 'chooseHost').mockReturnValue({ linux: { root: machine.root } });
  onTestFinished(() => spy.mockRestore());

  function start(...args) {
    let text = '';
    const ended = run(args, new Terminal(() => ({ write: (more) => (text += more) })));
    return {
      ended: ended.then((status) => ({ status, text })),
      said: (words) => vi.waitUntil(() => text.includes(words), { timeout: 60_000, interval: 5 }),
    };
  }

  async function startUp(...args) {
    const earlier = process.listeners('SIGTERM');
    const up = start('up', file, '--socket', socket, ...args);
    const stop = () => {
      for (const listener of process.listeners('SIGTERM')) if (!earlier.includes(listener)) listener();
      return up.ended;
    };
    onTestFinished(stop);
    await up.said('Following hot-plug');
    return { ...up, stop, ctl: (...words) => start('ctl', '--socket', socket, ...words).ended };
  }

  return { folder, file, socket, machine, start, startUp };
}
