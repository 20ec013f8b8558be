import { join } from 'node:path';
import { applyOverlay, readDeviceTree, readOverlay } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { dump } from '../../packages/devicetree/test/support.js';
import { boardsFolder, readJsonLines } from '../support/corpus.js';

const boards = boardsFolder();
const compiled = (name, extension) => join(boards, 'dtb', `${name}.${extension}`);
const source = (name, extension) => join(boards, 'src', `${name}.${extension}`);

/** Where each link of the graph leads, which holds whatever the phandle numbers are. */
function links(tree) {
  return tree
    .nodes()
    .filter((node) => node.has('remote-endpoint'))
    .map((node) => `${node.path} -> ${node.reference('remote-endpoint')?.path}`);
}

describe.each(readJsonLines(join(boards, 'overlays.jsonl')))('$overlay on $base', ({ base, overlay }) => {
  test('compiles to what dtc gave', () => {
    expect(dump(readOverlay(source(overlay, 'dtso')).tree)).toEqual(
      dump(readOverlay(compiled(overlay, 'dtbo')).tree),
    );
  });

  test.each([
    ['.dtbo on .dtb', compiled(base, 'dtb'), compiled(overlay, 'dtbo')],
    ['.dtso on .dts', source(base, 'dts'), source(overlay, 'dtso')],
  ])('%s gives what fdtoverlay gave, and comes off without a trace', (_, baseFile, overlayFile) => {
    const tree = readDeviceTree(baseFile, { symbols: true });
    const original = dump(tree);
    const owners = tree.nodes().flatMap((node) => (node.has('phandle') ? [[node.u32('phandle'), node]] : []));

    const applied = applyOverlay(tree, readOverlay(overlayFile));
    // fdtoverlay puts what is new first, and we put it last.
    expect(dump(tree).sort()).toEqual(dump(readDeviceTree(compiled(overlay, 'applied'))).sort());
    expect(owners.filter(([phandle, node]) => tree.byPhandle(phandle) !== node)).toHaveLength(0);

    applied.remove();
    expect(dump(tree)).toEqual(original);
  });

  test('makes the same links on source that was read without symbols', () => {
    const tree = readDeviceTree(source(base, 'dts'));
    const original = dump(tree);
    const reference = readDeviceTree(compiled(base, 'dtb'));
    applyOverlay(reference, readOverlay(compiled(overlay, 'dtbo')));

    const applied = applyOverlay(tree, readOverlay(source(overlay, 'dtso')));
    expect(links(tree)).toEqual(links(reference));

    applied.remove();
    expect(dump(tree)).toEqual(original);
  });
});
