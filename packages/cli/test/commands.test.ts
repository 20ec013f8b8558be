import { copyFileSync, existsSync, linkSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readDeviceTree } from '@firstlight/devicetree';
import { describe, expect, test, vi } from 'vitest';
import { firstlight, projectRoot, scratchFolder, startUp } from '../../../test/support/command.js';
import { COMMANDS } from '../src/commands/table.js';
import { Terminal } from '../src/shell/terminal.js';
import { red } from '../src/shell/style.js';
import { installLines } from '../src/text/board.js';

const HANDHELD = 'examples/handheld.dts';

function editedHandheld(...replacements) {
  const file = join(scratchFolder(), 'my bóard.dts');
  const source = readFileSync(join(projectRoot, HANDHELD), 'utf8');
  writeFileSync(
    file,
    replacements.reduce((text, [from, to]) => text.replace(from, to), source),
  );
  return file;
}

const states = ({ outputs }) => Object.fromEntries(outputs.map(({ id, state }) => [id, state]));

describe('usage', () => {
  test.each([...COMMANDS.keys()])('%s has help with its options and an example', async (name) => {
    const { status, stdout } = await firstlight(name, '--help');
    expect(status).toBe(0);
    expect(stdout).toMatch(
      new RegExp(`^Usage: firstlight ${name} .*--json.*Examples:\\n  firstlight ${name}`, 's'),
    );
  });

  test.each([
    [['inspcet'], 'Did you mean inspect?'],
    [['up', '--onec'], 'Did you mean --once?'],
    [['up', HANDHELD, '--sim', '--mode'], '--mode needs a value'],
    [['up', HANDHELD, '--sim', '--trace', '--once'], '--trace needs a value'],
    [['up', HANDHELD, '--sim', '--mode', 'big'], '"big" is not a mode'],
    [['up', HANDHELD, '--sim', '--output', 'HDMI-1'], 'Its outputs are: DPI-1, HDMI-A-1'],
    [['up', HANDHELD, '--realtime'], 'go with --sim'],
    [['up', HANDHELD, HANDHELD], 'unexpected argument'],
    [['up', HANDHELD, '--sim', '--trace', 'no/such/folder/t.jsonl'], 'its folder does not exist'],
    [['edid'], 'no FILE is given'],
    [['dt', HANDHELD, '-o', 'board.bin'], '.dtb or .dts'],
    [[], 'Commands:'],
  ])('%j exits 2 and says why', async (args, text) => {
    expect(await firstlight(...args)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(text),
    });
  });
});

describe('inspect', () => {
  test('describes each output', async () => {
    const { status, json } = await firstlight('inspect', HANDHELD, '--json');
    expect(status).toBe(0);
    expect(json).toMatchObject([
      {
        version: 1,
        file: HANDHELD,
        model: 'Example handheld',
        install: null,
        outputs: [
          { id: 'DPI-1', type: 'DPI', ready: true },
          {
            id: 'HDMI-A-1',
            type: 'HDMI-A',
            source: '/soc/hdmi@2000',
            sink: '/hdmi-socket',
            ready: true,
            problems: [],
            chain: [
              {
                node: '/level-shifter',
                compatible: 'ti,tpd12s015',
                package: '@firstlight/driver-tpd12s015',
                installed: true,
              },
              {
                node: '/hdmi-socket',
                compatible: 'hdmi-connector',
                package: '@firstlight/driver-display-connector',
                installed: true,
              },
            ],
          },
        ],
      },
    ]);
  });

  test('goes on past a file that it cannot read', async () => {
    const { status, json } = await firstlight('inspect', '--json', 'missing.dtb', 'README.md', HANDHELD);
    expect(status).toBe(2);
    expect(json).toMatchObject([
      { version: 1, file: 'missing.dtb', error: { code: expect.any(String), message: expect.any(String) } },
      { file: 'README.md', error: {} },
      { file: HANDHELD, outputs: [{}, {}] },
    ]);
  });

  test('exits 0 for a board with a problem, and 1 with --check', async () => {
    const file = editedHandheld(['tpo,td028ttec1', 'tpo,td028tec1']);
    expect(await firstlight('inspect', file)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Did you mean "tpo,td028ttec1"?'),
    });
    expect((await firstlight('inspect', file, '--check')).status).toBe(1);
  });

  test('--check finds a missing property, with file and line', async () => {
    const file = editedHandheld(['tpo,td028ttec1";', 'tpo,td043mtea1"; rest-gpios = <&gpio 9 0>;']);
    const line =
      readFileSync(file, 'utf8')
        .split('\n')
        .findIndex((text) => text.includes('rest-gpios')) + 1;
    const { status, json } = await firstlight('inspect', file, '--check', '--json');
    expect(status).toBe(1);
    expect(json[0].outputs[0].problems[0]).toMatchObject({
      code: 'missing-property',
      node: '/soc/spi@5000/panel@0',
      file,
      line,
      seen: 'rest-gpios',
    });
  });

  test('--check tries every alternative', async () => {
    const { status, json } = await firstlight('inspect', 'examples/two-panels.dts', '--check', '--json');
    expect([status, json[0].outputs.map(({ mode }) => mode.hactive)]).toEqual([0, [480, 800]]);
  });
});

