import { describe, expect, test } from 'vitest';
import { applyOverlay, DeviceTree, parseDtb, parseOverlay, writeDtb, writeDts } from '../src/index.js';
import { board, dump, overlay, refusal } from './support.js';

const BOARD = `/ {
  aliases { i2c0 = "/i2c@100"; };
  bus: i2c@100 { status = "disabled"; speed = <1>; };
  rail: rail { };
  user { supply = <&rail>; };
  spare: spare { };
  pins { /omit-if-no-ref/ lcd_pins: lcd { group = <3>; }; };
  left { slot { }; };
  right { slot { }; };
};`;
const onConnector = (name, body) =>
  overlay(name, `/ { fragment@0 { target-path = ""; __overlay__ { ${body} }; }; };`);
const chip = overlay(
  'chip.dtso',
  '&bus { status = "okay"; chip: chip@2d { supply = <&spare>; self = <&chip>; }; };',
);

describe.each([
  ['with symbols', () => parseDtb(writeDtb(board(BOARD, { symbols: true })))],
  ['from source without symbols', () => board(BOARD)],
  ['cloned', () => board(BOARD).clone()],
])('on a tree %s', (_, read) => {
  test('an overlay goes on in place and comes off without a trace', () => {
    const tree = read();
    const [before, bus] = [dump(tree), tree.byLabel('bus')];
    const applied = applyOverlay(tree, chip);
    const node = bus.child('chip@2d');
    expect([bus.enabled, node.reference('supply').path]).toEqual([true, '/spare']);
    expect(node.reference('self')).toBe(node);
    expect(tree.byLabel('chip')).toBe(node);
    expect(node.locationOf('supply')).toEqual({ file: 'chip.dtso', line: 3 });

    applied.remove();
    applied.remove();
    expect(dump(tree)).toEqual(before);
    expect([node.attached, node.path, node.has('supply')]).toEqual([false, '/i2c@100/chip@2d', true]);
  });

  test.each([
    ['&missing { };', 'unknown-label'],
    ['&{/missing} { };', 'overlay-target-missing'],
    ['/ { f { target = <999>; __overlay__ { }; }; };', 'overlay-target-missing'],
    ['/ { f { target-path = ""; __overlay__ { }; }; };', 'overlay-needs-target'],
    ['/ { f { __overlay__ { }; }; };', 'bad-overlay'],
    ['/ { __fixups__ { rail = "/fragment@0:target:4"; }; };', 'bad-overlay'],
    ['/ { __local_fixups__ { nowhere { p = <0>; }; }; };', 'bad-overlay'],
  ])('nothing stays of an overlay that ends in %s', (ending, code) => {
    const tree = read();
    const before = dump(tree);
    const bad = overlay('bad', `&bus { speed = <&spare &lcd_pins>; l: n { }; }; ${ending}`);
    expect(refusal(() => applyOverlay(tree, bad))).toMatchObject({
      code,
      message: expect.stringContaining('"bad"'),
    });
    expect(dump(tree)).toEqual(before);
  });

  test.each([
    ['adds to its node', '&chip { more; };'],
    ['only opens its node', '&bus { chip@2d { }; };'],
    ['refers to its node', '&rail { chip = <&chip>; };'],
    ['changes its property', '&bus { status = "reserved"; };'],
  ])('an overlay stays while another %s', (_, source) => {
    const tree = read();
    const before = dump(tree);
    const [lower, upper] = [chip, overlay('upper.dtso', source)].map((each) => applyOverlay(tree, each));
    const stacked = dump(tree);
    expect(refusal(() => lower.remove())).toMatchObject({
      code: 'overlay-in-use',
      message: expect.stringMatching(/"chip\.dtso".*"upper\.dtso"/),
    });
    expect(dump(tree)).toEqual(stacked);
    upper.remove();
    lower.remove();
    expect(dump(tree)).toEqual(before);
  });

  test.each(['012', '021', '102', '120', '201', '210'])(
    'independent overlays come off in the order %s',
    (order) => {
      const tree = read();
      const before = dump(tree);
      // All three enable the bus, define one label and refer to the same nodes; two give a node a new phandle.
      const applied = new Map(
        ['0', '1', '2'].map((id) => {
          const source = `&bus { status = "okay"; same: n${id} { uses = <&rail &spare &lcd_pins>; }; };
          ${id === '1' ? '' : '&{/} { again: rail { }; };'}`;
          return [id, applyOverlay(tree, overlay(id, source))];
        }),
      );
      for (const id of order) {
        expect(tree.byLabel('bus').enabled).toBe(true);
        expect(tree.byLabel('same').name).toBe(`n${[...applied.keys()].at(-1)}`);
        expect(tree.find('/user').reference('supply').path).toBe('/rail');
        for (const node of tree.byLabel('bus').children) {
          expect([0, 1, 2].map((index) => node.reference('uses', index)?.path)).toEqual([
            '/rail',
            '/spare',
            '/pins/lcd',
          ]);
        }
        applied.get(id).remove();
        applied.delete(id);
      }
      expect(dump(tree)).toEqual(before);
    },
  );

  test('one overlay serves several connectors, each with its own labels', () => {
    const tree = read();
    const before = dump(tree);
    const base = onConnector('base', 'id = <&cell>; slot { cell: eeprom { }; };');
    const model = onConnector('model', 'panel { id = <&cell>; };');
    const connectors = [tree.find('/left'), tree.find('/right')];
    const applied = [base, model].flatMap((each) =>
      connectors.map((target) => applyOverlay(tree, each, { target })),
    );
    for (const connector of connectors) {
      expect(connector.reference('id').path).toBe(`${connector.path}/slot/eeprom`);
      expect(connector.child('panel').reference('id')).toBe(connector.reference('id'));
    }
    for (const index of [2, 0, 3, 1]) applied[index].remove();
    expect(dump(tree)).toEqual(before);
  });
});

