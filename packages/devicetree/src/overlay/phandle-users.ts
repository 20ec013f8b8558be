import { propertiesOf, type DtNode } from '../tree/node.js';
import type { Property } from '../tree/properties.js';
import type { DeviceTree } from '../tree/tree.js';
import { decodeCells, readCell } from '../tree/values.js';

// A DTB does not say which cells are phandles, so there the common bindings have to.
const ONLY_PHANDLES =
  /^(?:remote-endpoint|backlight|panel|ddc-i2c-bus|i2c-parent|interrupt-parent|memory-region|nvmem-cells|operating-points-v2|phy-handle|pinctrl-\d+|.+-supply)$/;
/** Lists in which each phandle is followed by as many cells as its node asks for. */
const SPECIFIER_LISTS = [
  [/^(?:.+-)?(?<!\bnr-)gpios?$/, '#gpio-cells'],
  [/^(?:clocks|assigned-clocks|assigned-clock-parents)$/, '#clock-cells'],
  [/^interrupts-extended$/, '#interrupt-cells'],
  [/^pwms$/, '#pwm-cells'],
  [/^resets$/, '#reset-cells'],
  [/^phys$/, '#phy-cells'],
  [/^dmas$/, '#dma-cells'],
  [/^iommus$/, '#iommu-cells'],
  [/^io-channels$/, '#io-channel-cells'],
  [/^power-domains$/, '#power-domain-cells'],
  [/^sound-dai$/, '#sound-dai-cells'],
] as const;

function phandlesIn(node: DtNode, name: string, { value, phandleOffsets }: Property): number[] {
  if (phandleOffsets) return phandleOffsets.map((offset) => readCell(value, offset));
  if (ONLY_PHANDLES.test(name)) return decodeCells(value);
  const countName = SPECIFIER_LISTS.find(([pattern]) => pattern.test(name))?.[1];
  // The "gpios" of a hog are bare numbers.
  if (countName === undefined || node.has('gpio-hog')) return [];
  const cells = decodeCells(value);
  const phandles: number[] = [];
  for (let index = 0, cell; (cell = cells[index]) !== undefined;) {
    const count = cell === 0 ? 0 : node.tree.byPhandle(cell)?.u32(countName);
    if (count === undefined) break;
    phandles.push(cell);
    index += 1 + count;
  }
  return phandles;
}

export interface PhandleUser {
  readonly node: DtNode;
  readonly property: string;
}

/** The properties that hold each of these phandles. */
export function usersOf(tree: DeviceTree, phandles: Iterable<number>): Map<number, PhandleUser[]> {
  const users = new Map([...phandles].map((phandle): [number, PhandleUser[]] => [phandle, []]));
  if (users.size === 0) return users;
  for (const node of tree.nodes()) {
    if (node.parent === tree.root && node.name.startsWith('__')) continue;
    for (const [name, property] of propertiesOf(node)) {
      for (const phandle of new Set(phandlesIn(node, name, property)))
        users.get(phandle)?.push({ node, property: name });
    }
  }
  return users;
}