describe('up --sim --once', () => {
  const up = (file, ...args) => firstlight('up', file, '--sim', '--once', ...args);

  test('lights the example, and traces it from probe to remove', async () => {
    const file = join(scratchFolder(), 'trace.jsonl');
    const { status, json, stderr } = await up(HANDHELD, '--json', '--trace', file);
    expect([status, stderr]).toEqual([0, '']);
    expect(json).toMatchObject([
      {
        violations: [],
        outputs: [
          {
            state: 'on',
            mode: { clockKHz: 22_153, hsync: 'low', interlaced: false },
            busFlags: expect.arrayContaining(['de-high']),
          },
          { state: 'on', mode: { hactive: 1920 } },
        ],
      },
    ]);
    const events = readFileSync(file, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(events.map(({ t }) => t)).toEqual(events.map(({ t }) => t).sort((a, b) => a - b));
    expect(events).toContainEqual({
      t: expect.any(Number),
      node: '/level-shifter',
      phase: 'attach',
      op: 'gpio',
      name: '',
      index: 1,
      value: 1,
    });
    expect(events.at(-1).phase).toBe('remove');
    // Three waits of 1 ms, the regulator's 5 ms and the backlight's 10 ms.
    expect(json[0].upUs).toBeGreaterThan(18_000);
  });

  test('draws each chain for people, without colour on a pipe', async () => {
    const { stdout } = await up(HANDHELD);
    expect(stdout).toMatch(
      /HDMI-A-1 {2}on {2}1920x1080@60.*\/soc\/hdmi@2000.*\/level-shifter.*\/hdmi-socket.*148\.500 MHz/s,
    );
    expect(stdout).not.toContain('\x1b');
  });

  test('takes --output, --mode and --edid', async () => {
    const { json } = await up(
      HANDHELD,
      '--json',
      '--output',
      'hdmi-a-1',
      '--edid',
      'examples/monitors/hdmi-4k.hex',
      '--mode',
      '1280x720@60',
    );
    expect(json[0].outputs).toMatchObject([{ id: 'HDMI-A-1', state: 'on', mode: { hactive: 1280 } }]);
  });

  test('gives --mode to the monitor and not to the panel beside it', async () => {
    const { status, json } = await up(HANDHELD, '--json', '--mode', '4000x3000');
    expect([status, states(json[0])]).toEqual([1, { 'DPI-1': 'on', 'HDMI-A-1': 'failed' }]);
    expect(json[0].outputs[1].problems[0].message).toContain('nearest mode that passes is 1920x1080@60');
  });

  test('lights what it can when a driver is missing', async () => {
    const { status, json } = await up(editedHandheld(['ti,tpd12s015', 'acme,mystery']), '--json');
    expect([status, states(json[0])]).toEqual([1, { 'DPI-1': 'on', 'HDMI-A-1': 'incomplete' }]);
  });

  test('exits 1 when a model sees a violation', async () => {
    const file = editedHandheld(['spi-max-frequency', 'spi-lsb-first; spi-max-frequency']);
    const { status, json } = await up(file, '--json');
    expect([status, json[0].violations[0].code]).toEqual([1, 'wrong-spi-mode']);
  });

  test('never writes its trace over its input', async () => {
    const file = editedHandheld();
    const before = readFileSync(file);
    expect((await up(file, '--trace', file)).status).toBe(2);
    expect(readFileSync(file)).toEqual(before);
  });

  test('names the file that it cannot read', async () => {
    expect(await up('missing.dts', '--json')).toMatchObject({
      status: 2,
      json: [{ version: 1, file: 'missing.dts', error: {} }],
    });
  });
});

describe('what would happen on hardware', () => {
  const routes = ({ json }) => json[0].outputs.map(({ hardware }) => hardware.route);

  test.each([['inspect'], ['inspect', '--check'], ['up', '--sim', '--once']])(
    'is told by %s %s, in text, JSON and the report',
    async (...command) => {
      const report = join(scratchFolder(), 'report.html');
      const args = [...command, 'examples/edp-to-dsi.dts'];
      const [{ outputs }] = (await firstlight(...args, '--json', '--report', report)).json;
      expect(outputs[0].hardware).toEqual({ route: 'link', text: expect.stringContaining('--link') });
      expect((await firstlight(...args)).stdout).toContain(`  on hardware: ${outputs[0].hardware.text}\n`);
      expect(readFileSync(report, 'utf8')).toMatch(/On hardware<\/dt><dd>[^<]*--link/);
    },
  );

  test('changes with a hand-over, also in ctl status', async () => {
    const booted = join(scratchFolder(), 'booted.dtb');
    await firstlight('handover', HANDHELD, '-o', booted);
    expect(routes(await firstlight('inspect', HANDHELD, '--check', '--json'))).toEqual([
      'stand-in',
      'stand-in',
    ]);
    expect(routes(await firstlight('inspect', booted, '--json'))).toEqual(['handed-over', 'handed-over']);
    expect(routes(await (await startUp([booted])).ctl('status', '--json'))).toEqual([
      'handed-over',
      'handed-over',
    ]);
  });
});

test('the install line comes with tarballs for the packages that are on no registry', () => {
  expect(installLines('npm install @firstlight/panel-simple acme-panel').slice(2)).toEqual([
    expect.stringContaining('on no registry yet'),
    '  npm install REPO/dist/firstlight-panel-simple-[0-9]*.tgz acme-panel',
  ]);
  expect(installLines('npm install acme-panel')).toHaveLength(2);
});

describe('dt', () => {
  test('writes a blob and source that light the same outputs', async () => {
    const [blob, source] = ['a.dtb', 'b.dts'].map((name) => join(scratchFolder(), name));
    await firstlight('dt', HANDHELD, '-@', '-o', blob);
    await firstlight('dt', blob, '-o', source);
    expect(readDeviceTree(source).find('/__symbols__').string('backlight')).toBe('/backlight');
    expect(states((await firstlight('up', source, '--sim', '--once', '--json')).json[0])).toEqual({
      'DPI-1': 'on',
      'HDMI-A-1': 'on',
    });
  });

  test('applies overlays, also at a node', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'a.dtso'), '/dts-v1/; /plugin/; &backlight { by-label; };');
    writeFileSync(
      join(folder, 'b@.dtso'),
      '/dts-v1/; /plugin/; / { fragment@0 { target-path = ""; __overlay__ { here; }; }; };',
    );
    const out = join(folder, 'out.dtb');
    await firstlight(
      'dt',
      HANDHELD,
      '--overlay',
      join(folder, 'a.dtso'),
      '--overlay',
      `${folder}/b@.dtso@/soc/gpio@3000`,
      '-o',
      out,
    );
    const tree = readDeviceTree(out);
    expect([tree.find('/backlight').has('by-label'), tree.find('/soc/gpio@3000').has('here')]).toEqual([
      true,
      true,
    ]);
  });

  test('passes on what an overlay does not do as it says, as every command that reads one does', async () => {
    const folder = scratchFolder();
    const overlay = join(folder, 'deleting.dtso');
    writeFileSync(overlay, '/dts-v1/; /plugin/; &backlight { /delete-property/ pwms; harmless; };');
    const args = [HANDHELD, '--overlay', overlay];
    const warned = { status: 0, stderr: expect.stringContaining('[ineffective-delete]') };
    expect(await firstlight('dt', ...args)).toMatchObject(warned);
    const { ctl } = await startUp([HANDHELD]);
    expect(await ctl('overlay', 'apply', overlay)).toMatchObject(warned);
    expect((await ctl('plug', 'HDMI-A-1')).stderr).toBe('');
    for (const command of [['dt', '-o', join(folder, 'out.dtb')], ['inspect'], ['up', '--sim', '--once']]) {
      const [{ problems }] = (await firstlight(...command, ...args, '--json')).json;
      expect(problems).toMatchObject([{ code: 'ineffective-delete', severity: 'warning' }]);
    }
  });

  test('never overwrites its input, and writes nothing for a bad one', async () => {
    const [input, alias, out] = ['in.dts', 'alias.dts', 'out.dtb'].map((name) => join(scratchFolder(), name));
    copyFileSync(join(projectRoot, HANDHELD), input);
    linkSync(input, alias);
    expect(await firstlight('dt', input, '-o', alias)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('would overwrite'),
    });
    expect(await firstlight('dt', editedHandheld(['model =', 'model']), '-o', out)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/bóard.dts:\d+/),
    });
    expect(existsSync(out)).toBe(false);
  });

  test.each([
    ['dt', 'base.dts'],
    ['dt', 'blob.dtb'],
    ['dt', 'of-overlay.dts'],
    ['handover', 'blob.dtb'],
  ])('%s does not overwrite %s, which its input includes', async (command, name) => {
    const folder = scratchFolder();
    const path = (file) => join(folder, file);
    copyFileSync(join(projectRoot, HANDHELD), path('base.dts'));
    writeFileSync(path('blob.dtb'), 'precious');
    writeFileSync(path('of-overlay.dts'), '#define UNUSED 1\n');
    writeFileSync(path('board.dts'), '#include "base.dts"\n/ { blob = /incbin/("blob.dtb"); };');
    writeFileSync(path('extra.dtso'), '#include "of-overlay.dts"\n/dts-v1/; /plugin/; &{/} { extra; };');
    const before = readFileSync(path(name));
    expect(
      await firstlight(command, path('board.dts'), '--overlay', path('extra.dtso'), '-o', path(name)),
    ).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('would overwrite the input'),
    });
    expect(readFileSync(path(name))).toEqual(before);
  });
});

