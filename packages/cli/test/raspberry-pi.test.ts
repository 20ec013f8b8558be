import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseDts, parseOverlay, writeDtb } from '@firstlight/devicetree';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { firstlight, scratchFolder, startUp } from '../../../test/support/command.js';
import { applyOverlays, readTree } from '../src/files/board.js';
import { parseOverlayArgument } from '../src/files/overlay-argument.js';
import { baseTreeFor } from '../src/files/raspberry-pi/boot-folder.js';

const base = (model, soc = 'brcm,bcm2711') =>
  writeDtb(
    parseDts(
      `/dts-v1/; / { compatible = "raspberrypi,${model}", "${soc}";
        spi: spi { status = "disabled"; };
        dpi: dpi { compatible = "brcm,bcm2835-dpi"; status = "disabled"; };
        hdmi: hdmi { compatible = "brcm,bcm2711-hdmi0"; reg = <1>; status = "disabled"; };
        __overrides__ { spi = <&spi>, "status"; hdmi = <&hdmi>, "status"; }; };`,
      { symbols: true },
    ),
  );
const compiled = (source) => writeDtb(parseOverlay(`/dts-v1/; /plugin/; ${source}`).tree);
const marker = (name) =>
  compiled(
    `&{/} { n: ${name} { a = <0>; b = <0>; }; }; / { __overrides__ { a = <&n>, "a:0"; b = <&n>, "b:0"; }; };`,
  );
const PANEL = `&dpi { status = "okay"; port { out: endpoint { remote-endpoint = <&in>; }; }; };
  &{/} { p: panel { compatible = "panel-dpi"; bus-format = <0x1015>; power-supply = <0>; backlight = <0>;
    panel-timing { clock-frequency = <30000000>; hactive = <800>; hfront-porch = <40>; hsync-len = <48>;
      hback-porch = <40>; vactive = <480>; vfront-porch = <13>; vsync-len = <3>; vback-porch = <29>; };
    port { in: endpoint { remote-endpoint = <&out>; }; }; }; };
  / { __overrides__ { rotate = <&p>, "rotation:0"; }; };`;
const FILES = {
  'pi4.dtb': base('4-model-b'),
  'overlays/one.dtbo': marker('one'),
  'overlays/two.dtbo': marker('two'),
  'overlays/lcd.dtbo': compiled(PANEL),
};

