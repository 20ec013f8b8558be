import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { firstlight, projectRoot, scratchFolder, startUp } from '../../../test/support/command.js';
import { readEvents, summary } from '../page/events.js';
import { components, layOut } from '../src/record/graph/layout.js';
import { buildGraph, isAlternative } from '../src/record/graph/model.js';
import { Recording } from '../src/record/trace/recording.js';
import { at, awkwardBoard, CHIP, wiredTree } from './report-boards.js';

const HANDHELD = 'examples/handheld.dts';
const read = (file) => readFileSync(file, 'utf8');
const rowsOf = (file) => JSON.parse(/id="data">(.*?)<\/script>/.exec(read(file))![1]).rows;

describe('--report', () => {
  it('shows the graph without running anything, and changes nothing that is printed', async () => {
    const page = join(scratchFolder(), 'page.html');
    const { status, stdout } = await firstlight('inspect', HANDHELD, '--report', page);
    expect({ status, stdout }).toEqual({ status: 0, stdout: (await firstlight('inspect', HANDHELD)).stdout });
    expect(read(page)).toContain('@firstlight/driver-tpd12s015');
    expect(read(page)).toContain('Nothing was run');
    expect(read(page)).not.toContain('<script');
  });

  it('holds the same events as the trace, and the reasons for refused modes', async () => {
    const [page, trace] = ['page.html', 'trace.jsonl'].map((name) => join(scratchFolder(), name));
    const board = ['examples/hdmi-bridge.dts', '--edid', 'examples/monitors/hdmi-4k.hex'];
    const { status } = await firstlight(
      'up',
      ...board,
      '--sim',
      '--once',
      '--report',
      page,
      '--trace',
      trace,
    );
    expect(status).toBe(0);
    const events = read(trace)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(rowsOf(page).map(([t, , phase, { op }]) => [t, phase, op])).toEqual(
      events.map(({ t, phase, op }) => [t, phase, op]),
    );
    expect(read(page)).toContain('refuses 3840x2160@60 at 594000 kHz');
  });

  it('is written when the check fails', async () => {
    const page = join(scratchFolder(), 'page.html');
    expect(
      (await firstlight('inspect', HANDHELD, '--check', '--mode', '99x99', '--report', page)).status,
    ).toBe(1);
    expect(read(page)).toContain('mode-not-offered');
  });

  it('is written once the outputs are up, and again after they are down', async () => {
    const page = join(scratchFolder(), 'page.html');
    const { stop } = await startUp([HANDHELD, '--report', page]);
    const phases = () => rowsOf(page).map(([, , phase]) => phase);
    expect(read(page)).toContain('still up');
    expect(phases()).not.toContain('disable');
    expect((await stop()).status).toBe(0);
    expect(read(page)).not.toContain('still up');
    expect(phases()).toEqual(expect.arrayContaining(['probe', 'enable', 'disable']));
  });

  it('does not keep the board from powering down when its folder has gone', async () => {
    const [folder, trace] = [scratchFolder(), join(scratchFolder(), 'trace.jsonl')];
    const { stop } = await startUp([HANDHELD, '--report', join(folder, 'page.html'), '--trace', trace]);
    rmSync(folder, { recursive: true });
    expect(await stop()).toMatchObject({ status: 1, stderr: expect.stringContaining('cannot-write') });
    expect(read(trace)).toContain('"post-disable"');
  });

  it('takes one board', async () => {
    const page = join(scratchFolder(), 'page.html');
    const result = await firstlight('inspect', HANDHELD, HANDHELD, '--report', page);
    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('one BOARD') });
    expect(existsSync(page)).toBe(false);
  });
});

