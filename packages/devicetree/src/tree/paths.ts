import type { DtNode } from './node.js';

/** Follows `/path`, `label` or `label/path` in either form of the tree. */
export function follow<Node extends { child(name: string): Node | undefined }>(
  target: string,
  root: Node,
  byLabel: (label: string) => Node | undefined,
): Node | undefined {
  if (!target.includes('/')) return byLabel(target);
  const [label = '', ...names] = target.split('/');
  let node = label === '' ? root : byLabel(label);
  for (const name of names) if (name !== '') node = node?.child(name);
  return node;
}

/** The node at a path below `start`. As in a boot loader, a name may leave out its unit address. */
export function descend(start: DtNode, path: string): DtNode | undefined {
  let node: DtNode | undefined = start;
  for (const name of path.split('/')) {
    if (!node || name === '') continue;
    const prefix = `${name}@`;
    node = node.child(name) ?? node.children.find((child) => child.name.startsWith(prefix));
  }
  return node;
}
