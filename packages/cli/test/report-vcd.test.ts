import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { link, openBench } from '../../../test/support/bench.js';
import { firstlight, scratchFolder } from '../../../test/support/command.js';
import { VcdTrace } from '../src/record/vcd/vcd-trace.js';
import { at, awkwardBoard, PANEL, wiredTree, writeVcd } from './report-boards.js';

/** Each wire's levels as [µs, level]. It expects a well-formed file whose time only moves forward. */
function readVcd(file) {
  const [header, body] = readFileSync(file, 'latin1').split('$enddefinitions $end\n');
  const wires = {};
  const byCode = new Map();
  for (const line of header.trimEnd().split('\n').slice(3)) {
    expect(line).toMatch(/^\$(scope module [A-Za-z_]\w*|var wire 1 \S+ [A-Za-z_]\w*|upscope) \$end$/);
    const [keyword, , , code, name] = line.split(' ');
    if (keyword !== '$var') continue;
    expect(Object.hasOwn(wires, name) || byCode.has(code)).toBe(false);
    byCode.set(code, (wires[name] = []));
  }
  let tick = -1;
  for (const line of body.trimEnd().split('\n')) {
    if (line[0] === '#') {
      if (Number(line.slice(1)) <= tick) expect.fail(`${line} follows #${tick}`);
      tick = Number(line.slice(1));
    } else if (line[0] !== '$') byCode.get(line.slice(1)).push([tick / 10, line[0]]);
  }
  return wires;
}

const levels = (wire) => wire.map(([, level]) => level).join('');
const pin = (name, value) => ({ op: 'gpio', name, index: 0, value });

it('draws pins at their physical level, unknown until they are first set', () => {
  const wires = readVcd(
    writeVcd([at(10, pin('reset', 1)), at(20, pin('enable', 1)), at(30, pin('reset', 0))]),
  );
  expect(wires).toEqual({
    chip_20_reset_n: [
      [0, 'x'],
      [10.1, '0'],
      [30.3, '1'],
    ],
    chip_20_enable: [
      [0, 'x'],
      [20.2, '1'],
    ],
  });
});

it('shows a pulse that took no time, and shortens no wait', () => {
  const burst = Array.from({ length: 20 }, () => at(0, { op: 'i2c', addr: 0x20, write: [1, 2, 3] }));
  const wait = at(0, { op: 'delay', us: 1000 });
  const wires = readVcd(
    writeVcd([at(0, pin('enable', 1)), at(0, pin('enable', 0)), ...burst, wait, at(1000, pin('enable', 1))]),
  );
  expect(levels(wires.chip_20_enable)).toBe('x101');
  expect(wires.chip_20_enable.at(-1)[0] - wires.i2c_5000_sda.at(-1)[0]).toBeGreaterThanOrEqual(1000);
});

it('keeps a transfer out of the wait before it', () => {
  const wires = readVcd(
    writeVcd([at(0, { op: 'delay', us: 1000 }), at(1050, { op: 'i2c', addr: 0x20, write: [1] })]),
  );
  expect(wires.i2c_5000_sda[1][0]).toBeGreaterThan(1000);
  expect(wires.i2c_5000_sda.at(-1)[0]).toBe(1050);
});

it('keeps a shared source on until its last output stops', () => {
  const events = [true, true, false, false].map((on, index) => at(index * 100, { op: 'video', on }));
  expect(readVcd(writeVcd(events)).chip_20_video).toEqual([
    [0, '0'],
    [0.1, '1'],
    [300.4, '0'],
  ]);
});

it('marks a failed operation, and leaves its wire as it was', () => {
  const wires = readVcd(writeVcd([at(1, pin('enable', 1)), at(9, { ...pin('enable', 0), error: true })]));
  expect([wires.chip_20_enable, wires.chip_20_error].map(levels)).toEqual(['x1', '010']);
});

it('declares wires that first move when megabytes have been written', () => {
  const traffic = Array.from({ length: 3000 }, (_, index) =>
    at(index * 1000, { op: 'i2c', addr: 0x20, write: [1, 2, 3, 4] }),
  );
  const late = Array.from({ length: 200 }, (_, index) => at(4e6, { ...pin('mode', 1), index }));
  const wires = readVcd(writeVcd([...traffic, ...late]));
  expect(wires.i2c_5000_scl.join() === readVcd(writeVcd(traffic)).i2c_5000_scl.join()).toBe(true);
  expect(wires.i2c_5000_scl).toHaveLength(1 + 3000 * (5 * 9 * 2 + 2));
  expect(levels(wires.chip_20_mode_199)).toBe('x1');
});

it('can be read while the board is quiet', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const file = join(scratchFolder(), 'trace.vcd');
  const trace = new VcdTrace(file, wiredTree());
  for (const [value, expected] of [
    [1, 'x1'],
    [0, 'x10'],
  ]) {
    trace.add(at(5, pin('enable', value)));
    vi.advanceTimersByTime(200);
    expect(levels(readVcd(file).chip_20_enable)).toBe(expected);
  }
  trace.close();
});

it('loses no clock edge, however events crowd', () => {
  const bytes = fc.array(fc.nat(255), { minLength: 1, maxLength: 300 });
  const steps = fc.array(
    fc.record({ us: fc.constantFrom(0, 1, 50, 60_000), isSpi: fc.boolean(), write: bytes }),
    { size: 'medium' },
  );
  const property = fc.property(steps, (drawn) => {
    let t = 0;
    const events = drawn.map(({ us, isSpi, write }) =>
      isSpi
        ? at((t += us), { op: 'spi', mode: 0, bits: 8, write }, PANEL)
        : at((t += us), { op: 'i2c', addr: 1, write }),
    );
    const wires = readVcd(writeVcd(events));
    const edges = (op, count) =>
      events.reduce((sum, event) => sum + (event.op === op ? count(event.write.length) : 0), 0);
    const instants = (wire = [[0]]) => new Set(wire.map(([us]) => us)).size - 1;
    expect(instants(wires.spi_7000_clk)).toBe(edges('spi', (length) => length * 16));
    expect(instants(wires.i2c_5000_scl)).toBe(edges('i2c', (length) => (length + 1) * 18 + 2));
  });
  fc.assert(property, { seed: 8, numRuns: 25 });
});

it("draws a monitor's EDID on the bus that the connector names", async () => {
  const { board, trace } = openBench(`
    / { socket { compatible = "dvi-connector"; digital; ddc-i2c-bus = <&ddc>; port { socket_in: endpoint {}; }; }; };
    ${link('soc_out', 'socket_in')}`);
  await board.up();
  expect(Object.keys(readVcd(writeVcd(trace, board.tree)))).toEqual(
    expect.arrayContaining(['i2c_6000_scl', 'i2c_6000_sda']),
  );
});

it('makes plain, distinct names of any node', async () => {
  const file = join(scratchFolder(), 'trace.VCD');
  await firstlight('up', ...awkwardBoard(), '--sim', '--once', '--trace', file);
  expect(levels(readVcd(file).script_end_enable)).toBe('x010');
  const alike = ['/a/__proto__', '/b/__proto__', '/1', '/é'].map((node) =>
    at(0, { op: 'video', on: true }, node),
  );
  expect(Object.keys(readVcd(writeVcd(alike)))).toEqual([
    'proto_video',
    'proto_2_video',
    '_1_video',
    'unnamed_video',
  ]);
});

it('draws a pulse for a DPCD access', () => {
  const wires = readVcd(writeVcd([at(10, { op: 'dpcd', address: 0x600, write: [1] })]));
  expect(levels(wires.chip_20_dpcd)).toBe('010');
});