describe('a file that must not be written', () => {
  it.each([
    ['--report', 'missing/page.html', 'its folder does not exist'],
    ['--report', 'folder.html', 'it is a folder'],
    ['--report', 'notes.txt/page.html', 'no folder'],
    ['--report', 'link.html', 'would overwrite the input'],
    ['--report', 'included.dtsi', 'would overwrite the input'],
    ['--report', 'notes.txt', 'which is no page'],
    ['--report', 'old.jsonl', 'both name'],
    ['--trace', 'missing/trace.vcd', 'its folder does not exist'],
    ['--trace', 'included.dtsi', 'would overwrite the input'],
    ['--trace', 'macros.h', 'would overwrite the input'],
    ['--trace', 'notes.txt', 'which is no trace'],
  ])('%s %s is refused, and nothing is touched', async (flag, name, reason) => {
    const folder = scratchFolder();
    const path = (file) => join(folder, file);
    copyFileSync(join(projectRoot, HANDHELD), path('included.dtsi'));
    writeFileSync(path('board.dts'), '#include "macros.h"\n#include "included.dtsi"\n');
    writeFileSync(path('macros.h'), '#define UNUSED 1\n');
    for (const file of ['notes.txt', 'old.jsonl', 'old.html']) writeFileSync(path(file), 'precious');
    mkdirSync(path('folder.html'));
    symlinkSync(path('board.dts'), path('link.html'));
    const contents = () =>
      readdirSync(folder).map((file) => [file, file === 'folder.html' || read(path(file))]);
    const before = contents();
    const other = flag === '--report' ? ['--trace', path('old.jsonl')] : ['--report', path('old.html')];
    const result = await firstlight('up', path('board.dts'), '--sim', '--once', flag, path(name), ...other);
    expect(result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(reason) });
    expect(contents()).toEqual(before);
  });

  it('is not an earlier trace, whatever its name', async () => {
    const trace = join(scratchFolder(), 'run.log');
    for (const board of [HANDHELD, 'examples/lvds-kiosk.dts'])
      expect((await firstlight('up', board, '--sim', '--once', '--trace', trace)).status).toBe(0);
    expect(read(trace)).toContain('bridge@2c');
    expect(read(trace)).not.toContain('level-shifter');
  });
});

describe('--dot', () => {
  it('draws a hub once, with a link to each socket', async () => {
    const { status, stdout } = await firstlight('inspect', 'examples/dp-hub.dts', '--dot');
    expect(status).toBe(0);
    expect(stdout.match(/lontium,lt8713sx/g)).toHaveLength(1);
    expect(stdout.match(/n\d -> n\d/g)).toEqual(['n0 -> n1', 'n1 -> n2', 'n1 -> n3', 'n1 -> n4']);
  });

  it('has the formats after a check', async () => {
    const { stdout } = await firstlight('inspect', 'examples/hdmi-bridge.dts', '--dot', '--check');
    expect(stdout).toContain('n0 -> n1 [label="RGB888_1X24');
  });

  it('keeps text from the tree inside its strings', async () => {
    const { stdout } = await firstlight('inspect', awkwardBoard()[0], '--dot');
    expect(stdout).toContain('alert(1)');
    expect(stdout.replace(/"(?:[^"\\\n]|\\.)*"/g, '')).not.toMatch(/["<]|alert|proto/);
    expect(stdout).toMatch(/^[\n -~]*$/);
  });

  it('does not go with --json', async () => {
    expect((await firstlight('inspect', HANDHELD, '--dot', '--json')).json[0].error.code).toBe('bad-usage');
  });
});

describe('the graph', () => {
  const output = (id, [source, ...nodes], more = {}) => ({
    id,
    source,
    chain: nodes.map((node) => ({ node, compatible: 'a,b', package: null, installed: false })),
    alternatives: [],
    problems: [],
    ...more,
  });
  const graphOf = (...outputs) => buildGraph({ outputs, problems: [] }, wiredTree());
  const spacing = { direction: 'across', linkLength: 50, sizeOf: () => ({ width: 100, height: 40 }) };

  it('puts a problem on the node that holds it, or else at the end of its output', () => {
    const shared = { code: 'endpoint-dangling', node: '/hub/ports/port@1/endpoint' };
    const { nodes } = graphOf(
      output('A', ['/soc', '/hub', '/a'], { problems: [shared, { code: 'bus-disabled', node: '/hub-bus' }] }),
      output('B', ['/soc', '/hub', '/b'], { problems: [shared] }),
    );
    expect(nodes.map(({ path, problems }) => [path, ...problems.map(({ code }) => code)])).toEqual([
      ['/soc'],
      ['/hub', 'endpoint-dangling'],
      ['/a', 'bus-disabled'],
      ['/b'],
    ]);
  });

  it('marks as alternatives only the links after the fork', () => {
    const { links } = graphOf(
      output('A', ['/soc', '/mux', '/a'], { alternatives: ['B'] }),
      output('B', ['/soc', '/mux', '/b'], { alternatives: ['A'] }),
    );
    expect(links.map(isAlternative)).toEqual([false, true, true]);
  });

  it('falls into the parts that no link joins', () => {
    const graph = graphOf(output('A', ['/1', '/a']), output('B', ['/2', '/b']), output('C', ['/3', '/a']));
    expect(components(graph).map(({ nodes }) => nodes.map(({ path }) => path))).toEqual([
      ['/1', '/a', '/3'],
      ['/2', '/b'],
    ]);
  });

  it.each([3, 500])('has %i branches in their order, none on another', (count) => {
    const graph = graphOf(
      ...Array.from({ length: count }, (_, index) => output(`${index}`, ['/soc', `/${index}`])),
    );
    const [source, ...sinks] = layOut(graph, spacing).boxes.values();
    expect(sinks).toHaveLength(count);
    expect(
      sinks.every(({ x, y }, index) => x >= source.x + 150 && y >= (sinks[index - 1]?.y ?? -40) + 40),
    ).toBe(true);
  });

  it('leads a link around the node that it passes', () => {
    const graph = graphOf(output('A', ['/soc', '/bridge', '/sink']), output('B', ['/soc', '/sink']));
    const { boxes, detours } = layOut(graph, spacing);
    expect([...detours.keys()]).toEqual([graph.links[2]]);
    expect(Math.abs(detours.get(graph.links[2]).y - (boxes.get(graph.nodes[1]).y + 20))).toBeGreaterThan(20);
  });
});

