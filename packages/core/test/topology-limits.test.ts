import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isError } from '../src/contracts/diagnosis.js';
import { board, bridge, endpoint, feed, findings, installed, plan, ports, sink } from './topology-boards.js';
import { planBoard } from '../src/plan/plan.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index);

function chainOf(bridges: number) {
  const top = range(bridges).map((n) =>
    bridge(`b${n}`, 'dumb-vga-dac', n === 0 ? 'lcdc_out' : `b${n - 1}_out`, `b${n + 1}_in`),
  );
  return plan(
    top.join('\n') + sink(`b${bridges}`, 'vga-connector', `b${bridges - 1}_out`),
    feed('lcdc', 'b0_in'),
  );
}

/** Each joint forks into two bridges that meet again at the next. */
function diamonds(count: number) {
  const top = range(count + 1).map((n) => {
    const inputs =
      n === 0
        ? endpoint('first', 'lcdc_out')
        : endpoint(`l${n}`, `left${n - 1}_out`, 0) + endpoint(`r${n}`, `right${n - 1}_out`, 1);
    if (n === count) return `end { compatible = "vga-connector"; ${ports({ 0: inputs })} };`;
    const outputs = endpoint(`tl${n}`, `left${n}_in`, 0) + endpoint(`tr${n}`, `right${n}_in`, 1);
    return `joint${n} { compatible = "dumb-vga-dac"; ${ports({ 0: inputs, 1: outputs })} };
      ${bridge(`left${n}`, 'dumb-vga-dac', `tl${n}`, `l${n + 1}`)} ${bridge(`right${n}`, 'dumb-vga-dac', `tr${n}`, `r${n + 1}`)}`;
  });
  return plan(top.join('\n'), feed('lcdc', 'first'));
}

describe('limits', () => {
  it('plans a chain of 1024 elements, and refuses a longer one', () => {
    const [longest] = chainOf(1023).outputs;
    expect([longest.chain.length, longest.problems]).toEqual([1024, []]);
    expect(findings(chainOf(1024))).toEqual(['error chain-too-long /b1023']);
  });

  it('lists every way through a few diamonds as alternatives', () => {
    const { outputs } = diamonds(3);
    expect(outputs.map(({ alternatives }) => alternatives.length)).toEqual(Array(8).fill(7));
  });

  it('refuses a graph with 2^60 ways through it', () => {
    expect(diamonds(60)).toMatchObject({ outputs: [], problems: [{ code: 'too-many-outputs' }] });
  });

  it('plans 1024 outputs, and refuses more', () => {
    const withPanels = (count: number) =>
      plan(
        range(count)
          .map((n) => sink(`p${n}`, 'panel-dpi', `o${n}`))
          .join('\n'),
        `&lcdc { ${ports(Object.fromEntries(range(count).map((n) => [n, endpoint(`o${n}`, `p${n}_in`)])))} };`,
      );
    expect(withPanels(1024).outputs.at(-1)).toMatchObject({ id: 'DPI-1024', alternatives: [], problems: [] });
    expect(withPanels(1025).problems).toMatchObject([{ code: 'too-many-outputs' }]);
  });
});

describe('any tangle of links', () => {
  const compatibles = [
    'ti,tfp410',
    'sil,sii9022',
    'lontium,lt8713sx',
    'panel-lvds',
    'hdmi-connector',
    'ge,sunh-addon-connector',
    'other,chip',
    '__proto__',
  ];
  const device = fc.record({
    compatible: fc.constantFrom(...compatibles),
    parent: fc.constantFrom('{/}', 'i2c', 'dsi'),
    enabled: fc.nat(7).map(Boolean),
  });
  const link = fc.record({
    a: fc.nat(7),
    b: fc.nat(7),
    portA: fc.nat(2),
    portB: fc.nat(1),
    stray: fc.option(fc.nat(30), { freq: 2 }),
  });

  it('gives well-formed outputs', () => {
    let lit = 0;
    const check = (devices, links) => {
      const rest = devices.map(
        ({ compatible, parent, enabled }, n) =>
          `&${parent} { d${n}: d@${n} { compatible = "${compatible}"; reg = <${n}>; status = "${enabled ? 'okay' : 'disabled'}"; }; };`,
      );
      const owner = (n: number) => (n < devices.length ? `d${n}` : n % 2 ? 'lcdc' : 'lcdc2');
      links.forEach(({ a, b, portA, portB, stray }, n) => {
        const back = stray === null || stray >= links.length ? `a${n}` : `b${stray}`;
        rest.push(`&${owner(a)} { ${ports({ [portA]: endpoint(`a${n}`, `b${n}`, 2 * n) })} };`);
        rest.push(`&${owner(b)} { ${ports({ [portB]: endpoint(`b${n}`, back, 2 * n + 1) })} };`);
      });
      const { outputs } = planBoard(board('', rest.join('\n')).tree, installed());
      const byId = new Map(outputs.map((output) => [output.id, output]));
      expect(byId.size).toBe(outputs.length);
      for (const { id, source, chain, sink, alternatives, problems } of outputs) {
        const nodes = chain.map(({ node }) => node);
        expect(new Set(nodes).size).toBe(nodes.length);
        expect(nodes.every((node) => node.enabled)).toBe(true);
        expect([nodes.at(-1), undefined]).toContain(sink);
        for (const other of alternatives) expect(byId.get(other)?.alternatives).toContain(id);
        if (!sink || problems.some(isError)) continue;
        lit++;
        expect(source?.available && chain.every((element) => element.package)).toBe(true);
        const sharingSink = outputs.filter((other) => other.sink === sink && other.id !== id);
        for (const other of sharingSink) expect(alternatives).toContain(other.id);
      }
    };
    const property = fc.property(
      fc.array(device, { minLength: 1, maxLength: 6 }),
      fc.array(link, { maxLength: 9 }),
      check,
    );
    fc.assert(property, { seed: 8, numRuns: 300 });
    expect(lit).toBeGreaterThan(10);
  });
});
