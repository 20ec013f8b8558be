import type { DeviceTree, DtNode } from '@firstlight/devicetree';
import { FirstlightError } from '../../contracts/diagnosis.js';
import type { OutputPlan } from '../../contracts/plan.js';
import { didYouMean } from '../../text/suggest.js';
import { checkArgument } from './arguments.js';

/** By id in any case, or by the path of its sink. */
export function findOutput<T extends { readonly plan: Pick<OutputPlan, 'id' | 'sink'> }>(
  outputs: readonly T[],
  name: string,
): T {
  const found = outputs.find(
    ({ plan }) => plan.id.toLowerCase() === name.toLowerCase() || plan.sink?.path === name,
  );
  if (found) return found;
  const ids = outputs.map(({ plan }) => plan.id);
  throw new FirstlightError('no-such-output', `the board has no output "${name}".${didYouMean(name, ids)}`, {
    remedy: ids.length > 0 ? `Its outputs are: ${ids.join(', ')}.` : 'It has no display output at all.',
  });
}

/** By path, or by label. */
export function findNode(tree: DeviceTree, name: string): DtNode {
  checkArgument('path', name);
  const node = name.startsWith('/') ? tree.find(name) : tree.byLabel(name.replace(/^&/, ''));
  if (node) return node;
  const paths = tree.nodes().map(({ path }) => path);
  throw new FirstlightError('no-such-node', `the tree has no node "${name}".${didYouMean(name, paths)}`, {
    remedy: 'Give its full path, as `firstlight inspect` prints it.',
  });
}
