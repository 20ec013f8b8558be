import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  applyOverlay,
  parseDtb,
  parseDts,
  parseOverlay,
  readDeviceTree,
  writeDtb,
  writeDts,
} from '../src/index.js';
import { board, dump, folderWith, overlay, refusal } from './support.js';

const read = (content) => readDeviceTree(join(folderWith({ b: content }), 'b'));
const found = (code, words, rest = {}) =>
  expect.objectContaining({ code, message: expect.stringContaining(words), ...rest });

const BOARD = `/ {
  gpio: gpio { #gpio-cells = <2>; };
  source { out: endpoint { remote-endpoint = <&in>; }; };
  panel: panel { enable-gpios = <&gpio 2 0>; width = <3>; timing { clock = <1>; }; in: endpoint { remote-endpoint = <&out>; }; };
  spare: spare { };
};`;

function warningsOf(applied, tree = board(BOARD)) {
  return applyOverlay(tree, typeof applied === 'string' ? overlay('o.dtso', applied) : applied).warnings;
}

test('the tree has the warnings of an overlay for as long as that is on it, and a clone keeps them', () => {
  const tree = board(BOARD);
  const deleting = overlay('o.dtso', '&panel { /delete-property/ width; };');
  const [first, second] = [applyOverlay(tree, deleting), applyOverlay(tree, deleting)];
  expect(first.warnings).toHaveLength(1);
  expect(tree.warnings).toEqual([...first.warnings, ...second.warnings]);
  first.remove();
  const clone = tree.clone();
  second.remove();
  refusal(() => applyOverlay(tree, overlay('bad', '&panel { /delete-property/ width; }; &{/none} { };')));
  expect([tree.warnings, clone.warnings]).toEqual([[], second.warnings]);
});

describe('a fragment inside a board', () => {
  const FRAGMENT = 'fragment@9 { target-path = "/"; __overlay__ { new { }; }; };';

  test.each(['model = "m"; soc { };', '#address-cells = <1>; soc { };', 'soc { }; panel { };'])(
    'is left alone, with a warning: %s',
    (own) => {
      const source = `/dts-v1/; / { ${own} ${FRAGMENT} };`;
      for (const tree of [source, writeDtb(parseDts(source)), writeDts(parseDts(source))].map(read)) {
        expect(tree.warnings).toEqual([
          found('unapplied-fragment', 'nothing applies', { node: '/fragment@9', severity: 'warning' }),
        ]);
        expect(dump(tree)).toEqual(dump(parseDts(source)));
      }
    },
  );

  test.each([
    `/ { model = "m"; #address-cells = <1>; metadata { }; __overrides__ { }; ${FRAGMENT} };`,
    `/ { stray { }; ${FRAGMENT} };`,
    '/plugin/; / { model = "m"; a { }; b { }; }; &label { };',
  ])('does not make a board of the overlay %s', (source) => {
    expect(refusal(() => read(writeDtb(board(source)))).code).toBe('overlay-as-board');
  });
});

describe('a snippet without the header of an overlay', () => {
  const CHANGE = '&panel { width = <4>; };';

  test.each([
    CHANGE,
    `/dts-v1/;\n${CHANGE}`,
    `/plugin/;\n${CHANGE}`,
    `/plugin/; /dts-v1/;\n${CHANGE}`,
    `// From a forum\n#include <dt-bindings/gpio/gpio.h>\n${CHANGE}`,
    '/ { panel { width = <4>; }; };',
    '/ { fragment@0 { target = <&panel>; __overlay__ { width = <4>; }; }; };',
  ])('is applied, with a note: %j', (source) => {
    const tree = board(BOARD);
    expect(warningsOf(parseOverlay(source), tree)).toEqual([
      found('overlay-header', '/plugin/', { severity: 'note' }),
    ]);
    expect(tree.find('/panel').u32('width')).toBe(4);
  });

  test('adds to the root of the board, as it would at the end of its source', () => {
    const tree = board(BOARD);
    applyOverlay(
      tree,
      parseOverlay('/ { light: light { }; }; &panel { backlight = <&light>; }; &light { on; };'),
    );
    const light = tree.find('/panel').reference('backlight');
    expect([light.path, light.has('on')]).toEqual(['/light', true]);
  });

  test.each([
    ['light { };', '&{/}'],
    ['fragment@0 { __overlay__ { }; };', '"/ { … };"'],
  ])('is told all that %s lacks', (source, block) => {
    const { remedy } = refusal(() => parseOverlay(source));
    expect(remedy).toContain(block);
    expect(remedy).toContain('/plugin/;');
  });

  test('is pointed to --overlay when given as the board', () => {
    expect(refusal(() => read(CHANGE)).remedy).toContain('--overlay');
  });
});

