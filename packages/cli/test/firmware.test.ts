import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { ControlClient } from '@firstlight/cli';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { firstlight, projectRoot, scratchFolder, start, startUp } from '../../../test/support/command.js';
import { testImage } from '../../../test/support/firmware.js';
import { ControlServer } from '../src/socket/server.js';
import { ProgressDisplay } from '../src/commands/firmware/progress.js';
import { run } from '../src/main.js';
import { Terminal } from '../src/shell/terminal.js';
import { fakeLinux } from './fake-linux.js';

const BOARD = 'examples/edp-to-dsi.dts';
const node = '/soc/i2c@5000/bridge@41';

function files(length = 100) {
  const folder = scratchFolder();
  const [image, trace] = [join(folder, 'fw.bin'), join(folder, 'trace.jsonl')];
  writeFileSync(image, testImage(length));
  const events = () =>
    readFileSync(trace, 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  const update = ['firmware', 'update', '--node', 'bridge', '--image', image];
  return { folder, image, trace, events, update, simulated: [...update, BOARD, '--sim', '--trace', trace] };
}

/** A copy of the LT7911EXC's package, with a statement added to the constructor of its `driver` or `model`. */
function editedDriver(folder, { driver = '', model = '' }) {
  const original = join(projectRoot, 'packages/driver-lt7911exc');
  const { firstlight: manifest } = JSON.parse(readFileSync(join(original, 'package.json'), 'utf8'));
  const from = (name) => JSON.stringify(pathToFileURL(join(original, 'dist', name)).href);
  const copy = join(folder, 'driver');
  const exports = { '.': './index.js', './model': './model.js' };
  mkdirSync(copy);
  writeFileSync(
    join(copy, 'package.json'),
    JSON.stringify({ name: 'faulty', version: '1.0.0', type: 'module', exports, firstlight: manifest }),
  );
  for (const [name, statement] of [
    ['index.js', driver],
    ['model.js', model],
  ]) {
    writeFileSync(
      join(copy, name),
      `import Base from ${from(name)};
      export default class extends Base { constructor(...given) { super(...given); ${statement}; } }`,
    );
  }
  return copy;
}

const faultyDriver = (folder, model) => editedDriver(folder, { model });

/** Its comparison lasts until it is cancelled, and its writing until standard input ends, so no signal comes late. */
const lingeringDriver = (folder) =>
  editedDriver(folder, {
    driver: `
      const { check } = this.firmware;
      this.firmware.check = (file) => {
        const image = check(file);
        return {
          summary: image.summary,
          async isInstalled(report) {
            for (;;) await image.isInstalled(report);
          },
          async install(report) {
            await image.install(report);
            await new Promise((resolve) => process.stdin.on('end', resolve).resume());
          },
        };
      }`,
  });

function fakeTerminal(properties) {
  const written = [];
  return { written, terminal: new Terminal(() => ({ ...properties, write: (text) => written.push(text) })) };
}

describe('by itself', () => {
  test('info probes only the chip and its supplies, and powers them down again', async () => {
    const { trace, events } = files();
    const { status, stdout } = await firstlight('firmware', 'info', BOARD, '--sim', '--trace', trace);
    expect([status, stdout]).toEqual([0, `${node}  lontium,lt7911exc  version 0x010203\n`]);
    expect(new Set(events().map((event) => event.node))).toEqual(new Set([node, '/regulator-bridge-1v2']));
    expect(events().at(-1)).toMatchObject({ op: 'supply', name: 'vcc', on: false });
  });

  test('info lists a hub once, and a chip that does not answer with its error', async () => {
    expect(
      (await firstlight('firmware', 'info', 'examples/dp-hub.dts', '--sim', '--json')).json,
    ).toMatchObject([
      { version: 1, host: 'sim', devices: [{ compatible: 'lontium,lt8713sx', version: null }] },
    ]);
    const driver = faultyDriver(scratchFolder(), 'this.cutPower()');
    expect(await firstlight('firmware', 'info', BOARD, '--sim', '--json', '--driver', driver)).toMatchObject({
      status: 1,
      json: [{ devices: [{ node, error: { code: 'i2c-nak' } }] }],
    });
  });

  test('update writes the image without a question, in plain lines, and lights nothing', async () => {
    const { simulated, events } = files();
    const { status, stdout, stderr } = await firstlight(...simulated);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/CRC-32 0x8de6679c\n.*0x010203\nUpdated\./)]);
    expect(stderr).toMatch(/^compare +0%\nprepare +0%\nerase .*\nprogram .*\nverify .*\nrestart .*\n$/);
    expect(events().filter(({ op }) => op === 'video' || op === 'pwm')).toEqual([]);
  });

  test.each([
    ['a dry run', 100, ['--dry-run'], 0, { outcome: 'dry-run', node }],
    ['an empty image', 0, [], 2, { error: { code: 'bad-firmware-image' } }],
    ['a long image', 65_533, [], 2, { error: { code: 'bad-firmware-image', seen: '65533 bytes' } }],
  ])('%s causes no traffic at all', async (_, length, more, status, json) => {
    const { simulated, events } = files(length);
    expect(await firstlight(...simulated, ...more, '--json')).toMatchObject({ status, json: [json] });
    expect(events()).toEqual([]);
  });

  test('a failed update exits 1, and says where, what is left and what to do', async () => {
    const { simulated, folder } = files();
    expect(
      await firstlight(...simulated, '--driver', faultyDriver(folder, 'this.flash.stick(0, 0, 0)')),
    ).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(
        /step "verify" at flash address 0x000000.*does not hold the image.*try: .*again/s,
      ),
    });
  });

  test('Ctrl-C before the erase cancels, and powers down', async () => {
    const { simulated, events, folder } = files();
    const { child, said, ended } = start([...simulated, '--driver', lingeringDriver(folder)]);
    await said('compare');
    child.kill('SIGINT');
    expect(await ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('the flash is untouched'),
    });
    expect(events().filter(({ write }) => write?.[0] === 0x55)).toEqual([]);
    expect(events().at(-1)).toMatchObject({ op: 'supply', on: false });
  });

  test('Ctrl-C after the erase warns and goes on', async () => {
    const { simulated, folder } = files();
    const { child, said, ended } = start([...simulated, '--force', '--driver', lingeringDriver(folder)]);
    await said('erase');
    child.kill('SIGINT');
    await said('Going on.');
    child.stdin.end();
    expect(await ended).toMatchObject({ status: 0, stdout: expect.stringContaining('Updated.') });
  });

  test.each(['SIGTSTP', 'SIGQUIT'])('%s neither pauses nor ends an update', async (signal) => {
    const { simulated, folder } = files();
    const { child, said, ended } = start([...simulated, '--force', '--driver', lingeringDriver(folder)]);
    onTestFinished(() => void child.kill('SIGKILL'));
    await said('erase');
    child.kill(signal);
    await said(`${signal} is ignored`);
    child.stdin.end();
    expect(await ended).toMatchObject({ status: 0, stdout: expect.stringContaining('Updated.') });
  });

  test('refuses a file that is something else with no traffic, unless --any-image is given', async () => {
    const { simulated, image, events } = files();
    writeFileSync(image, gzipSync(testImage(100)));
    expect(await firstlight(...simulated, '--force')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/it is a gzip archive.*Unpack it.*--any-image/s),
    });
    expect(events()).toEqual([]);
    expect((await firstlight(...simulated, '--any-image')).stdout).toContain('Updated.');
  });

  test('a trace named .vcd is a waveform', async () => {
    const { update, folder } = files();
    const trace = join(folder, 'update.vcd');
    expect((await firstlight(...update, BOARD, '--sim', '--trace', trace)).status).toBe(0);
    expect(readFileSync(trace, 'utf8')).toMatch(/\$var wire 1 \S+ i2c_5000_sda/);
  });

  test('refuses bad usage with 2', async () => {
    const { image, update } = files();
    const updating = (name, file) => ['update', BOARD, '--sim', '--node', name, '--image', file];
    for (const [args, message] of [
      [[], 'needs an action'],
      [['updat'], 'Did you mean update?'],
      [['update', BOARD, '--image', image], 'needs --node'],
      [['info', BOARD, '--sim', '--force'], '--force goes with'],
      [['info', BOARD, '--socket', `${image}.sock`], 'exclude each other'],
      [updating('/nowhere', image), '[no-such-node]'],
      [updating('/panel', image), '[no-firmware-support]'],
      [updating(node, `${image}.missing`), 'it does not exist'],
      [[...update.slice(1), BOARD, '--sim', '--trace', image], 'would overwrite the input'],
    ]) {
      expect(await firstlight('firmware', ...args)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining(message),
      });
    }
    expect(readFileSync(image)).toHaveLength(100);
  });
});