describe('the recording', () => {
  const record = (count, operation) => {
    const recording = new Recording(wiredTree());
    for (let t = 0; t < count; t++) recording.add(at(t, operation));
    return JSON.parse(recording.toJson());
  };

  it('keeps the start and the end of a long run, and counts the rest', () => {
    const { rows, gap } = record(300_000, { op: 'delay', us: 1 });
    expect(gap).toEqual({ beforeRow: 25_000, count: 175_000 });
    expect([0, 24_999, 25_000, -1].map((index) => rows.at(index)[0])).toEqual([0, 24_999, 200_000, 299_999]);
  });

  it('is bounded by size where transfers are long', () => {
    const { rows, gap } = record(2000, { op: 'i2c', addr: 0x20, write: Array(4096).fill(255) });
    expect(JSON.stringify(rows).length).toBeLessThan(21_000_000);
    expect(rows.length + gap.count).toBe(2000);
  });

  it('says what each event acted on, also once its node is removed', () => {
    const tree = wiredTree();
    const recording = new Recording(tree);
    const reset = { op: 'gpio', name: 'reset', index: 0, value: 1 };
    recording.add(at(0, reset));
    recording.add(at(1, { op: 'supply', name: 'vcc', on: true }));
    recording.add(at(2, { op: 'i2c', addr: 0x20, write: [0] }));
    recording.add(at(3, { op: 'i2c', addr: 0x50, write: [0], bus: '/soc/i2c@6000' }));
    tree.find(CHIP)!.remove();
    recording.add(at(4, reset));
    expect(JSON.parse(recording.toJson()).channels.map(({ wiring }) => wiring)).toEqual([
      'line 1 of /soc/gpio@3000, active low',
      '/soc/i2c@5000/pmic@70/regulators/ldo1, which the kernel keeps',
      '/soc/i2c@5000',
      '/soc/i2c@6000',
    ]);
  });

  it('marks a violation at the event that caused it', () => {
    const violations = [];
    const recording = new Recording(wiredTree(), () => violations);
    recording.add(at(1, { op: 'video', on: true }));
    violations.push({ node: CHIP, message: 'too soon' });
    recording.add(at(2, { op: 'i2c', addr: 0x20, write: [0] }));
    recording.add(at(3, { op: 'video', on: false }));
    expect(JSON.parse(recording.toJson()).violations).toEqual([{ t: 2, node: CHIP, message: 'too soon' }]);
  });
});

it('words a DPCD access, and the beginning of a frame of pixels', () => {
  const recording = new Recording(wiredTree());
  recording.add(at(1, { op: 'dpcd', address: 0x600, write: [1] }));
  recording.add(at(2, { op: 'dpcd', address: 0x2200, read: [0x14, 0x0a] }));
  recording.add(at(3, { op: 'spi', mode: 0, bits: 8, write: new Array(2000).fill(0xf8) }));
  expect(readEvents(JSON.parse(recording.toJson())).map(summary)).toEqual([
    '0x00600 write 01',
    '0x02200 read 14 0a',
    `write ${'f8 '.repeat(64)}and 1936 more`,
  ]);
});
