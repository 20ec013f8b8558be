import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { firstlight, scratchFolder, startUp } from '../../../test/support/command.js';
import { testImage } from '../../../test/support/firmware.js';
import { fakeLinux } from './fake-linux.js';

const BOARD = 'examples/edp-to-dsi.dts';

describe('a refused start touches no file', () => {
  test('where the socket or the trace is in use', async () => {
    const folder = scratchFolder();
    const [trace, link, report] = ['t.jsonl', 'link.jsonl', 'r.html'].map((name) => join(folder, name));
    const first = await startUp([BOARD, '--trace', trace]);
    symlinkSync(trace, link);
    for (const [args, code] of [
      [['up', '--socket', first.socket, '--trace', trace, '--report', report], 'socket-in-use'],
      [['up', '--socket', join(folder, 'other.sock'), '--trace', trace, '--report', report], 'trace-in-use'],
      [['up', '--once', '--trace', link], 'trace-in-use'],
      [['firmware', 'info', '--trace', trace], 'trace-in-use'],
    ].slice(0, process.platform === 'linux' ? undefined : 1)) {
      expect(await firstlight(...args, BOARD, '--sim')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(code),
      });
    }
    await first.stop();
    expect(readdirSync(folder).sort()).toEqual(['link.jsonl', 't.jsonl']);
    expect(readFileSync(trace, 'utf8')).toMatch(/^\{"t":[^\0]*"probe"[^\0]*"remove"[^\0]*$/);
  });

  test('where the machine lets nothing be driven', async () => {
    const { file, folder, start } = fakeLinux(readFileSync(BOARD, 'utf8'));
    const [trace, report, image] = ['t.jsonl', 'r.html', 'fw.bin'].map((name) => join(folder, name));
    for (const each of [trace, report]) writeFileSync(each, 'earlier');
    writeFileSync(image, testImage(100));
    for (const args of [
      ['up', '--once', '--report', report],
      ['firmware', 'update', '--node', 'bridge', '--image', image, '--yes'],
    ]) {
      expect(await start(...args, file, '--trace', trace).ended).toMatchObject({
        status: 1,
        text: expect.stringContaining('no-controller'),
      });
    }
    expect([trace, report].map((each) => readFileSync(each, 'utf8'))).toEqual(['earlier', 'earlier']);
  });
});
