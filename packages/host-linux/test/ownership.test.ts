import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Server } from 'node:net';
import { basename, dirname } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { LinuxHost } from '../src/index.js';
import { Machine } from '../src/machine/machine.js';
import { board, SPI_PANEL } from './support/boards.js';
import { errno, FakeMachine } from './support/fake-machine.js';

vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => ({}) }));
afterEach(() => vi.restoreAllMocks());

const { tree, plan } = board(SPI_PANEL);
const PANEL = '/spi@400/panel@1';

describe('a claim', () => {
  it('keeps a second host off the same chips until the first is closed', async () => {
    const { root } = new FakeMachine(tree);
    const [first, second] = [new LinuxHost({ root }), new LinuxHost({ root })];
    await first.claim(plan.outputs);
    await first.claim(plan.outputs);
    await expect(second.claim(plan.outputs)).rejects.toMatchObject({
      code: 'already-running',
      message: `Another firstlight, process ${process.pid}, is driving ${PANEL}`,
    });
    await first.close();
    await second.claim(plan.outputs);
    await second.close();
  });

  it('does not outlive a process that is killed', async () => {
    const host = new LinuxHost({ root: new FakeMachine(tree).root });
    const listen = vi.spyOn(Server.prototype, 'listen');
    await host.claim(plan.outputs);
    await host.close();
    const address = JSON.stringify(listen.mock.calls[0][0]);
    const other = spawn(process.execPath, [
      '-e',
      `net.createServer().listen(${address}, () => console.log())`,
    ]);
    await once(other.stdout, 'data');
    await expect(host.claim(plan.outputs)).rejects.toMatchObject({ code: 'already-running' });
    other.kill('SIGKILL');
    await once(other, 'exit');
    await host.claim(plan.outputs);
    await host.close();
  });

  /** A kernel whose drivers hold the panel and its regulator, and that notes what it is told. */
  function kernelWithDrivers(refused) {
    const machine = new FakeMachine(tree);
    machine.spiDevice('/spi@400', 'spi0.1', { node: PANEL, driver: 'td043' });
    machine.device('platform', 'lcd', { node: '/regulator-lcd', driver: 'reg-fixed-voltage' });
    const told = [];
    vi.spyOn(Machine.prototype, 'write').mockImplementation((file, value) => {
      const [action, driver, bus] = [basename(file), basename(dirname(file)), file.split('/')[3]];
      if (driver === refused) throw errno(-13);
      told.push(`${action} ${action === 'driver_override' ? JSON.stringify(value) : driver}`);
      if (action === 'unbind') machine.remove(`/sys/devices/${value}/driver`);
      if (action === 'bind') machine.bind(bus, value, driver);
      if (action === 'bind' && driver === 'spidev') machine.put('/dev/spidev0.1');
    });
    return { root: machine.root, told };
  }

  it('takes nothing from the kernel unless told to', async () => {
    const { root, told } = kernelWithDrivers();
    const host = new LinuxHost({ root });
    await host.claim(plan.outputs);
    await expect(host.openSpi(tree.find('/spi@400'), tree.find(PANEL))).rejects.toMatchObject({
      code: 'chip-held',
    });
    await host.close();
    expect(told).toEqual([]);
  });

  it('with takeOver, takes the chip and its own regulator, and gives them back in reverse', async () => {
    const { root, told } = kernelWithDrivers();
    const host = new LinuxHost({ root, takeOver: true });
    await host.claim(plan.outputs);
    await host.openSpi(tree.find('/spi@400'), tree.find(PANEL));
    expect(told.splice(0)).toEqual([
      'unbind td043',
      'unbind reg-fixed-voltage',
      'driver_override "spidev"',
      'bind spidev',
    ]);
    await host.close();
    expect(told).toEqual(['unbind spidev', 'driver_override "\\n"', 'bind reg-fixed-voltage', 'bind td043']);
  });

  it('gives everything back if a take-over fails halfway', async () => {
    const { root, told } = kernelWithDrivers('reg-fixed-voltage');
    const claim = new LinuxHost({ root, takeOver: true }).claim(plan.outputs);
    await expect(claim).rejects.toMatchObject({ code: 'no-permission' });
    expect(told).toEqual(['unbind td043', 'bind td043']);
    const next = new LinuxHost({ root });
    await next.claim(plan.outputs);
    await next.close();
  });
});
