import { type EdgeLabel, Graph as Drawing, type GraphLabel, layout, type NodeLabel } from '@dagrejs/dagre';
import type { Graph, GraphNode } from './model.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Box extends Size {
  readonly x: number;
  readonly y: number;
}

export interface Layout extends Size {
  readonly boxes: ReadonlyMap<GraphNode, Box>;
}

const MARGIN = 2;
const SIDE_GAP = 18;
/** Dagre's time grows faster than the graph, and it recurses along a chain. No real board comes near. */
const MOST_NODES_FOR_DAGRE = 120;

/** The parts of a graph that no link joins. */
export function components({ nodes, links }: Graph): Graph[] {
  const leaders = new Map<GraphNode, GraphNode>();
  const leaderOf = (node: GraphNode): GraphNode => {
    let leader = node;
    for (let next = leaders.get(leader); next; next = leaders.get(leader)) leader = next;
    if (leader !== node) leaders.set(node, leader);
    return leader;
  };
  for (const { from, to } of links)
    if (leaderOf(from) !== leaderOf(to)) leaders.set(leaderOf(to), leaderOf(from));
  const parts = new Map<GraphNode, { nodes: GraphNode[]; links: Graph['links'][number][] }>();
  for (const node of nodes) {
    const part = parts.get(leaderOf(node)) ?? { nodes: [], links: [] };
    parts.set(leaderOf(node), part);
    part.nodes.push(node);
  }
  for (const link of links) parts.get(leaderOf(link.from))?.links.push(link);
  return [...parts.values()];
}

export interface Spacing {
  readonly direction: 'across' | 'down';
  readonly linkLength: number;
  readonly sizeOf: (node: GraphNode) => Size;
}

function withDagre({ nodes, links }: Graph, { direction, linkLength, sizeOf }: Spacing): Map<GraphNode, Box> {
  const drawing = new Drawing<GraphLabel, NodeLabel, EdgeLabel>();
  const rankdir = direction === 'across' ? 'LR' : 'TB';
  drawing.setGraph({ rankdir, ranksep: linkLength, nodesep: SIDE_GAP, marginx: MARGIN, marginy: MARGIN });
  // Dagre keeps nodes in plain objects, so it is given numbers and never names from the tree.
  const ids = new Map(nodes.map((node, index) => [node, `n${index}`]));
  for (const [node, id] of ids) drawing.setNode(id, { ...sizeOf(node) });
  for (const { from, to } of links) drawing.setEdge(ids.get(from) ?? '', ids.get(to) ?? '', {});
  layout(drawing);
  return new Map(
    [...ids].map(([node, id]) => {
      const { x = 0, y = 0, width, height } = drawing.node(id);
      return [node, { x: x - width / 2, y: y - height / 2, width, height }];
    }),
  );
}

/** Each node one step behind the first that feeds it, with no regard for crossings. */
function inGrid({ nodes, links }: Graph, { direction, linkLength, sizeOf }: Spacing): Map<GraphNode, Box> {
  const ranks = new Map<GraphNode, number>();
  for (const { from, to } of links) if (!ranks.has(to)) ranks.set(to, (ranks.get(from) ?? 0) + 1);
  const [along, aside] =
    direction === 'across' ? (['width', 'height'] as const) : (['height', 'width'] as const);
  const pitch = nodes.reduce((most, node) => Math.max(most, sizeOf(node)[along]), 0) + linkLength;
  const filled = new Map<number, number>();
  return new Map(
    nodes.map((node) => {
      const rank = ranks.get(node) ?? 0;
      const [main, side] = [MARGIN + rank * pitch, filled.get(rank) ?? MARGIN];
      filled.set(rank, side + sizeOf(node)[aside] + SIDE_GAP);
      return [
        node,
        { ...sizeOf(node), ...(direction === 'across' ? { x: main, y: side } : { x: side, y: main }) },
      ];
    }),
  );
}

export function layOut(graph: Graph, spacing: Spacing): Layout {
  const boxes = (graph.nodes.length > MOST_NODES_FOR_DAGRE ? inGrid : withDagre)(graph, spacing);
  const extent = (edge: (box: Box) => number): number =>
    Math.ceil([...boxes.values()].reduce((most, box) => Math.max(most, edge(box)), 0)) + MARGIN;
  return { boxes, width: extent(({ x, width }) => x + width), height: extent(({ y, height }) => y + height) };
}
