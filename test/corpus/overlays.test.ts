import { applyOverlay, parseDtb, readDeviceTree, readOverlay, writeDtb } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { dump } from '../../packages/devicetree/test/support.js';
import { everyOverlay, hasCorpus } from '../support/corpus.js';

/** Where each link of the graph leads, which holds whatever the phandle numbers are. */
function links(tree) {
  return tree
    .nodes()
    .filter((node) => node.has('remote-endpoint'))
    .map((node) => `${node.path} -> ${node.reference('remote-endpoint')?.path}`);
}

/** The nodes whose phandle is not what it was. */
function renumbered(before, after) {
  return before
    .nodes()
    .filter((node) => node.has('phandle') && node.u32('phandle') !== after.find(node.path)?.u32('phandle'));
}

const pairs = everyOverlay().map((pair) => [pair.overlay.name, pair.base.name, pair]);

if (pairs.length === 0) test.skip('no overlay was found with a board that it is for');

describe.each(pairs)('%s on %s', (_overlay, _base, { base, overlay, applied: merged }) => {
  test('compiles to what dtc gave', () => {
    expect(dump(readOverlay(overlay.source).tree)).toEqual(dump(readOverlay(overlay.blob).tree));
  });

  test.for([
    ['.dtbo on .dtb', base.blob, overlay.blob],
    ['.dtso on .dts', base.source, overlay.source],
  ])(
    '%s gives what fdtoverlay gave, and comes off without a trace',
    ([, baseFile, overlayFile], { skip }) => {
      const tree = readDeviceTree(baseFile, { symbols: true });
      const original = dump(tree);
      const owners = tree
        .nodes()
        .flatMap((node) => (node.has('phandle') ? [[node.u32('phandle'), node]] : []));

      const applied = applyOverlay(tree, readOverlay(overlayFile));
      const [board, expected] = [readDeviceTree(base.blob), readDeviceTree(merged)];
      skip(
        !hasCorpus && renumbered(board, tree).length > 0 && renumbered(board, expected).length === 0,
        'this fdtoverlay keeps the phandle of a node that is labelled again, where 1.6 replaces it',
      );
      // fdtoverlay puts what is new first, and we put it last.
      expect(dump(tree).sort()).toEqual(dump(expected).sort());
      expect(owners.filter(([phandle, node]) => tree.byPhandle(phandle) !== node)).toHaveLength(0);

      applied.remove();
      expect(dump(tree)).toEqual(original);
    },
  );

  test('is warned of each link that breaks when the tree is written', () => {
    const tree = readDeviceTree(base.blob);
    const { warnings } = applyOverlay(tree, readOverlay(overlay.blob));
    const written = parseDtb(writeDtb(tree));
    const lost = tree
      .nodes()
      .filter(
        (node) => node.reference('remote-endpoint') && !written.find(node.path).reference('remote-endpoint'),
      );
    expect(warnings.filter(({ code }) => code === 'replaced-phandle').map(({ node }) => node)).toEqual(
      expect.arrayContaining(lost.map((node) => node.reference('remote-endpoint').path)),
    );
  });

  test('makes the same links on source that was read without symbols', () => {
    const tree = readDeviceTree(base.source);
    const original = dump(tree);
    const reference = readDeviceTree(base.blob);
    applyOverlay(reference, readOverlay(overlay.blob));

    const applied = applyOverlay(tree, readOverlay(overlay.source));
    expect(links(tree)).toEqual(links(reference));

    applied.remove();
    expect(dump(tree)).toEqual(original);
  });
});