describe('through a running up', () => {
  test('refuses a file that is something else, whoever asks', async () => {
    const { image, update } = files();
    writeFileSync(image, '# Read me\n');
    const { socket } = await startUp([BOARD]);
    const client = await ControlClient.connect(socket);
    await expect(client.request({ command: 'firmware-update', node, image })).rejects.toMatchObject({
      code: 'bad-firmware-image',
      diagnosis: { seen: 'plain text' },
    });
    await client.close();
    expect((await firstlight(...update, '--socket', socket)).status).toBe(2);
    expect((await firstlight(...update, '--socket', socket, '--any-image')).stdout).toContain('Updated.');
  });

  test('darkens the output, restores it, and does not erase the same image twice', async () => {
    const { folder } = files();
    const { socket, ctl, stop } = await startUp([BOARD]);
    const options = { cwd: folder, env: { ...process.env, FIRSTLIGHT_SOCKET: socket } };
    const update = async (...more) =>
      (
        await start(['firmware', 'update', '--node', node, '--image', 'fw.bin', '--json', ...more], options)
          .ended
      ).json[0];
    expect(await update()).toMatchObject({ outcome: 'updated', stoppedOutputs: ['DSI-1'] });
    expect(await update()).toMatchObject({ outcome: 'already-installed' });
    expect(await update('--force')).toMatchObject({ outcome: 'updated' });
    expect(await update('--trace', 'trace.jsonl')).toMatchObject({ error: { code: 'bad-usage' } });
    expect((await start(['firmware', 'info'], options).ended).stdout).toContain('version 0x010203');
    expect((await ctl('status', '--json')).json[0].outputs[0].state).toBe('on');
    expect((await stop()).status).toBe(0);
  });

  test('Ctrl-C cancels before the erase and warns after it, and stopping the up waits for the update', async () => {
    const { update, folder } = files();
    const up = await startUp([BOARD, '--driver', lingeringDriver(folder)]);
    const interruptedIn = async (step, ...more) => {
      const command = start([...update, '--socket', up.socket, ...more]);
      await command.said(step);
      command.child.kill('SIGINT');
      return command;
    };
    expect(await (await interruptedIn('compare')).ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('[cancelled]'),
    });
    const { said, ended } = await interruptedIn('erase', '--force');
    await said('Going on.');
    up.child.kill('SIGTSTP');
    await up.said('SIGTSTP is ignored');
    if (process.platform === 'linux')
      expect(readFileSync('/proc/net/unix', 'utf8')).toContain('@firstlight-update/');
    const stopped = up.stop();
    await up.said('once the firmware update has ended');
    up.child.stdin.end();
    expect((await stopped).status).toBe(0);
    expect(await ended).toMatchObject({ status: 0, stdout: expect.stringContaining('Updated.') });
  });
});