test('finds targets by alias, by a path without unit address, and below a connector', () => {
  const tree = board(BOARD);
  const at = (path, name) => overlay('o', `/ { f { target-path = "${path}"; __overlay__ { ${name}; }; }; };`);
  applyOverlay(tree, at('i2c0', 'a'));
  applyOverlay(tree, at('/i2c', 'b'));
  applyOverlay(tree, at('/slot', 'c'), { target: tree.find('/left') });
  expect(tree.find('/i2c@100').propertyNames).toEqual(['status', 'speed', 'a', 'b']);
  expect(tree.find('/left/slot').propertyNames).toEqual(['c']);
  expect(refusal(() => applyOverlay(tree, at('', 'd'), { target: board(BOARD).root })).code).toBe(
    'overlay-target-missing',
  );
});

test('merges a name without unit address as fdtoverlay does, except on a connector', () => {
  const [plain, connected] = [board(BOARD), board(BOARD)];
  applyOverlay(plain, overlay('o', '&{/} { l: i2c { }; };'));
  applyOverlay(connected, onConnector('o', 'l: i2c { };'), { target: connected.root });
  expect([plain, connected].map((tree) => tree.byLabel('l').path)).toEqual(['/i2c@100', '/i2c']);
});

test('compiles the tables that dtc does', () => {
  expect(dump(chip.tree)).toEqual(
    dump(
      board(`/ {
        fragment@0 { target = <0xffffffff>; __overlay__ { status = "okay";
          chip@2d { supply = <0xffffffff>; self = <1>; phandle = <1>; }; }; };
        __symbols__ { chip = "/fragment@0/__overlay__/chip@2d"; };
        __fixups__ { bus = "/fragment@0:target:0"; spare = "/fragment@0/__overlay__/chip@2d:supply:0"; };
        __local_fixups__ { fragment@0 { __overlay__ { chip@2d { self = <0>; }; }; }; };
      };`),
    ),
  );
});

test.each([writeDtb, writeDts])('an overlay built node by node survives %o', (write) => {
  const built = new DeviceTree();
  const fragment = built.root.addChild('fragment@0');
  fragment.setProperty('target-path', '/left');
  const content = fragment.addChild('__overlay__');
  content.setProperty('link', [7, content.addChild('new').ensurePhandle()]);
  built.root
    .addChild('__local_fixups__')
    .addChild('fragment@0')
    .addChild('__overlay__')
    .setProperty('link', [4]);

  const read = parseOverlay(write(built));
  expect(dump(read.tree)).toEqual(dump(built));
  const tree = board(BOARD);
  applyOverlay(tree, read);
  expect(tree.find('/left').u32s('link')).toEqual([7, 2]);
  expect(tree.byPhandle(2).path).toBe('/left/new');
});

test('10,000 cycles use up no phandles and leave the tree as it was', () => {
  const tree = board(BOARD);
  const before = dump(tree);
  const phandles = new Set();
  for (let cycle = 0; cycle < 10_000; cycle++) {
    const applied = applyOverlay(tree, chip);
    phandles.add(tree.byLabel('chip').u32('phandle'));
    applied.remove();
  }
  expect(phandles.size).toBe(1);
  expect(dump(tree)).toEqual(before);
});
