// Pictures on a simulated SPI display of 160x128, as a user asks for them.
import { cpSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstlight, projectRoot, scratchFolder, start, startUp } from '../../../test/support/command.js';
import { encodePng } from '../src/files/pictures/png.js';
import { BLUE, decode, DRIVER, frameOf, isSame, pixelAt, RED, speckled, WHITE } from './pictures.js';

const BOARD = join(DRIVER, 'example.dts');
const PICTURE = speckled(160, 128);

function desk() {
  const folder = scratchFolder();
  const named = (name) => join(folder, name);
  writeFileSync(named('in.png'), encodePng(PICTURE));
  writeFileSync(named('cut.png'), encodePng(PICTURE).subarray(0, 100));
  const flags = [BOARD, '--driver', DRIVER, '--screenshot', named('seen.png')];
  const once = (...more) => start(['up', '--sim', '--once', ...flags, ...more], { cwd: folder });
  return { folder, named, flags, once, seen: () => decode(readFileSync(named('seen.png'))) };
}

describe('up', () => {
  test('shows an image, with every byte in the trace and a small report that has the picture', async () => {
    const { named, once, seen } = desk();
    const { status } = await once('--show', 'in.png', '--trace', 't.jsonl', '--report', 'r.html').ended;
    expect([status, isSame(await seen(), PICTURE)]).toEqual([0, true]);
    const events = readFileSync(named('t.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const frames = events.filter(({ write }) => write?.length === 160 * 128 * 2);
    expect(frames.map(({ write }) => write.slice(0, 4))).toEqual([[0xf8, 0x00, 0x07, 0xe0]]);
    const page = readFileSync(named('r.html'), 'utf8');
    expect(page).toContain(`src="data:image/png;base64,${readFileSync(named('seen.png'), 'base64')}"`);
    expect(page).toContain('img-src data:');
    expect(page).toContain(`"wordsLeftOut":${160 * 128 * 2 - 64}`);
  });

  test('draws the test picture, and cuts its frames short in a waveform', async () => {
    const { named, once, seen } = desk();
    expect((await once('--pattern', '--trace', 't.vcd').ended).status).toBe(0);
    const frame = await seen();
    const places = [
      [0, 127],
      [159, 0],
      [110, 64],
      [130, 64],
    ];
    expect(places.map(([x, y]) => pixelAt(frame, x, y))).toEqual([WHITE, WHITE, RED, BLUE]);
    expect(readFileSync(named('t.vcd'), 'utf8')).toMatch(/\$var wire 1 \S+ display_0_cut /);
    expect(statSync(named('t.vcd')).size).toBeLessThan(200_000);
  });

  test('keeps the last whole frame of a pipe that ends short', async () => {
    const { once, seen } = desk();
    const { child, ended } = once('--show', '-', '--json');
    child.stdin.end(Buffer.concat([speckled(160, 128, 1).data, PICTURE.data, Buffer.alloc(5)]));
    const { status, json } = await ended;
    expect([status, isSame(await seen(), PICTURE)]).toEqual([1, true]);
    expect(json[0].problems).toMatchObject([
      { code: 'bad-picture', message: expect.stringContaining('5 of the 81920') },
    ]);
  });

  test('scales raw frames of another size and format', async () => {
    const { once, seen } = desk();
    const { child, ended } = once('--show', '-', '--frame-size', '5x4', '--pixel-format', 'bgr24');
    child.stdin.end(Buffer.alloc(60, Buffer.from('ff0000', 'hex')));
    expect([
      (await ended).status,
      isSame(
        await seen(),
        frameOf(160, 128, () => BLUE),
      ),
    ]).toEqual([0, true]);
  });

  test.each([
    [['--show', 'cut.png'], 'damaged PNG'],
    [['--show', 'in.png', '--report', 'in.png'], 'would overwrite the input'],
    [['--show', '-', '--frame-size', '9000x9000'], 'the limit is'],
  ])('moves no pin for %j', async (flags, words) => {
    const { named, once } = desk();
    const { status, stderr } = await once(...flags, '--trace', 't.jsonl').ended;
    expect([status, stderr, existsSync(named('t.jsonl'))]).toEqual([
      2,
      expect.stringContaining(words),
      false,
    ]);
  });

  test('refuses a picture for a board without an SPI display', async () => {
    const { status, json } = await firstlight(
      'up',
      'examples/handheld.dts',
      '--sim',
      '--show',
      '-',
      '--json',
    );
    expect([status, json[0].error.code]).toEqual([2, 'no-pixels']);
  });

  test('says what to install if the driver came without the image library', async () => {
    const { named, folder } = desk();
    for (const part of ['package.json', 'dist'])
      cpSync(join(DRIVER, part), named(`driver/${part}`), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules'), named('node_modules'));
    const args = ['up', BOARD, '--sim', '--once', '--driver', named('driver'), '--show', 'in.png'];
    const { status, stderr } = await start(args, { cwd: folder, env: { ...process.env, NODE_PATH: '' } })
      .ended;
    expect([status, stderr]).toEqual([2, expect.stringContaining('npm install sharp')]);
  });
});

describe('ctl', () => {
  const outcome = ({ status, stderr }) => [status, stderr];

  test('replaces a pipe with an image, which a damaged one leaves alone', async () => {
    const { named, flags, seen } = desk();
    const { ctl, stop } = await startUp([...flags, '--show', '-']);
    expect(outcome(await ctl('show', 'SPI-1', named('in.png')))).toEqual([0, '']);
    expect(outcome(await ctl('show', named('cut.png')))).toEqual([2, expect.stringContaining('damaged')]);
    expect(outcome(await stop())).toEqual([0, expect.not.stringContaining('error')]);
    expect(isSame(await seen(), PICTURE)).toBe(true);
  });

  test('draws the test picture anew for a display that turns, and saves what was set for the next start', async () => {
    const { folder, named, flags, once, seen } = desk();
    const { ctl, stop } = await startUp(flags, { cwd: folder });
    await ctl('pattern');
    await ctl('set', 'SPI-1', 'rotation', '180');
    expect((await ctl('save')).stdout).toContain(named('firstlight.config.json'));
    await stop();
    const turned = await seen();
    expect(JSON.parse(readFileSync(named('firstlight.config.json'), 'utf8'))).toEqual({
      version: 1,
      devices: { '/soc/spi@7000/display@0': { rotation: '180' } },
    });
    const { json } = await once('--pattern', '--json').ended;
    expect(json[0].outputs).toMatchObject([{ mode: { hactive: 128, vactive: 160 } }]);
    expect([pixelAt(turned, 0, 0), isSame(await seen(), turned)]).toEqual([WHITE, true]);
  });
});