describe('pasted characters', () => {
  const PLAIN = '/ { a-b = <1 (-2)>, "x // y", "z"; };';

  test.each([
    ['/\u00a0{\u00a0\u00a0a-b = <1\u202f(-2)>, "x // y", "z"; };', 'no-break space (U+00A0)'],
    ['/ {\u3000a-b = <1 (-2)>, "x // y", "z"; };', 'U+3000'],
    ['/ { a-\u200bb = <1 (-2)>, "x // y", "z"; };\ufeff', 'zero-width'],
    ['/ { a\u2013b = <1 (\u22122)>, "x // y", "z"; };', 'dash (U+2013)'],
    ['/ { a-b = <1 (-2)>, “x // y”, ”z"; };', 'quotation mark (U+201C)'],
    ['/ { a-b = <1 (-2)>, "x // y", "z”; };', 'quotation mark (U+201D)'],
    ['\u00a0#define\u00a0ONE 1\n/ { a-b = <ONE (-2)>, "x // y", "z"; };', 'U+00A0'],
  ])('are read as they look, and named: %j', (source, words) => {
    const tree = board(`\n${source}`, { file: 'b.dts' });
    expect(dump(tree)).toEqual(dump(board(PLAIN)));
    expect(tree.warnings).toEqual([found('pasted-character', words, { file: 'b.dts', line: 3 })]);
  });

  test('are read from a file in Windows-1252', () => {
    const tree = read(Buffer.from('/dts-v1/; / { a\x96b =\xa0<1 (-2)>, \x93x // y\x94, "z"; };', 'latin1'));
    expect(dump(tree)).toEqual(dump(board(PLAIN)));
  });

  test('are at home in comments, skipped branches and prose', () => {
    const tree = board('// a\u00a0b\n#if 0\n“c”\n#endif\n/ { model = "7” – d\u00a0e"; /* – */ };');
    expect([tree.root.string('model'), tree.warnings]).toEqual(['7” – d\u00a0e', []]);
  });

  test('stay in a compatible, with a warning', () => {
    const tree = board('/ {\ncompatible = "panel\u2011dpi"; };');
    expect(tree.root.compatible).toEqual(['panel\u2011dpi']);
    expect(tree.warnings).toEqual([
      found('pasted-character', '"compatible" holds a typographic dash', { line: 3 }),
    ]);
  });

  test('of an overlay reach the tree', () => {
    expect(warningsOf('&panel\u00a0{ };')).toEqual([found('pasted-character', 'U+00A0', { file: 'o.dtso' })]);
  });

  test.each([
    ['/ { a = <1>； };', 'only looks like ";" (U+FF1B)'],
    ['/ { … };', 'U+2026'],
    ['/ { st\u0430tus; };', 'U+0430'],
    ['/ { \x1b[32ma\x1b[0m; };', 'colour codes'],
    ['/ { a = &lt;1&gt;; };', 'copied as HTML'],
  ])('are named where they cannot be read: %s', (source, words) => {
    const { message, remedy } = refusal(() => board(source));
    expect(`${message} ${remedy}`).toContain(words);
  });
});

