import { describe, expect, test } from 'vitest';
import { DeviceTree, endpointOf, endpointsOf, parseDtb, writeDtb } from '../src/index.js';
import { board, dump, hex, refusal } from './support.js';

const SOURCE = `/ {
  bus {
    status = "disabled";
    chip: chip@2d { compatible = "acme,new", "acme,old"; reg = <0x2d 7>; supply = <0 &rail>; flag; short = [01 02]; };
  };
  rail: rail { status = "ok"; };
};`;

describe.each([
  ['source', () => board(SOURCE, { symbols: true })],
  ['a blob', () => parseDtb(writeDtb(board(SOURCE, { symbols: true })))],
])('a tree read from %s', (_, read) => {
  test('gives its properties in every form', () => {
    const chip = read().byLabel('chip');
    expect(chip.path).toBe('/bus/chip@2d');
    expect(chip.compatible).toEqual(['acme,new', 'acme,old']);
    expect(chip.string('compatible')).toBe('acme,new');
    expect([chip.u32('reg'), chip.u32s('reg')]).toEqual([0x2d, [0x2d, 7]]);
    expect([chip.has('flag'), chip.u32('flag'), chip.strings('flag')]).toEqual([true, undefined, []]);
    expect([chip.u32('short'), chip.bytes('short')]).toEqual([undefined, new Uint8Array([1, 2])]);
    expect([chip.has('none'), chip.u32s('none'), chip.strings('none')]).toEqual([false, undefined, []]);
    expect([0, 1, 2].map((index) => chip.reference('supply', index)?.path)).toEqual([
      undefined,
      '/rail',
      undefined,
    ]);
  });

  test('tells a disabled node from one below it', () => {
    const states = read()
      .nodes()
      .slice(1, 4)
      .map((node) => [node.enabled, node.available]);
    expect(states).toEqual([
      [false, false],
      [true, false],
      [true, true],
    ]);
  });

  test('cannot be changed through the bytes it gives out', () => {
    const chip = read().byLabel('chip');
    chip.bytes('reg').fill(0);
    expect(chip.u32('reg')).toBe(0x2d);
  });

  test('lets a removed node keep its path and properties', () => {
    const tree = read();
    const chip = tree.byLabel('chip');
    const phandle = chip.ensurePhandle();
    tree.find('/bus').remove();
    expect([chip.attached, chip.path, chip.u32('reg')]).toEqual([false, '/bus/chip@2d', 0x2d]);
    expect([tree.find(chip.path), tree.byPhandle(phandle), tree.byLabel('chip')]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('is independent of its clone', () => {
    const tree = read();
    const before = dump(tree);
    const clone = tree.clone();
    expect(dump(clone)).toEqual(before);
    expect(clone.byLabel('chip').reference('supply', 1)).toBe(clone.find('/rail'));
    clone.byLabel('chip').setProperty('reg', [1]);
    clone.find('/rail').remove();
    expect(dump(tree)).toEqual(before);
  });
});

describe('editing', () => {
  test.each([
    [true, ''],
    ['é', 'c3a900'],
    [['a', ''], '610000'],
    [[1, -1], '00000001ffffffff'],
    [[], ''],
    [Buffer.from([9]), '09'],
  ])('encodes %j', (value, expected) => {
    const { root } = new DeviceTree();
    root.setProperty('p', value);
    expect(hex(root.bytes('p'))).toBe(expected);
  });

  test.each([
    ['a fraction', (root) => root.setProperty('p', [1.5])],
    ['a number above 32 bits', (root) => root.setProperty('p', [2 ** 32])],
    ['a NUL in a string', (root) => root.setProperty('p', 'a\0b')],
    ['a slash in a name', (root) => root.addChild('a/b')],
    ['a second child of one name', (root) => root.addChild('a')],
    ["another node's phandle", (root) => root.setProperty('phandle', [1])],
    ['removing the root', (root) => root.remove()],
  ])('refuses %s', (_, edit) => {
    const tree = board('/ { a { phandle = <1>; }; };');
    const before = dump(tree);
    expect(refusal(() => edit(tree.root)).code).toBe('bad-tree-edit');
    expect(dump(tree)).toEqual(before);
  });

  test('gives out unused phandles', () => {
    const tree = board('/ { a { linux,phandle = <7>; }; b { }; };');
    expect(['/a', '/b', '/b'].map((path) => tree.find(path).ensurePhandle())).toEqual([7, 8, 8]);
    expect(tree.byPhandle(8).path).toBe('/b');
    expect(board('/ { a { phandle = <0xfffffffe>; }; };').root.ensurePhandle()).toBe(1);
  });

  test('leaves a list of children alone once it is given out', () => {
    const { root } = board('/ { a { }; b { }; };');
    const children = root.children;
    root.addChild('c');
    root.child('a').remove();
    expect(children.map(({ name }) => name)).toEqual(['a', 'b']);
    expect(root.children.map(({ name }) => name)).toEqual(['b', 'c']);
  });

  test('handles 100,000 children of one node', () => {
    const tree = new DeviceTree();
    for (let index = 0; index < 100_000; index++) tree.root.addChild(`n@${index}`).ensurePhandle();
    const copy = parseDtb(writeDtb(tree));
    expect(copy.byPhandle(100_000)).toBe(copy.find('/n@99999'));
    for (const child of copy.root.children) child.remove();
    expect(copy.nodes()).toHaveLength(1);
  });
});

describe('the graph', () => {
  const tree = board(`/ {
    single { port { a: endpoint { remote-endpoint = <&b>; }; }; };
    grouped { ports {
      port@2 { reg = <2>; endpoint@1 { reg = <1>; }; b: endpoint@0 { reg = <0>; remote-endpoint = <&a>; }; };
      port@a { endpoint { remote-endpoint = <99>; }; };
      port@0 { reg = <0>; fixed-link { }; link { remote-endpoint = <&a>; }; };
    }; inner { port { endpoint { }; }; }; };
    bare { endpoint { remote-endpoint = <&a>; }; };
    funnel { in-ports { port { endpoint { }; }; }; out-ports { port@1 { reg = <1>; endpoint { }; }; }; };
  };`);
  const numbers = (path) => endpointsOf(tree.find(path)).map(({ port, index }) => `${port}.${index}`);

  test('lists endpoints by port and index', () => {
    expect(numbers('/single')).toEqual(['0.0']);
    expect(numbers('/grouped')).toEqual(['0.0', '2.0', '2.1', '10.0']);
    expect(numbers('/funnel')).toEqual(['0.0', '1.0']);
    expect(numbers('/')).toEqual([]);
    expect(numbers('/grouped/ports')).toEqual([]);
  });

  test('follows a link to its device', () => {
    const remote = endpointOf(endpointsOf(tree.find('/single'))[0].remote);
    expect([remote.device.path, remote.portNode.name, remote.port]).toEqual(['/grouped', 'port@2', 2]);
    expect(endpointOf(tree.find('/grouped/ports/port@a/endpoint')).remote).toBeUndefined();
  });

  test('takes the device as the port of a bare endpoint', () => {
    const [{ portNode, device, port }] = endpointsOf(tree.find('/bare'));
    expect([portNode.path, device.path, port]).toEqual(['/bare', '/bare', 0]);
  });

  test('knows that other nodes are no endpoints', () => {
    for (const path of ['/', '/single', '/single/port']) expect(endpointOf(tree.find(path))).toBeUndefined();
  });
});