describe('on real hardware', () => {
  /** Runs an update against a stand-in for an up that is not simulated. */
  async function attempt(typed, isTTY, ...more) {
    const { update, folder } = files();
    const path = join(folder, 'control.sock');
    const writes = [];
    const server = await ControlServer.listen({ path, isDefault: false }, async (request) => {
      if (request.command === 'status') return { host: 'linux' };
      if (!request.dryRun) writes.push(request);
      return {
        node,
        outcome: request.dryRun ? 'dry-run' : 'updated',
        image: '100 bytes',
        stoppedOutputs: ['DSI-1'],
      };
    });
    const stdin = vi
      .spyOn(process, 'stdin', 'get')
      .mockReturnValue(Object.assign(Readable.from([typed]), { isTTY }));
    onTestFinished(() => server.close().then(() => stdin.mockRestore()));
    const { terminal, written } = fakeTerminal({ isTTY });
    const status = await run([...update, '--socket', path, ...more], terminal);
    return [status, writes.length, written.join('')];
  }

  test.each([
    ['"y" confirms', ['y\n', true], 0, 1, /100 bytes.*DSI-1.*\[y\/N\]/s],
    ['Enter declines', ['\n', true], 1, 0, /not confirmed/],
    ['the end of input declines', ['', true], 1, 0, /not confirmed/],
    ['a piped "y" does not count', ['y\n', false], 2, 0, /Add --yes/],
    ['--yes needs no terminal', ['', false, '--yes'], 0, 1, /Updated/],
    ['--dry-run needs no answer', ['', false, '--dry-run'], 0, 0, /Dry run/],
    ['--sim never reaches it', ['', false, '--sim', '--yes'], 2, 0, /drives real hardware/],
  ])('%s', async (_, args, status, writes, text) => {
    expect(await attempt(...args)).toEqual([status, writes, expect.stringMatching(text)]);
  });
});