describe.each([
  ['source', (source) => overlay('o.dtso', source), () => board(BOARD)],
  [
    'compiled',
    (source) => parseOverlay(writeDtb(overlay('o', source).tree)),
    () => parseDtb(writeDtb(board(BOARD, { symbols: true }))),
  ],
])('an overlay, %s,', (_, overlayOf, boardOf) => {
  const apply = (source) => warningsOf(overlayOf(source), boardOf());

  test.each([
    ['/ { light { }; }; &panel { };', '"light" is outside every fragment', '&{/}'],
    [
      '/ { fragment@7 { target-path = "/"; _overlay_ { }; }; }; &panel { };',
      'has no __overlay__',
      'underscores',
    ],
    ['/ { f { target-path = "/"; light { }; __overlay__ { }; }; };', 'node "light" stands beside', 'Move'],
    ['/ { f { target-path = "/"; status = "okay"; __overlay__ { }; }; };', '"status" stands beside', 'Move'],
  ])('is warned of what is never applied: %s', (source, words, advice) => {
    expect(apply(source)).toEqual([
      found('outside-fragment', words, { remedy: expect.stringContaining(advice) }),
    ]);
  });

  test.each([
    ['&panel { mine: endpoint { }; };', '/panel/endpoint', '"remote-endpoint" of "/source/endpoint"'],
    ['&{/} { mine: gpio { }; };', '/gpio', '"enable-gpios" of "/panel"'],
    ['&{/} { mine: spare { }; user { vcc-supply = <&spare>; }; };', '/spare', '"vcc-supply" of "/user"'],
  ])('is warned of a label that breaks a reference: %s', (source, node, words) => {
    expect(apply(source)).toEqual([found('replaced-phandle', words, { node })]);
  });

  test.each([
    '/ { compatible = "b"; metadata { }; __overrides__ { }; f { __dormant__ { }; }; }; &panel { };',
    '&{/} { mine: spare { }; new: new { }; };',
    // Both ends are written anew. The old phandle is also a line number and a width.
    '&panel { mine: endpoint { }; }; &out { remote-endpoint = <&mine>; };',
    '&{/source} { mine: endpoint { }; }; &in { remote-endpoint = <&mine>; };',
  ])('is silent for %s', (source) => {
    expect(apply(source)).toEqual([]);
  });
});

test('source tells of a broken reference in any property', () => {
  const tree = board('/ { a: a { }; b { vendor,link = <7 &a>; }; };');
  expect(warningsOf('&{/} { mine: a { }; };', tree)).toEqual([
    found('replaced-phandle', '"vendor,link" of "/b"'),
  ]);
});

test('a label is warned of that takes its target from a later fragment', () => {
  const tree = board(BOARD, { symbols: true });
  expect(warningsOf('&{/} { mine: spare { }; }; &spare { a; };', tree)).toEqual([
    found('replaced-phandle', 'later fragment'),
  ]);
});

describe('a deletion in an overlay', () => {
  test.each([
    ['&panel { /delete-property/ width; };', '/panel', '/delete-property/ of "width"'],
    ['&panel { /delete-node/ timing; };', '/panel', '/delete-node/ of "timing"'],
    ['&panel { /delete-node/ timing; timing { new; }; };', '/panel', '"timing"'],
    ['&{/} { panel { timing { /delete-property/ clock; }; }; };', '/panel/timing', '"clock"'],
    ['/ { f { target-path = "/"; __overlay__ { /delete-node/ spare; }; }; };', '/', '"spare"'],
  ])('takes nothing from the board, and says so: %s', (source, node, words) => {
    const tree = board(BOARD);
    const before = dump(tree);
    expect(warningsOf(source, tree)).toEqual([
      found('ineffective-delete', words, { node, file: 'o.dtso', line: 3 }),
    ]);
    expect(dump(tree)).toEqual(expect.arrayContaining(before));
  });

  test.each([
    '&panel { /delete-property/ absent; /delete-node/ absent; };',
    '&panel { /delete-property/ width; width = <5>; };',
    '&{/} { own: new { width; }; }; &own { /delete-property/ width; };',
  ])('is silent where the result is as wanted: %s', (source) => {
    expect(warningsOf(source)).toEqual([]);
  });

  test("is refused by the board's label, as dtc refuses it", () => {
    expect(refusal(() => overlay('o', '/delete-node/ &panel;'))).toMatchObject({
      message: expect.stringContaining('cannot take one from the board'),
      remedy: expect.stringContaining('disabled'),
    });
  });
});
