import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { firstlight, scratchFolder } from '../../../test/support/command.js';

const DOCK = [
  'examples/addon/board.dts',
  ...['base', 'small-screen'].flatMap((name) => ['--overlay', `examples/addon/${name}.dtso@/dock`]),
];

async function handover(...args) {
  const file = join(scratchFolder(), 'firstlight.dtso');
  const { status, stdout } = await firstlight('handover', ...args, '-o', file);
  return { status, stdout, source: existsSync(file) ? readFileSync(file, 'utf8') : undefined };
}

describe('handover', () => {
  it('writes nothing where all that is left stays with the kernel, and suggests the link', async () => {
    const { status, stdout, source } = await handover(...DOCK);
    expect([status, source]).toEqual([1, undefined]);
    expect(stdout).toMatch(/add --link[^]*nothing to hand over for HDMI-A-1/);
    expect(stdout).not.toMatch(/reboot/i);
  });

  it('does not fail for a socket that needs nothing', async () => {
    const { status, stdout, source } = await handover('examples/addon/board.dts', '--output', 'HDMI-A-1');
    expect([status, source]).toEqual([0, undefined]);
    expect(stdout).toContain('nothing to hand over');
  });

  it('skips an SPI display unless it is named, and says how to free one', async () => {
    const board = ['packages/panel-mipi-dbi/example.dts', '--driver', 'packages/panel-mipi-dbi'];
    const [skipped, named] = await Promise.all([handover(...board), handover(...board, '--output', 'SPI-1')]);
    expect([skipped.status, skipped.source]).toEqual([0, undefined]);
    expect(skipped.stdout).toMatch(/SPI-1 needs no hand-over[^]*--take-over/);
    expect(named.source).toContain('"firstlight,handed-over"');
    expect(named.source).not.toContain('stand-in');
  });

  it('gives a dock on a DSI host to the link, and says to install the module first', async () => {
    const { status, stdout, source } = await handover(...DOCK, '--link');
    expect(status).toBe(0);
    expect(source).toMatch(/"firstlight,link"[^]*firstlight,dsi-lanes/);
    expect(stdout).toMatch(/To install\n.*doctor --link/);
  });

  it("writes the DSI flags with the configuration's override", async () => {
    const config = join(scratchFolder(), 'config.json');
    const devices = { 'ti,sn65dsi84': { dsiFlags: { burst: false, 'no-hfp': false, 'sync-pulse': true } } };
    writeFileSync(config, JSON.stringify({ version: 1, devices }));
    const { source } = await handover('examples/lvds-kiosk.dts', '--link', '--config', config);
    const flags = JSON.parse(`[${/dsi-flags = (.*);/.exec(source)[1]}]`);
    expect(flags.sort()).toEqual(['no-eot', 'no-hbp', 'no-hsa', 'sync-pulse', 'video']);
  });

  it('leaves a tree with a link that lights as before', async () => {
    const file = join(scratchFolder(), 'linked.dtb');
    await firstlight('handover', 'examples/lvds-kiosk.dts', '--link', '-o', file);
    const { status, json } = await firstlight('up', file, '--sim', '--once', '--json');
    expect([status, json[0].outputs.map(({ id, state }) => `${id} ${state}`)]).toEqual([0, ['LVDS-1 on']]);
  });
});
