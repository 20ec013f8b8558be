import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  at,
  AWKWARD_COMPATIBLE,
  awkwardBoard,
  PANEL,
  SHOWN_MODEL,
  SHOWN_NAME,
  wiredTree,
  writeVcd,
} from '../../packages/cli/test/report-boards.js';
import { firstlight, projectRoot, scratchFolder } from '../support/command.js';

const examples = readdirSync(join(projectRoot, 'examples')).filter((name) => name.endsWith('.dts'));

const run = (program, args, input) =>
  execFileSync(program, args, { encoding: 'utf8', input, maxBuffer: 1 << 26 });
const hex = (word) => word.toString(16).toUpperCase().padStart(2, '0');

function decode(file, decoder, annotations) {
  const lines = run('sigrok-cli', ['-i', file, '-P', decoder, '-A', annotations]).split('\n');
  return lines
    .map((line) => line.replace(/^\S+ /, ''))
    .filter((line) => !['', 'Read', 'Write'].includes(line));
}

const decodeI2c = (file, bus, more = '') =>
  decode(
    file,
    `i2c:scl=${bus}_scl:sda=${bus}_sda`,
    `i2c=address-read:address-write:data-read:data-write${more}`,
  );

function decodeSpi(file, cs, bus, { mode, bits = 8, line = 'mosi', more = '' }) {
  const pins = `cs=${cs}:clk=${bus}_clk:mosi=${bus}_mosi:miso=${bus}_miso`;
  const words = decode(
    file,
    `spi:${pins}:cpol=${mode >> 1}:cpha=${mode & 1}:wordsize=${bits}${more}`,
    `spi=${line}-data`,
  );
  return words.map((word) => parseInt(word, 16));
}

async function tracesOf(example) {
  const [vcd, jsonl] = ['trace.vcd', 'trace.jsonl'].map((name) => join(scratchFolder(), name));
  for (const file of [vcd, jsonl])
    await firstlight('up', `examples/${example}`, '--sim', '--once', '--trace', file);
  const lines = readFileSync(jsonl, 'utf8').trim().split('\n');
  return { vcd, events: lines.map((line) => JSON.parse(line)) };
}

describe('sigrok', () => {
  it.each(['hdmi-bridge.dts', 'dsi-panel.dts'])('reads back the I2C bytes of %s', async (example) => {
    const { vcd, events } = await tracesOf(example);
    const half = (way, addr, bytes) =>
      bytes ? [`Address ${way}: ${hex(addr)}`, ...bytes.map((byte) => `Data ${way}: ${hex(byte)}`)] : [];
    const expected = events
      .filter(({ op }) => op === 'i2c')
      .flatMap((event) => [...(event.before ?? []), event])
      .flatMap(({ addr, write, read }) => [...half('write', addr, write), ...half('read', addr, read)]);
    expect(expected.length).toBeGreaterThan(100);
    expect(decodeI2c(vcd, 'i2c_5000')).toEqual(expected);
  });

  it('sees repeated starts, and who did not acknowledge', () => {
    const vcd = writeVcd([
      at(0, { op: 'i2c', before: [{ addr: 0x30, write: [1] }], addr: 0x50, read: [0xa5, 0x5a] }),
      at(0, { op: 'i2c', addr: 0x21, write: [7], nak: true }),
    ]);
    expect(decodeI2c(vcd, 'i2c_5000', ':start:repeat-start:stop:ack:nack').join(', ')).toBe(
      'Start, Address write: 30, ACK, Data write: 01, ACK, ' +
        'Start repeat, Address read: 50, ACK, Data read: A5, ACK, Data read: 5A, NACK, Stop, ' +
        'Start, Address write: 21, NACK, Stop',
    );
  });

  it("reads back the 9-bit words of the handheld's panel", async () => {
    const { vcd, events } = await tracesOf('handheld.dts');
    const transfers = events.filter(({ op }) => op === 'spi');
    expect(transfers.length).toBeGreaterThan(30);
    expect(decodeSpi(vcd, 'panel_0_cs_n', 'spi_5000', transfers[0])).toEqual(
      transfers.flatMap(({ write }) => write),
    );
  });

  const parts = [
    { bits: 8, write: [0x81, 0x3a] },
    { bits: 8, read: [0xc5] },
  ];

  it.each([0, 1, 2, 3])('reads SPI mode %i, beside a device in the opposite mode', (mode) => {
    const other = at(
      0,
      { op: 'spi', mode: 3 - mode, bits: 32, write: [0xdeadbeef] },
      '/soc/spi@7000/other@1',
    );
    const vcd = writeVcd([other, at(0, { op: 'spi', mode, parts }, PANEL), other]);
    expect(decodeSpi(vcd, 'panel_0_cs_n', 'spi_7000', { mode })).toEqual([0x81, 0x3a, 0]);
    expect(decodeSpi(vcd, 'panel_0_cs_n', 'spi_7000', { mode, line: 'miso' })).toEqual([0, 0, 0xc5]);
    expect(decodeSpi(vcd, 'other_1_cs_n', 'spi_7000', other)).toEqual([0xdeadbeef, 0xdeadbeef]);
  });

  it('reads SPI as the tree has it wired', () => {
    const vcd = writeVcd(
      [at(100, { op: 'spi', mode: 0, parts }, PANEL)],
      wiredTree('spi-cs-high; spi-lsb-first; spi-3wire;'),
    );
    const more = ':cs_polarity=active-high:bitorder=lsb-first';
    expect(decodeSpi(vcd, 'panel_0_cs', 'spi_7000', { mode: 0, more })).toEqual([0x81, 0x3a, 0xc5]);
  });
});

it.each(examples)('sigrok and GTKWave find every wire of %s', async (example) => {
  const { vcd } = await tracesOf(example);
  const namesIn = (text) => [...text.matchAll(/\$var wire 1 \S+ (\S+)/g)].map(([, name]) => name);
  const names = namesIn(readFileSync(vcd, 'utf8'));
  expect(names.length).toBeGreaterThan(1);
  expect(
    [...run('sigrok-cli', ['-i', vcd, '--show']).matchAll(/^- (\S+): logic/gm)].map(([, name]) => name),
  ).toEqual(names);
  run('vcd2fst', [vcd, `${vcd}.fst`]);
  expect(namesIn(run('fst2vcd', [`${vcd}.fst`]))).toEqual(names);
});

it('Graphviz shows text from the tree as it is', async () => {
  const { stdout } = await firstlight('inspect', ...awkwardBoard(), '--check', '--dot');
  const graph = JSON.parse(run('dot', ['-Tjson'], stdout));
  const texts = [graph, ...graph.objects].flatMap((each) => each._ldraw_.flatMap(({ text }) => text ?? []));
  expect(graph.objects).toHaveLength(6);
  expect(texts).toEqual(expect.arrayContaining([SHOWN_MODEL, `/${SHOWN_NAME}`, AWKWARD_COMPATIBLE]));
});
