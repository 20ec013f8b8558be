import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { ControlClient } from '@firstlight/cli';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { firstlight, projectRoot, scratchFolder, start, startUp } from '../../../test/support/command.js';
import { parseRequest } from '../src/socket/parse-request.js';
import { ControlServer } from '../src/socket/server.js';

const HANDHELD = 'examples/handheld.dts';
const states = ({ outputs }) => outputs.map(({ state }) => state);

async function connected(args, options) {
  const up = await startUp(args, options);
  const client = await ControlClient.connect(up.socket);
  const ask = (command, more = {}) => client.request({ command, ...more });
  return { ...up, client, ask };
}

test.each(['SIGINT', 'SIGTERM'])('%s powers down in order and removes the socket', async (signal) => {
  const trace = join(scratchFolder(), 'trace.jsonl');
  const { socket, stop } = await startUp([HANDHELD, '--realtime', '--trace', trace]);
  expect(statSync(socket).mode & 0o777).toBe(0o600);
  expect((await stop(signal)).status).toBe(0);
  expect(readFileSync(trace, 'utf8')).toMatch(/"disable".*"post-disable".*"remove"/s);
  expect(existsSync(socket)).toBe(false);
});

test('an uncaught error powers down, is placed, and exits 1', async () => {
  const trace = join(scratchFolder(), 'trace.jsonl');
  const culprit = join(scratchFolder(), 'culprit.cjs');
  writeFileSync(culprit, "\nprocess.on('SIGUSR2', () => { throw new Error('boom'); });");
  const { stop } = await startUp([HANDHELD, '--trace', trace], {
    env: { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(culprit)}` },
  });
  expect(await stop('SIGUSR2')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/uncaught error: boom.*culprit\.cjs:2/s),
  });
  expect(readFileSync(trace, 'utf8')).toContain('"post-disable"');
});

test('the command changes what a running up does', async () => {
  const { ctl, stop } = await startUp([HANDHELD]);
  expect((await ctl('status')).stdout).toContain('2 of 2 outputs on');
  expect((await ctl('mode', 'HDMI-A-1')).stdout).toMatch(/1920x1080@60 .* current\n.*1280x720/);
  expect((await ctl('mode', 'HDMI-A-1', '1280x720')).stdout).toContain('HDMI-A-1  on  1280x720@60');
  expect(await ctl('mode', 'HDMI-A-1', '999x999')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('nearest mode'),
  });
  expect((await ctl('brightness', '40%')).stdout).toBe('102 of 255 (40%)\n');
  expect(await ctl('brightness', '999')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('from 0 to 255'),
  });
  expect(states((await ctl('off', 'DPI-1', '--json')).json[0])).toEqual(['off', 'on']);
  expect((await ctl('unplug', 'HDMI-A-1')).stdout).toContain('HDMI-A-1  disconnected');
  expect((await ctl('plug', 'HDMI-A-1', '--edid', 'examples/monitors/dvi-1280x1024.hex')).stdout).toContain(
    '1280x1024@60',
  );
  expect(await ctl('of')).toMatchObject({ status: 2, stderr: expect.stringContaining('no action') });
  expect((await stop()).status).toBe(0);
});

test('a program gets typed answers and events', async () => {
  const { client, ask } = await connected([HANDHELD]);
  const events = [];
  client.onEvent((event) => events.push(event));
  await ask('events');
  await ask('unplug', { target: 'HDMI-A-1' });
  expect(events).toMatchObject([
    { event: 'hotplug', output: { status: 'disconnected' } },
    { event: 'output', output: { id: 'HDMI-A-1', state: 'disconnected' } },
  ]);
  await ask('plug', { target: '/hdmi-socket' });
  expect(states(await ask('suspend'))).toEqual(['suspended', 'suspended']);
  expect(states(await ask('resume'))).toEqual(['on', 'on']);
  expect(states(await ask('unbind', { node: '/level-shifter' }))).toEqual(['on', 'incomplete']);
  expect(states(await ask('bind', { node: '/level-shifter' }))).toEqual(['on', 'on']);
  expect(states(await ask('off'))).toEqual(['off', 'off']);
  expect(states(await ask('on'))).toEqual(['on', 'on']);
  await expect(ask('on', { output: 'VGA-1' })).rejects.toMatchObject({ code: 'no-such-output' });
  await expect(ask('plug', { target: 'DPI-1' })).rejects.toMatchObject({ code: 'not-pluggable' });
  await client.close();
});

test('ctl events prints until up ends', async () => {
  const { socket, ask, stop } = await connected([HANDHELD]);
  const events = start(['ctl', 'events', '--socket', socket]);
  let isHeard = false;
  void events.said('DPI-1  off').then(() => (isHeard = true));
  while (!isHeard) await ask('on').then(() => ask('off'));
  await stop();
  expect(await events.ended).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/has powered down\n$/),
  });
});

test('ctl events says so when up dies, and exits 1', async () => {
  const { socket, ask, stop } = await connected([HANDHELD]);
  const events = start(['ctl', 'events', '--socket', socket]);
  let isHeard = false;
  void events.said('DPI-1  off').then(() => (isHeard = true));
  while (!isHeard) await ask('on').then(() => ask('off'));
  await stop('SIGKILL');
  expect(await events.ended).toMatchObject({ status: 1, stderr: expect.stringContaining('connection-lost') });
});

test('ctl --wait waits for an up that starts later, but not for ever', async () => {
  const socket = join(scratchFolder(), 'control.sock');
  const early = firstlight('ctl', 'status', '--wait', '--timeout', '100000', '--socket', socket);
  expect(await firstlight('ctl', '--wait', '--timeout', '300', '--socket', socket)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not-running'),
  });
  await startUp([HANDHELD], { socket });
  expect(await early).toMatchObject({ status: 0, stdout: expect.stringContaining('2 of 2 outputs on') });
});

test('the brightness takes levels, percentages and steps', async () => {
  const { ask, ctl } = await connected([HANDHELD]);
  const wishes = ['40%', '+10%', '-28', '+0.1%', '+0', '+90%', '-200%', '0x10', 7];
  const levels = [];
  for (const value of wishes) levels.push((await ask('brightness', { value })).value);
  expect(levels).toEqual([102, 128, 100, 101, 101, 255, 0, 16, 7]);
  await expect(ask('brightness', { value: '140%' })).rejects.toThrow('from 0% to 100%');
  for (const value of [-5, 256, 1.5, 'dim'])
    await expect(ask('brightness', { value })).rejects.toThrow('from 0 to 255');
  expect((await ctl('brightness', '+50%')).stdout).toBe('135 of 255 (53%)\n');
  expect((await ctl('brightness', '-10%')).stdout).toBe('109 of 255 (43%)\n');
});

test('a mode without an output is for the monitor, as with up --mode', async () => {
  const { ask } = await connected([HANDHELD]);
  const widths = ({ outputs }) => outputs.map(({ mode }) => mode?.hactive);
  expect(widths(await ask('mode', { mode: '1280x720' }))).toEqual([480, 1280]);
  await ask('unplug', { target: 'HDMI-A-1' });
  await ask('mode', { mode: '640x480' });
  expect(widths(await ask('plug', { target: 'HDMI-A-1' }))).toEqual([480, 640]);
});

test('a change that leaves an output failed exits 1, and one that does not touch it exits 0', async () => {
  const dock = await startUp(['examples/addon/board.dts']);
  for (const more of [[], ['--json']])
    expect((await dock.ctl('plug', '/dock', '--id', '99', ...more)).status).toBe(1);
  expect((await dock.ctl('unplug', '/dock')).status).toBe(0);
  expect((await dock.ctl('plug', '/dock', '--id', '23')).status).toBe(0);

  const overlay = join(scratchFolder(), 'broken.dtso');
  writeFileSync(overlay, '/dts-v1/; /plugin/; &{/soc/spi@5000/panel@0} { compatible = "tpo,td043mtea1"; };');
  const { ctl } = await startUp([HANDHELD]);
  expect(await ctl('overlay', 'apply', overlay)).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('DPI-1  failed'),
  });
  expect((await ctl('plug', 'HDMI-A-1')).status).toBe(0);
});

test('of several that find the same stale socket, one listens and the others are told that it is in use', async () => {
  const { socket: path, stop } = await startUp([HANDHELD]);
  await stop('SIGKILL');
  const listen = () => ControlServer.listen({ path, isDefault: false }, async () => ({}));
  const attempts = await Promise.allSettled([listen(), listen(), listen()]);
  await Promise.all(attempts.map(({ value }) => value?.close()));
  expect(attempts.map(({ reason }) => reason?.code)).toEqual([undefined, 'socket-in-use', 'socket-in-use']);
});

test("a driver's own controls are listed, read and set", async () => {
  const { ctl } = await startUp(['packages/panel-td043mtea1/example.dts']);
  expect((await ctl('controls')).stdout).toMatch(/vmirror +false .*gamma +105,315/s);
  expect((await ctl('set', 'DPI-1', 'gamma', ...'0 1 2 3 4 5 6 7 8 9 10 11'.split(' '))).status).toBe(0);
  expect((await ctl('get', 'DPI-1', 'gamma', '--json')).json[0].value).toEqual([
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11,
  ]);
  expect((await ctl('get', 'DPI-1', 'gama')).stderr).toContain('Did you mean "gamma"?');
});

test('overlays come and go while the other output stays lit', async () => {
  const folder = scratchFolder();
  const write = (name, body) => (
    writeFileSync(join(folder, name), `/dts-v1/; /plugin/; ${body}`),
    join(folder, name)
  );
  const noPanel = write('no-panel.dtso', '&{/soc/spi@5000/panel@0} { status = "disabled"; };');
  const { client, ask } = await connected([HANDHELD, '--overlay', noPanel]);
  const changed = new Set();
  client.onEvent(({ output }) => changed.add(output?.id));
  expect(await ask('events')).toMatchObject({
    outputs: [{ id: 'HDMI-A-1' }],
    overlays: [{ name: 'no-panel.dtso' }],
  });
  expect(states(await ask('overlay-remove', { overlay: 'no-panel.dtso' }))).toEqual(['on', 'on']);
  await ask('overlay-apply', { file: write('base.dtso', '&{/} { extra {}; };') });
  await ask('overlay-apply', { file: write('top.dtso', '&{/extra} { more; };') });
  await expect(ask('overlay-remove', { overlay: 'base.dtso' })).rejects.toThrow('top.dtso');
  await expect(ask('overlay-apply', { file: write('bad.dtso', '&nowhere { x; };') })).rejects.toThrow(
    'nowhere',
  );
  expect((await ask('overlay-apply', { file: noPanel })).outputs).toMatchObject([
    { id: 'HDMI-A-1', state: 'on' },
  ]);
  expect(changed).not.toContain('HDMI-A-1');
});

test('a file that cannot be used exits 2', async () => {
  const folder = scratchFolder();
  const { ctl } = await startUp([HANDHELD]);
  const plugin = '/dts-v1/; /plugin/;';
  for (const [code, content] of [
    ['unreadable-file'],
    ['not-a-tree', '\0\0\0\x01\x02'],
    ['not-an-overlay', '/dts-v1/; / { };'],
    ['truncated-dtb', Buffer.from('d00dfeed', 'hex')],
    ['dts-syntax', `${plugin} &gpio {`],
    ['include-not-found', `${plugin}\n#include "absent.h"`],
    ['undefined-macro', `${plugin} &gpio { a = <B>; };`],
    ['unknown-label', `${plugin} &gpio { a = <&nowhere>; };`],
    ['overlay-target-missing', `${plugin} &{/nowhere} { a; };`],
  ]) {
    const file = join(folder, code);
    if (content) writeFileSync(file, content);
    expect(await ctl('overlay', 'apply', file, '--json')).toMatchObject({
      status: 2,
      json: [{ error: { code } }],
    });
  }
  expect((await ctl('plug', 'HDMI-A-1', '--edid', join(folder, 'absent'))).status).toBe(2);
});

test('a package that is installed while up runs can be bound', async () => {
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, 'board.dts'),
    readFileSync(join(projectRoot, HANDHELD), 'utf8').replace('ti,tpd12s015', 'acme,shifter'),
  );
  const { ask, stop } = await connected(['board.dts'], { cwd });
  await expect(ask('bind', { node: '/level-shifter' })).rejects.toMatchObject({ code: 'no-driver' });
  const folder = join(cwd, 'node_modules/acme-shifter');
  mkdirSync(folder, { recursive: true });
  const firstlightField = { api: 1, devices: [{ compatible: ['acme,shifter'], role: 'bridge' }] };
  writeFileSync(
    join(folder, 'package.json'),
    JSON.stringify({
      name: 'acme-shifter',
      version: '1.0.0',
      type: 'module',
      main: 'index.js',
      firstlight: firstlightField,
    }),
  );
  writeFileSync(join(folder, 'index.js'), 'export default class {}');
  expect(states(await ask('bind', { node: '/level-shifter' }))).toEqual(['on', 'on']);
  expect((await stop()).status).toBe(0);
});

