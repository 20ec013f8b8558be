import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  applyOverlay,
  DeviceTree,
  DeviceTreeError,
  parseDtb,
  parseDts,
  parseOverlay,
  writeDtb,
  writeDts,
} from '../src/index.js';
import { MACROS, TREES, VALUES } from './cases.js';
import { board, dump, overlay } from './support.js';

const numRuns = Number(process.env.FUZZ_RUNS ?? 300);
const OPTIONS = { timeout: Math.max(120_000, numRuns * 50) };
const check = (...args) => fc.assert(fc.property(...args), { numRuns, seed: 20261 });

const BOARD = '/ { r = <&a>; a: a@1 { p = "x"; b: b { }; }; c: c { /omit-if-no-ref/ d: d { }; }; };';
const OVERLAY = '&a { p = <&c &n>; n: n { q = <&b>; }; }; &{/c} { m: d { }; };';

/** Gives nothing for a proper refusal. Any other exception fails the test. */
function attempt(action) {
  try {
    return action();
  } catch (error) {
    if (error instanceof DeviceTreeError) return undefined;
    throw error;
  }
}

function expectSound(tree) {
  if (tree) expect(dump(parseDtb(writeDtb(tree)))).toEqual(dump(tree));
}

function damaged(blob) {
  const byte = fc.oneof(fc.constantFrom(0, 1, 2, 3, 4, 9, 255), fc.nat(255));
  return fc.array(fc.tuple(fc.nat(blob.length - 1), byte), { minLength: 1, maxLength: 4 }).map((edits) => {
    const bytes = blob.slice();
    for (const [at, value] of edits) bytes[at] = value;
    return bytes;
  });
}

/** One of the sources, with a few stretches replaced by words of the language. */
function mutated(sources, words) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(fc.constantFrom('', ...words), fc.string({ maxLength: 2, unit: 'binary' })),
  );
  return fc.tuple(fc.constantFrom(...sources), fc.array(edit, { maxLength: 4 })).map(([source, edits]) =>
    edits.reduce((text, [place, length, word]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + word + text.slice(at + length);
    }, source),
  );
}

test('a damaged DTB is read or refused', OPTIONS, () => {
  check(damaged(writeDtb(board(`/memreserve/ 1 2; ${BOARD}`, { symbols: true }))), (bytes) =>
    expectSound(attempt(() => parseDtb(bytes))),
  );
});

test('damaged source is read or refused', OPTIONS, () => {
  const sources = [
    ...TREES.map(([source]) => source),
    ...VALUES.map(([value]) => `/ { p = ${value}; };`),
    `/plugin/; ${OVERLAY}`,
  ];
  const words =
    '{ } }; ; < > ( ) [ ] " \' \\ , = & &l l: &{/} / /* // ? : 0x phandle /bits/ /delete-node/ /delete-property/ /omit-if-no-ref/ /memreserve/';
  check(mutated(sources, words.split(' ')), fc.boolean(), (source, symbols) =>
    expectSound(attempt(() => board(source, { symbols }))),
  );
});

test('damaged macros and conditions are read or refused', OPTIONS, () => {
  const sources = MACROS.map(([definitions, value]) => `${definitions}\n/ { p = ${value}; };`);
  const words = [
    '#',
    '##',
    '(',
    ')',
    ',',
    '...',
    '__VA_ARGS__',
    'A',
    'x',
    '"',
    '/*',
    '\\\n',
    '\n',
    'defined',
    '\n#if ',
    '\n#else\n',
    '\n#endif\n',
    '\n#define ',
  ];
  check(mutated(sources, words), (source) => expectSound(attempt(() => board(source))));
});

test('a damaged overlay goes on and off, or changes nothing', OPTIONS, () => {
  const tree = board(BOARD);
  const before = dump(tree);
  check(damaged(writeDtb(overlay('o', OVERLAY).tree)), (bytes) => {
    attempt(() => applyOverlay(tree, parseOverlay(bytes)))?.remove();
    expect(dump(tree)).toEqual(before);
  });
});

test('overlays in any order leave no reference dangling, and the tree as it was', OPTIONS, () => {
  const overlays = [
    OVERLAY,
    '&n { s = <&d>; };',
    '&c { p = <&b>; };',
    '&c { p = <&m>; };',
    '&{/} { k: a@1 { r = <&k>; }; };',
    '&b { n: n { r = <&a &d>; }; };',
    '&d { r = <&n>; };',
  ].map((source, index) => overlay(`o${index}`, source));
  const targets = (node, name) => node.u32s(name).map((_, index) => node.reference(name, index));
  check(
    fc.boolean(),
    fc.array(fc.tuple(fc.boolean(), fc.nat()), { minLength: 6, maxLength: 30 }),
    (symbols, steps) => {
      const tree = board(BOARD, { symbols });
      const before = dump(tree);
      const applied = [];
      for (const [adding, choice] of steps) {
        attempt(() => {
          if (adding) applied.push(applyOverlay(tree, overlays[choice % overlays.length]));
          else applied[choice % applied.length]?.remove();
        });
        const references = tree
          .nodes()
          .flatMap((node) =>
            ['p', 'q', 'r', 's'].filter((name) => node.has(name)).flatMap((name) => targets(node, name)),
          );
        expect(references.every((target) => target?.attached)).toBe(true);
      }
      for (const each of applied.reverse()) each.remove();
      expect(dump(tree)).toEqual(before);
    },
  );
});

test('any value survives being written as source', OPTIONS, () => {
  const text = fc.array(
    fc.string({
      unit: fc.oneof(fc.constantFrom(...'"\\\n\r\t/*#1a\0'), fc.string({ unit: 'binary', maxLength: 1 })),
    }),
  );
  const value = fc.oneof(
    fc.uint8Array(),
    text.map((strings) => Buffer.from(`${strings.join('\0')}\0`)),
  );
  check(fc.stringMatching(/^[#a-z0-9,.?*+@_-]{1,3}$/), value, (name, bytes) => {
    const tree = new DeviceTree();
    tree.root.addChild(name).setProperty(name, bytes);
    expect(dump(parseDts(writeDts(tree)))).toEqual(dump(tree));
  });
});
