import * as untypedDagre from '@dagrejs/dagre';
import type { Graph, GraphLink, GraphNode } from './model.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export type Box = Point & Size;

interface Placement {
  readonly boxes: ReadonlyMap<GraphNode, Box>;
  /** For a link that passes a column of nodes: a point in the lane that is kept free for it. */
  readonly detours: ReadonlyMap<GraphLink, Point>;
}

export type Layout = Placement & Size;

interface Drawing {
  setGraph(options: object): void;
  setNode(id: string, size: Size): void;
  setEdge(from: string, to: string, options: object): void;
  /** After the layout, with its centre. */
  node(id: string): Box;
  edge(from: string, to: string): { readonly points: readonly Point[] };
}

// Dagre's own declarations do not resolve by Node's rules.
const dagre = untypedDagre as unknown as {
  Graph: new () => Drawing;
  layout(drawing: Drawing, options: object): void;
};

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
  const parts = new Map<GraphNode, { nodes: GraphNode[]; links: GraphLink[] }>();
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

function withDagre({ nodes, links }: Graph, { direction, linkLength, sizeOf }: Spacing): Placement {
  const drawing = new dagre.Graph();
  const rankdir = direction === 'across' ? 'LR' : 'TB';
  drawing.setGraph({ rankdir, ranksep: linkLength, nodesep: SIDE_GAP, marginx: MARGIN, marginy: MARGIN });
  // Dagre keeps nodes in plain objects, so it is given numbers and never names from the tree.
  const ids = new Map(nodes.map((node, index) => [node, `n${index}`]));
  for (const [node, id] of ids) drawing.setNode(id, { ...sizeOf(node) });
  for (const { from, to } of links) drawing.setEdge(ids.get(from) ?? '', ids.get(to) ?? '', {});
  // Dagre's first order follows the ports. Only where chains join can it have crossings that are worth removing.
  const isTree = new Set(links.map(({ to }) => to)).size === links.length;
  dagre.layout(drawing, { disableOptimalOrderHeuristic: isTree });
  const boxes = new Map(
    [...ids].map(([node, id]) => {
      const { x, y, width, height } = drawing.node(id);
      return [node, { x: x - width / 2, y: y - height / 2, width, height }];
    }),
  );
  const detours = links.flatMap((link): [GraphLink, Point][] => {
    // A link between neighbours has only its ends and its middle.
    const [, , beside, beyond] = drawing.edge(ids.get(link.from) ?? '', ids.get(link.to) ?? '').points;
    return beside && beyond ? [[link, beside]] : [];
  });
  return { boxes, detours: new Map(detours) };
}

/** Each node one step behind the first that feeds it, with no regard for crossings. */
function inGrid({ nodes, links }: Graph, { direction, linkLength, sizeOf }: Spacing): Placement {
  const ranks = new Map<GraphNode, number>();
  for (const { from, to } of links) if (!ranks.has(to)) ranks.set(to, (ranks.get(from) ?? 0) + 1);
  const [along, aside] =
    direction === 'across' ? (['width', 'height'] as const) : (['height', 'width'] as const);
  const pitch = nodes.reduce((most, node) => Math.max(most, sizeOf(node)[along]), 0) + linkLength;
  const filled = new Map<number, number>();
  const boxes = new Map(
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
  return { boxes, detours: new Map() };
}

export function layOut(graph: Graph, spacing: Spacing): Layout {
  const { boxes, detours } = (graph.nodes.length > MOST_NODES_FOR_DAGRE ? inGrid : withDagre)(graph, spacing);
  const corners = [
    ...[...boxes.values()].map(({ x, y, width, height }) => ({ x: x + width, y: y + height })),
    ...detours.values(),
  ];
  const extent = (axis: keyof Point): number =>
    Math.ceil(corners.reduce((most, corner) => Math.max(most, corner[axis]), 0)) + MARGIN;
  return { boxes, detours, width: extent('x'), height: extent('y') };
}