describe('a supply that the kernel is about to switch off', () => {
  function update(unused, ...more) {
    const {
      file,
      machine,
      start: startHere,
    } = fakeLinux(`${readFileSync(join(projectRoot, BOARD), 'utf8')}
      / { of_chip: ldo1 { regulator-name = "chip"; }; of_panel: ldo2 { regulator-name = "panel"; }; };
      &bridge { vcc-supply = <&of_chip>; };
      &{/panel} { power-supply = <&of_panel>; };`);
    machine.member('regulator', 'regulator.1', { node: unused, files: { state: 'enabled', num_users: 0 } });
    return startHere(...files().update, file, ...more).ended;
  }

  test.each(['--yes', '--dry-run'])('is told, and nothing is erased, with %s', async (flag) => {
    expect(await update('/ldo1', flag)).toEqual({
      status: 1,
      text: expect.stringMatching(/^error: .*ldo1.*flash is untouched \[supply-unused\].*try: /s),
    });
  });

  test("is no obstacle if it is not the chip's", async () => {
    expect((await update('/ldo2', '--dry-run')).status).toBe(0);
  });
});

describe('the progress display', () => {
  /** An update of 100 s in 2,000 steps. */
  function display(properties) {
    vi.stubEnv('TERM', 'xterm');
    onTestFinished(() => vi.unstubAllEnvs());
    const { terminal, written } = fakeTerminal(properties);
    let nowMs = 0;
    const progress = new ProgressDisplay(terminal, () => nowMs);
    for (; nowMs < 100_000; nowMs += 50)
      progress.show({ step: 'program', fraction: nowMs / 100_000, erased: true });
    progress.show({ step: 'done', fraction: 1, erased: true });
    return written;
  }

  test('draws a bar with the time remaining on a terminal, and clears it', () => {
    const written = display({ isTTY: true, columns: 50 });
    expect(written[250]).toBe('\r\x1b[Kprogram   25%  [#####...............]  1:15 left');
    expect([written.length, written.at(-1)]).toEqual([1001, '\r\x1b[K']);
  });

  test.each([20, 38, 80])('never wraps at %i columns', (columns) => {
    const widths = display({ isTTY: true, columns }).map((text) => text.length - 4);
    expect(Math.max(...widths)).toBeLessThan(columns);
  });

  test('prints a line for each tenth elsewhere', () => {
    const written = display({});
    expect([written.length, written[5]]).toEqual([10, 'program   50%  0:50 left\n']);
  });
});