function bootFolder(files = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries({ ...FILES, ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** What the markers and the SPI controller have become, and each warning's code and line. */
async function read(board, values = {}) {
  const { tree, overlays, warnings } = await readTree(board, { overlay: [], include: [], ...values });
  applyOverlays(tree, overlays);
  const markers = tree.root.children.filter((node) => node.has('a'));
  return [
    ...markers.map((node) => `${node.name} ${node.u32('a')} ${node.u32('b')}`),
    ...(tree.find('/spi').enabled ? ['spi'] : []),
    ...warnings.map(({ code, line }) => `${code}:${line}`),
  ];
}
const withConfig = (text, files) => read(bootFolder({ 'config.txt': text, ...files }));

describe('--overlay', () => {
  it.each([
    ['one,a=1,b', { file: 'one', name: 'one', parameters: ['a=1', 'b'] }],
    ['dtoverlay=one:a=x/y', { file: 'one', name: 'one', parameters: ['a=x/y'] }],
    ['x,y/z.dtbo,a=1', { file: 'x,y/z.dtbo', name: undefined, parameters: ['a=1'] }],
    ['x/z.dtbo,a=1@/ti,dock', { file: 'x/z.dtbo', target: '/ti,dock', parameters: ['a=1'] }],
    ['x/z.dtbo@/dock@1,b,a=1', { file: 'x/z.dtbo', target: '/dock@1', parameters: ['b', 'a=1'] }],
  ])('reads %s', (text, expected) => {
    expect(parseOverlayArgument(text)).toMatchObject(expected);
  });

  it('takes names on a Pi, and a file whose whole name exists wins', async () => {
    const folder = bootFolder({ 'overlays/one.dtbo,a=1': marker('odd') });
    const odd = join(folder, 'overlays/one.dtbo,a=1');
    const overlay = [odd, `${odd},b=2`, 'dtoverlay=two,a=3', 'dtparam=spi=on'];
    expect(await read(join(folder, 'pi4.dtb'), { overlay })).toEqual(['odd 0 2', 'two 3 0', 'spi']);
  });

  it('suggests a name, and takes none on another board', async () => {
    const folder = bootFolder({ 'other.dtb': base('x', 'acme,soc') });
    await expect(read(join(folder, 'pi4.dtb'), { overlay: ['tow'] })).rejects.toThrow('Did you mean "two"?');
    await expect(read(join(folder, 'other.dtb'), { overlay: ['two'] })).rejects.toThrow('no such file');
  });
});

describe('config.txt', () => {
  const PLAIN = '# Café\ndtparam=spi=on\ngpu_mem=64\n\ndtoverlay=one,a=1\ndtparam=b=2\n';

  it.each([
    ['as it should be', PLAIN],
    ['from Notepad', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
    ['in Latin-1, indented', Buffer.from(PLAIN.replace(/^|$/gm, '\t'), 'latin1')],
  ])('is read %s', async (_, text) => {
    expect(await withConfig(text)).toEqual(['one 1 2', 'spi']);
  });

  it.each([
    ['dtoverlay=one:a=1\ndtparam=spi=on,b=2', ['one 1 2', 'spi']],
    ['dtoverlay=one\ndtoverlay=\ndtparam=a=1', ['one 0 0', 'unknown-parameter:3']],
    ['dtoverlay=one,c=1,a=09\ndtparam=b=2', ['one 0 2', 'unknown-parameter:1', 'bad-parameter:1']],
    ['dtoverlay=gone,a=1\ndtparam=spi=on\ndtoverlay=two', ['two 0 0', 'spi', 'unreadable-file:1']],
    ['dtoverlay=one.dtbo\ndtoverlay=../overlays/one', ['config-txt-mistake:1', 'config-txt-mistake:2']],
    ['DTOverlay = one, a=1 # mine', ['one 1 0', 'config-txt-mistake:1']],
    ['# a\0\ndtoverlay=one\n\0\0', ['one 0 0', 'config-txt-mistake:1']],
    ['dtoverly=one', ['config-txt-mistake:1']],
    [`dtoverlay=one,${'a=1,'.repeat(20)}b=2345`, ['one 1 23', 'config-txt-mistake:1']],
    ['[pi5]\ndtoverlay=one\n[pi4]\ndtoverlay=two\n[cm4]\ndtparam=a=1', ['two 0 0']],
    ['[none]\n[pi4]\ndtoverlay=one\n[all]\ndtoverlay=two', ['two 0 0']],
    ['[gpio4=1]\n[pi4]\ndtoverlay=one\ndtparam=a=1\n[all]\n[tryboot]\nx=1', ['config-txt-skipped:1']],
    ['[pi44]\ndtoverlay=one', ['config-txt-mistake:1']],
    [
      'dtoverlay=one\ninclude more.txt\ninclude gone.txt',
      ['one 5 0', 'config-txt-mistake:2', 'config-txt-mistake:3'],
    ],
    ['overlay_prefix=mine/x-\ndtoverlay=one', ['own 0 0']],
    ['os_prefix=old/\ndtoverlay=one', ['one 0 0', 'spi']],
  ])('%j gives %j', async (text, expected) => {
    const old = parseDts('/dts-v1/; / { compatible = "brcm,bcm2711"; spi { }; };');
    const files = {
      'more.txt': 'dtparam=a=5\ninclude config.txt',
      'mine/x-one.dtbo': marker('own'),
      'old/pi.dtb': writeDtb(old),
    };
    expect(await withConfig(text, files)).toEqual(expected);
  });

  it('needs to be told the model, unless it names a tree or the machine is that Pi', async () => {
    const folder = bootFolder({
      'config.txt': '[pi5]\ndtoverlay=one',
      'pi5.dtb': base('5-model-b', 'brcm,bcm2712'),
    });
    const [config, pi5] = [join(folder, 'config.txt'), join(folder, 'pi5.dtb')];
    expect(() => baseTreeFor(config, join(folder, 'no-system-tree'))).toThrow('pi4.dtb, pi5.dtb');
    expect(baseTreeFor(config, pi5)).toBe(pi5);
    expect(await read(pi5, { 'config-txt': config, overlay: ['two'] })).toEqual(['one 0 0', 'two 0 0']);
    writeFileSync(config, 'device_tree=pi5.dtb\n[pi5]\ndtoverlay=two');
    expect(await read(config)).toEqual(['two 0 0']);
    expect(await read(undefined, { 'config-txt': config })).toEqual(['two 0 0']);
  });

  it.each([
    ['binary', FILES['pi4.dtb']],
    ['256 KiB', '#'.repeat(300_000)],
    ['256 overlays', 'dtoverlay=one\n'.repeat(300)],
  ])('is refused if it is past %s', async (words, text) => {
    await expect(withConfig(text)).rejects.toThrow(words);
  });

  it('gives a tree or a refusal, whatever its text', { timeout: 600_000 }, async () => {
    const folder = bootFolder();
    const words = ['dtoverlay=', 'dtparam=', 'include ', 'overlay_prefix=', 'config.txt', 'one', 'a', 'pi4'];
    const text = fc.string({ unit: fc.constantFrom(...words, ...'\n\n\r,=:[]#/. "\\\0é'), maxLength: 20 });
    const property = fc.asyncProperty(text, async (content) => {
      writeFileSync(join(folder, 'config.txt'), content);
      const outcome = await read(folder).catch((error) => error.code === 'bad-config-txt' && []);
      expect(outcome).toBeInstanceOf(Array);
      expect(outcome.join()).not.toContain('unexpected-error');
    });
    await fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 100), seed: 98 });
  });
});

describe('the command on a Pi', () => {
  it('hands over with the line for config.txt, which then gives the same output', async () => {
    const folder = bootFolder({ 'config.txt': 'dtoverlay=lcd,rotate=90,x' });
    const { stdout } = await firstlight('handover', folder, '-o', join(folder, 'overlays/firstlight.dtbo'));
    expect(stdout).toMatch(/config\.txt:1[^]*\n +dtoverlay=firstlight\n/);
    expect(stdout).not.toContain('extlinux');

    // A line above it moves every phandle.
    writeFileSync(join(folder, 'config.txt'), 'dtoverlay=one\ndtoverlay=lcd,rotate=90\ndtoverlay=firstlight');
    const { tree, warnings } = await readTree(folder, { overlay: [], include: [] });
    const standIn = tree.find('/firstlight-stand-in-0');
    expect([warnings, standIn.u32('bus-format'), standIn.u32('rotation')]).toEqual([[], 0x1015, 90]);
    expect(standIn.child('port').child('endpoint').reference('remote-endpoint').path).toBe(
      '/dpi/port/endpoint',
    );
  });

  it('says that the HDMI ports need no help, and takes overlays by name while it runs', async () => {
    const up = await startUp([bootFolder({ 'config.txt': 'dtparam=hdmi=on' })]);
    await up.said('They need no help');
    expect(await up.ctl('overlay', 'apply', 'lcd,rotat=90')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('It has: rotate.'),
    });
    const { json } = await up.ctl('overlay', 'apply', 'dtoverlay=lcd,rotate=90', '--json');
    expect(json[0].outputs.map(({ id, state }) => `${id} ${state}`)).toEqual(['DPI-1 on']);
    expect((await up.ctl('overlay', 'remove', 'lcd', '--json')).json[0].outputs).toEqual([]);
  });
});