test('malformed and oversized requests get errors, and disturb nothing', async () => {
  const { socket } = await startUp([HANDHELD]);
  const bad = [
    '{',
    '[]',
    'null',
    '{"command":"__proto__"}',
    '{"command":"off","output":7}',
    '{"command":"off","outptu":"DPI-1"}',
    '{"command":"off","version":2}',
  ];
  const raw = connect(socket);
  let received = '';
  raw.setEncoding('utf8').on('data', (text) => (received += text));
  raw.end([...bad, `{"command":"off","x":"${'x'.repeat(3_000_000)}"}`, '{"command":"status"}'].join('\n'));
  await once(raw, 'close');
  const answers = received
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(states(answers.pop().result)).toEqual(['on', 'on']);
  expect(answers.map(({ error }) => error.code)).toEqual(Array(bad.length + 1).fill('bad-request'));
});

test('any request is either taken or refused by name', () => {
  const commands = fc.constantFrom(
    'status',
    'on',
    'mode',
    'set',
    'plug',
    'overlay-apply',
    'firmware-update',
    'constructor',
  );
  const keys = fc.constantFrom(
    'output',
    'mode',
    'target',
    'control',
    'value',
    'file',
    'includeDirs',
    'id',
    'node',
    'image',
    'version',
    '__proto__',
  );
  const shaped = fc.tuple(
    commands,
    fc.dictionary(keys, fc.oneof(fc.string(), fc.jsonValue({ maxDepth: 2 })), { maxKeys: 3 }),
  );
  const line = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.json(),
    shaped.map(([command, rest]) => JSON.stringify({ command, ...rest })),
  );
  fc.assert(
    fc.property(line, (text) => {
      let outcome;
      try {
        outcome = JSON.stringify(parseRequest(text));
      } catch ({ code }) {
        return code === 'bad-request';
      }
      return outcome === JSON.stringify(JSON.parse(text)) && !Object.hasOwn(JSON.parse(text), '__proto__');
    }),
    { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 2000) },
  );
});

test('a stale socket is cleaned up; a live one and any other file are left alone', async () => {
  const first = await startUp([HANDHELD]);
  const again = () => firstlight('up', HANDHELD, '--sim', '--socket', first.socket);
  expect(await again()).toMatchObject({ status: 1, stderr: expect.stringContaining('socket-in-use') });
  await first.stop('SIGKILL');
  expect(await first.ctl('status')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not-running'),
  });
  await (await startUp([HANDHELD], { socket: first.socket })).stop();
  writeFileSync(first.socket, 'precious');
  expect(await again()).toMatchObject({ status: 2, stderr: expect.stringContaining('is no socket') });
  expect(readFileSync(first.socket, 'utf8')).toBe('precious');
});

test('switching everything on keeps the alternative that works', async () => {
  const overlay = join(scratchFolder(), 'broken.dtso');
  writeFileSync(overlay, '/dts-v1/; /plugin/; &{/panel-rear} { rotation = <45>; };');
  const { ask } = await connected(['examples/two-panels.dts', '--overlay', overlay]);
  expect(states(await ask('on'))).toEqual(['on', 'failed']);
});
