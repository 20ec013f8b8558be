import type { ProblemJson } from '../../json/board.js';
import { type Box, components, layOut, type Spacing } from '../graph/layout.js';
import { type Graph, type GraphNode, verdictOf } from '../graph/model.js';
import { nodeName } from '../../json/page-data.js';
import { arrow, lengthOf } from './links.js';
import { type Content, fit, h, type Markup } from './markup.js';

/** All text here is monospaced, so that it can be measured without a browser. These follow graph.css. */
const TITLE_CHARACTER = 7.9;
const CHARACTER = 6.65;
const LINE = 17;

const PADDING = 12;
const HEAD = 88;
const STRIP = 28;
const NARROWEST_CARD = 210;
const WIDEST_CARD = 310;
const MOST_PROBLEMS = 4;
/** A graph shrinks to fit the page only so far; then it scrolls. */
const SMALLEST_SCALE = 0.7;

export interface Anchors {
  problem(problem: ProblemJson): string;
  output(id: string): string;
}

function shownProblems({ problems }: GraphNode): ProblemJson[] {
  const oneOfEachCode = problems.filter(
    ({ code }, index) => problems.findIndex((each) => each.code === code) === index,
  );
  return oneOfEachCode.slice(0, MOST_PROBLEMS);
}

function wantedWidth(node: GraphNode): number {
  const strips = node.outputs.map((output) => {
    const { word, mode = word } = verdictOf(output);
    return `o ${output.id}  ${mode}`;
  });
  const lines = [node.compatible, node.driver, ...strips, ...node.problems.map(({ code }) => `! ${code} ×9`)];
  const longest = lines.reduce((most, line) => Math.max(most, line.length), 0);
  return (
    Math.ceil(Math.max(nodeName(node.path).length * TITLE_CHARACTER, longest * CHARACTER)) + 2 * PADDING + 1
  );
}

function card(node: GraphNode, { x, y, width, height }: Box, anchors: Anchors): Markup {
  const room = (width - 2 * PADDING) / CHARACTER;
  const line = (selector: string, top: number, text: string): Markup =>
    h(selector, { x: PADDING, y: top }, text);
  const problems = shownProblems(node).map((problem, index) => {
    const alike = node.problems.filter(({ code }) => code === problem.code).length;
    const text = `▲ ${problem.code}${alike > 1 ? ` ×${alike}` : ''}`;
    return h(
      `a.${problem.severity}`,
      { href: `#${anchors.problem(problem)}` },
      h('title', {}, problem.message),
      line('text.fault', HEAD + 4 + index * LINE, fit(text, room)),
    );
  });
  const strips = node.outputs.map((output, index) => {
    const { word, mode = word, tone } = verdictOf(output);
    const top = height - (node.outputs.length - index) * STRIP;
    return h(
      `a.strip.${tone}`,
      { href: `#${anchors.output(output.id)}` },
      h('rect', { x: 4, y: top, width: width - 8, height: STRIP - 4, rx: 5 }),
      line('text.id', top + 16, output.id),
      h('text', { x: width - PADDING, y: top + 16, 'text-anchor': 'end' }, mode),
    );
  });
  const worst = node.problems.find(({ severity }) => severity === 'error') ?? node.problems[0];
  return h(
    `g.node.${node.owner}.${worst ? `has-${worst.severity}` : ''}`,
    { transform: `translate(${x} ${y})`, 'data-node': node.path },
    h('title', {}, `${node.path}, ${node.compatible || 'no compatible'}: ${node.driver}`),
    h('rect.card', { width, height, rx: 8 }),
    line('text.parent', 20, fit(node.path.slice(0, node.path.lastIndexOf('/') + 1), room, 'end')),
    line('text.name', 38, fit(nodeName(node.path), (width - 2 * PADDING) / TITLE_CHARACTER)),
    line('text.compatible', 56, fit(node.compatible, room)),
    line('text.driver', 75, fit(node.driver, room, 'end')),
    problems,
    strips,
  );
}

function spacingFor({ nodes, links }: Graph, direction: Spacing['direction']): Spacing {
  const width = Math.min(
    WIDEST_CARD,
    nodes.reduce((most, node) => Math.max(most, wantedWidth(node)), NARROWEST_CARD),
  );
  const isStraight = (['from', 'to'] as const).every(
    (end) => new Set(links.map((link) => link[end])).size === links.length,
  );
  return {
    direction,
    linkLength: Math.ceil(
      links.reduce((most, link) => Math.max(most, lengthOf(link, direction, isStraight)), 0),
    ),
    sizeOf: (node) => ({
      width,
      height: HEAD + shownProblems(node).length * LINE + node.outputs.length * STRIP,
    }),
  };
}

/** All parts go into one picture, one below the other, so that their columns line up at any scale. */
function picture(graph: Graph, direction: Spacing['direction'], anchors: Anchors): Markup {
  const spacing = spacingFor(graph, direction);
  const gap = direction === 'across' ? 14 : 36;
  let [width, height] = [0, -gap];
  const groups = components(graph).map((part) => {
    const layout = layOut(part, spacing);
    const transform = `translate(0 ${height + gap})`;
    [width, height] = [Math.max(width, layout.width), height + gap + layout.height];
    const arrows = part.links.map((link) => arrow(link, layout, spacing));
    return h(
      'g',
      { transform },
      arrows,
      [...layout.boxes].map(([node, box]) => card(node, box, anchors)),
    );
  });
  const drawing = {
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    role: 'group',
    'aria-label': 'Display graph',
  };
  // The policy allows no style attribute, so an empty picture is what keeps the real one from shrinking further.
  const strut = h('svg.strut', { width: Math.round(width * SMALLEST_SCALE), height: 0 });
  return h(`div.graph.${direction}`, {}, h('div', {}, h('svg.drawing', drawing, groups), strut));
}

/** The style sheet shows one of the two, by the width of the window. */
export function graphPictures(graph: Graph, anchors: Anchors): Content {
  return [picture(graph, 'across', anchors), picture(graph, 'down', anchors)];
}
