import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  applyOverlay,
  DeviceTree,
  DeviceTreeError,
  parseDtb,
  raspberryPiPlatform,
  readOverlayFor,
  writeDtb,
} from '../src/index.js';
import { board, dump, folderWith, hex, overlay, refusal } from './support.js';

const boardOf = (compatible) =>
  board(
    `/ { compatible = "${compatible}"; aliases { };
      chosen: chosen { bootargs = "quiet"; };
      spi: spi@1000 { status = "disabled"; slow; dev: dev@0 { }; };
      gpio: gpio { };
      user { backlight = <&dev>; };
      __overrides__ { spi = <&spi>, "status"; fast = <&spi>, "slow!"; };
    };`,
    { symbols: true },
  );
const pi = () => boardOf('brcm,bcm2711');
const other = () => boardOf('acme,board');

const withParameter = (declaration, ...parameters) => ({
  ...overlay(
    'lcd.dtbo',
    `/ { fragment@0 { target = <&spi>; __overlay__ { n: lcd@1 { reg = <1>; v = <1 2>; }; }; };
      fragment@1 { target = <&gpio>; __dormant__ { woken; }; };
      __overrides__ { p = ${declaration}; }; };`,
  ),
  parameters,
});

describe('a parameter', () => {
  test.each([
    ['"v"', 'p=a\\0é\\x41', '6100c3a94100'],
    ['"v"', 'p', hex(Buffer.from('true\0'))],
    ['"v.1"', 'p=0x1ff', '00ff000100000002'],
    ['"v;6"', 'p=010', '0000000100000008'],
    ['"v:12"', 'p=-1', '000000010000000200000000ffffffff'],
    ['"v#0"', 'p=up', '0000000000000002'],
    ['"v?"', 'p', ''],
    ['"v!"', 'p=on', undefined],
    ['"v["', 'p=de:ad BE', 'deadbe'],
    ['"v:0=7"', 'p=off', '0000000700000002'],
    ['"v:0=", <9>', 'p', '0000000900000002'],
    ['"v=", "x"', 'p', '7800'],
    [`"v{a='1,2',b}"`, 'p=a', '312c3200'],
    ['"v:0{=3,a=4}"', 'p=a', '0000000400000002'],
    ['"v:0{=3,a=4}"', 'p=z', '0000000300000002'],
    ['"v:0{a=4,,b=5}"', 'p=6', '0000000600000002'],
    ['"v:0{a=", <4>, "b=", <5>, "}"', 'p=b', '0000000500000002'],
  ])('%s with %s gives %s, on any board', (declaration, parameter, expected) => {
    for (const tree of [pi(), other()]) {
      applyOverlay(tree, withParameter(`<&n>, ${declaration}`, parameter));
      const value = tree.find('/spi@1000/lcd@1').bytes('v');
      expect(value && hex(value)).toBe(expected);
    }
  });

  test.each([
    ['<&n>, "v:0"', 'q=1', 'unknown-parameter', 'It has: p.'],
    ['<&n>, "v:0"', 'p=090', 'bad-parameter', 'octal'],
    ['<&n>, "v"', 'p=a\\', 'bad-parameter', 'escapes'],
    ['<&n>, "v["', 'p=a:b', 'bad-parameter', 'pairs'],
    ['<&n>, "name"', 'p=a/b', 'bad-parameter', 'name of a node'],
    ['<&n>, "v{a,b=1,}"', 'p=c', 'bad-parameter', 'one of: a, b'],
    ['<&n>, "v{a"', 'p=a', 'bad-overlay', 'end of a table'],
    ['<0>, "+7"', 'p', 'bad-overlay', 'fragment 7'],
    ['<&n>, "v:999999999"', 'p', 'tree-limit', '1,048,576'],
  ])('%s with %s is refused, and those before it leave no trace', (declaration, parameter, code, words) => {
    const tree = pi();
    const diagnosis = refusal(() => applyOverlay(tree, withParameter(declaration, 'spi', 'fast', parameter)));
    expect(diagnosis.code).toBe(code);
    expect(`${diagnosis.message} ${diagnosis.remedy}`).toContain(words);
    expect(dump(tree)).toEqual(dump(pi()));
  });

  test.each([
    ['+1', 'p=off', true],
    ['=1', 'p=word', true],
    ['=1', 'p=0', false],
    ['!1', 'p=0', true],
    ['+1-1', 'p', false],
  ])('%s with %s wakes the fragment: %s', (switches, parameter, isWoken) => {
    const tree = pi();
    applyOverlay(tree, withParameter(`<0>, "${switches}"`, parameter));
    expect(tree.find('/gpio').has('woken')).toBe(isWoken);
  });

  test('moves a node to another address and another parent', () => {
    const tree = pi();
    const source = `/ { f: fragment@0 { target = <&spi>; __overlay__ { n: lcd@1 { reg = <1>; }; }; };
      __overrides__ { cs = <&n>, "reg:0"; move = <&f>, "target:0=", <&gpio>; }; };`;
    applyOverlay(tree, { ...overlay('a', source), parameters: ['cs=26', 'move'] });
    expect(tree.find('/gpio/lcd@1a').u32('reg')).toBe(26);
  });

  test("of the board changes the board until the overlay comes off, in the properties' order", () => {
    const tree = pi();
    const applied = applyOverlay(tree, {
      name: 'dtparam',
      tree: new DeviceTree(),
      parameters: ['spi=on', 'fast'],
    });
    expect([tree.byLabel('spi').enabled, tree.byLabel('spi').has('slow')]).toEqual([true, false]);
    applied.remove();
    expect(dump(tree)).toEqual(dump(pi()));
  });

  test('that fails can be forgiven', () => {
    const [tree, failed] = [pi(), []];
    applyOverlay(tree, withParameter('<&n>, "v:0"', 'q', 'p=x', 'p=5'), {
      onBadParameter: ({ code }, parameter) => failed.push(`${parameter} ${code}`),
    });
    expect(failed).toEqual(['q unknown-parameter', 'p=x bad-parameter']);
    expect(tree.find('/spi@1000/lcd@1').u32('v')).toBe(5);
  });

  test('of any bytes is applied and taken off, or refused', { timeout: 600_000 }, () => {
    const words = ['\0', '\0\0\0\0', '\0\0\0\x01', 'v', 'reg', 'name', 'bootargs', ':0', '#3', '+1', '!0'];
    const text = fc.string({ unit: fc.constantFrom(...words, ...`?![{}=,'\\0x1\xff`), maxLength: 8 });
    const sample = withParameter('<&n>, "v"');
    const original = dump(pi());
    const property = fc.property(fc.boolean(), text, text, (isOnPi, declaration, value) => {
      const tree = isOnPi ? pi() : other();
      const copy = sample.tree.clone();
      copy.find('/__overrides__').setProperty('p', Buffer.from(`\0\0\0\x01v${declaration}\0`, 'latin1'));
      try {
        const applied = applyOverlay(tree, { name: 'a', tree: copy, parameters: [`p=${value}`] });
        expect(dump(parseDtb(writeDtb(tree)))).toEqual(dump(tree));
        applied.remove();
      } catch (error) {
        if (!(error instanceof DeviceTreeError)) throw error;
      }
      expect(dump(tree).slice(2)).toEqual(original.slice(2));
    });
    fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 200), seed: 2711 });
  });
});

