// `handover` and `doctor` as a user runs them. The boards are made up, so on any machine doctor stops at its first check.
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readDeviceTree, writeDtb } from '@firstlight/devicetree';
import { describe, expect, it } from 'vitest';
import { firstlight, scratchFolder } from '../../../test/support/command.js';
import { board, DSI_PANEL, HDMI_COMPANION, I2C_BRIDGE, SPI_PANEL } from './support/boards.js';

function files(source) {
  const folder = scratchFolder();
  const input = join(folder, 'board.dtb');
  writeFileSync(input, writeDtb(board(source).tree));
  return { input, named: (name) => join(folder, name) };
}

const widthIn = (file) => readDeviceTree(file).find('/firstlight-stand-in-0/panel-timing').u32('hactive');

describe('handover', () => {
  it.each(['dtso', 'dtbo'])('writes a .%s after which up lights the same chain', async (format) => {
    const { input, named } = files(SPI_PANEL);
    const overlay = named(`over.${format}`);
    const { status, stdout } = await firstlight('handover', input, '-o', overlay);
    expect(status).toBe(0);
    expect(stdout).toMatch(/hands over DPI-1\n.*panel-dpi of 800x480.*__symbols__.*To install.*To undo/s);
    const lit = async (...more) =>
      (await firstlight('up', input, '--sim', '--once', '--json', ...more)).json[0].outputs;
    const before = await lit();
    expect(before).toMatchObject([{ state: 'on' }]);
    expect(await lit('--overlay', overlay)).toEqual(before);
  });

  it("fixes a monitor's mode, and can change it on a tree that is handed over already", async () => {
    const { input, named } = files(I2C_BRIDGE);
    await firstlight('handover', input, '-o', named('first.dtb'));
    await firstlight('handover', named('first.dtb'), '--mode', '1280x720', '-o', named('second.dtb'));
    expect([widthIn(named('first.dtb')), widthIn(named('second.dtb'))]).toEqual([1024, 1280]);
  });

  it('learns from the driver which line senses hot-plug', async () => {
    const { input, named } = files(HDMI_COMPANION);
    await firstlight('handover', input, '-o', named('new.dtb'));
    expect(readDeviceTree(named('new.dtb')).find('/connector').u32s('hpd-gpios').slice(1)).toEqual([5, 0]);
  });

  it.each([
    [DSI_PANEL, [], 'no-stand-in'],
    [I2C_BRIDGE, ['--mode', '4096x2160'], 'mode-not-offered'],
    ['/ { in: nothing { }; };', [], 'no-outputs'],
  ])('writes nothing if there is nothing to hand over: %#', async (source, flags, code) => {
    const { input, named } = files(source);
    const { status, json } = await firstlight('handover', input, ...flags, '-o', named('new.dtso'), '--json');
    expect([status, existsSync(named('new.dtso'))]).toEqual([1, false]);
    expect(json).toMatchObject([{ output: null, handedOver: [], problems: [{ code }] }]);
  });

  it('refuses to overwrite its input through a link, and a name of no known format', async () => {
    const { input, named } = files(SPI_PANEL);
    const before = readFileSync(input);
    symlinkSync(input, named('link.dtb'));
    for (const name of ['link.dtb', 'new.txt'])
      expect((await firstlight('handover', input, '-o', named(name))).status).toBe(2);
    expect(readFileSync(input)).toEqual(before);
  });
});

it('doctor reports a missing driver, and a board that is not this machine', async () => {
  const { input } = files(`${SPI_PANEL} &panel { compatible = "nobody,panel"; };`);
  const { status, json } = await firstlight('doctor', input, '--json');
  expect([status, json[0].outputs[0].ready]).toEqual([1, false]);
  expect(json[0].outputs[0].problems.map(({ code }) => code)).toEqual([
    expect.stringContaining('driver'),
    expect.stringMatching(/^(?:no-system-tree|wrong-board)$/),
  ]);
});