test('edid decodes each file', async () => {
  const { status, json } = await firstlight(
    'edid',
    '--json',
    'examples/monitors/dvi-1280x1024.hex',
    HANDHELD,
  );
  expect(status).toBe(2);
  expect(json).toMatchObject([
    { version: 1, hdmi: false, preferred: { hactive: 1280, vactive: 1024 }, problems: [] },
    { file: HANDHELD, error: { code: 'bad-edid' } },
  ]);
});

test('drivers lists each package with its folder', async () => {
  const [{ drivers }] = (await firstlight('drivers', '--json')).json;
  expect(drivers).toContainEqual(
    expect.objectContaining({
      name: '@firstlight/driver-tfp410',
      compatibles: ['ti,tfp410'],
      directory: expect.stringContaining('driver-tfp410'),
    }),
  );
});

describe('text from a tree stays text', () => {
  test.each([{ args: [] }, { args: ['--json'] }])('on the terminal, with $args', async ({ args }) => {
    const file = editedHandheld(['Example handheld', String.raw`a\x1b[2J\xc2\x9b\r\nb`]);
    const { stdout } = await firstlight('inspect', file, ...args);
    expect(stdout).toMatch(/a\\u001b\[2J\\u009b\\(r|u000d)\\(n|u000a)b/);
  });

  test('inside a colour', () => {
    let written = '';
    vi.stubEnv('NO_COLOR', '');
    vi.stubEnv('TERM', 'xterm');
    new Terminal(() => ({ isTTY: true, write: (text) => (written += text) })).print(red('\x1b[0m\u202e'));
    vi.unstubAllEnvs();
    expect(written).toBe('\x1b[31m\\u001b[0m\\u202e\x1b[39m\n');
  });
});

test.each(['__proto__', 'constructor'])('a node may be called %s', async (name) => {
  const { json } = await firstlight(
    'up',
    editedHandheld(['hdmi-socket {', `${name} {`]),
    '--sim',
    '--once',
    '--json',
  );
  expect(json[0].outputs[1]).toMatchObject({ sink: `/${name}`, state: 'on' });
});