describe("Raspberry Pi's loader", () => {
  const codes = (tree) => tree.warnings.map(({ code }) => code);
  function onBoth(source) {
    return [pi(), other()].map((tree) => (applyOverlay(tree, overlay('a', source)), tree));
  }

  test.each([
    ['brcm,bcm2837', 'bcm2835'],
    ['brcm,bcm2712', 'bcm2712'],
    ['brcm,bcm28155', undefined],
  ])('takes %s for %s', (compatible, platform) => {
    expect(raspberryPiPlatform(boardOf(compatible))).toBe(platform);
  });

  test('merges a fragment into a node that a later one adds', () => {
    const source =
      '/ { fragment@0 { target = <&n>; __overlay__ { a; }; }; fragment@1 { target = <&spi>; __overlay__ { n: n { }; }; }; };';
    const tree = pi();
    applyOverlay(tree, overlay('a', source));
    expect(tree.find('/spi@1000/n').has('a')).toBe(true);
    expect(refusal(() => applyOverlay(other(), overlay('a', source))).code).toBe('overlay-target-missing');
  });

  test('refuses a fragment that is its own target', () => {
    const source = '/ { fragment@0 { target = <&n>; __overlay__ { n: n { }; }; }; };';
    expect(refusal(() => applyOverlay(pi(), overlay('a', source))).code).toBe('bad-overlay');
  });

  test('keeps labels private, unless they are exported', () => {
    const [onPi, elsewhere] = onBoth('&spi { a: a { }; b: b { }; }; / { __exports__ { b; }; };');
    expect([onPi.byLabel('a'), onPi.byLabel('b').path]).toEqual([undefined, '/spi@1000/b']);
    expect(elsewhere.byLabel('a').path).toBe('/spi@1000/a');
    expect(refusal(() => applyOverlay(onPi, overlay('b', '&a { x; };'))).remedy).toContain('__exports__');
    applyOverlay(onPi, overlay('b', '&a { x; };'), { seesPrivateLabels: true });
    applyOverlay(onPi, overlay('add-on', '&a { y; };'), { target: onPi.byLabel('gpio') });
    expect(onPi.find('/spi@1000/a').propertyNames).toEqual(['phandle', 'x', 'y']);
    expect(codes(onPi)).toEqual(['private-label']);
  });

  test('appends to bootargs, and rewrites aliases', () => {
    const trees = onBoth(
      '&spi { n { }; }; &chosen { bootargs = "a=1"; }; &{/aliases} { n = "/fragment@0/__overlay__/n"; };',
    );
    expect(trees.map((tree) => tree.find('/chosen').string('bootargs'))).toEqual(['quiet a=1', 'a=1']);
    expect(trees[0].find('/aliases').string('n')).toBe('/spi@1000/n');
  });

  test('drops a label on __overlay__, and that is what is warned of', () => {
    const source = (flag) =>
      `/ { fragment@0 { target = <&dev>; l: __overlay__ { ${flag} n { r = <&l>; }; }; }; };`;
    const [onPi, elsewhere] = onBoth(source(''));
    expect(onPi.byLabel('dev').u32('phandle')).toBe(pi().byLabel('dev').u32('phandle'));
    expect([codes(onPi), codes(elsewhere)]).toEqual([['dropped-label'], ['replaced-phandle']]);
    expect(codes(onBoth(source('dtoverlay,preserve-phandle;'))[0])).toEqual(['replaced-phandle']);
  });

  test('skips a fragment of another name, with a warning', () => {
    const trees = onBoth('/ { part { target = <&spi>; __overlay__ { a; }; }; };');
    expect(trees.map((tree) => tree.byLabel('spi').has('a'))).toEqual([false, true]);
    expect(trees.map(codes)).toEqual([['outside-fragment'], []]);
  });
});

test('the overlay map picks the file for the model', () => {
  const map = `/ { lcd { bcm2835; bcm2711 = "lcd-4,p=3"; }; old { renamed = "lcd-4"; };
    gone { deprecated = "use lcd"; }; five { bcm2712; }; };`;
  const folder = folderWith({
    'overlay_map.dtb': writeDtb(board(map)),
    'lcd-4.dtbo': writeDtb(withParameter('<&n>, "v:0"').tree),
  });
  const read = (name, tree = pi()) =>
    readOverlayFor(tree, join(folder, `${name}.dtbo`), { parameters: ['p=4'] });
  expect(read('lcd').parameters).toEqual(['p=3', 'p=4']);
  expect(applyOverlay(pi(), read('old')).warnings).toMatchObject([{ code: 'overlay-renamed' }]);
  expect(refusal(() => read('gone'))).toMatchObject({
    code: 'overlay-withdrawn',
    remedy: expect.stringContaining('use lcd'),
  });
  expect(refusal(() => read('five')).code).toBe('overlay-not-for-model');
  expect(refusal(() => read('lcd', other())).code).toBe('unreadable-file');
});
