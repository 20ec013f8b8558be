import type { Layout, Point, Spacing } from '../graph/layout.js';
import { type GraphLink, isAlternative, isLit } from '../graph/model.js';
import { type Content, fit, h } from './markup.js';

/** These two follow graph.css. */
const CHARACTER = 6.1;
const LINE = 13;

const LONGEST_LABEL = 30;
const SHORTEST_LINK = 64;
/** Around a label. */
const ROOM = 28;
/** The part of a link in which it may bend, before the straight part that bears its label. */
const BEND = { across: 40, down: 22 };
/** A link that runs down keeps to the left of its nodes, so that its label has their width. */
const INDENT = 28;

type Direction = Spacing['direction'];

function labelsOf({ formats, flags }: GraphLink): string[] {
  return [...formats, ...flags].map((text) => fit(text.replace('-sample', ''), LONGEST_LABEL));
}

export function lengthOf(link: GraphLink, direction: Direction, isStraight: boolean): number {
  const labels = labelsOf(link);
  if (direction === 'down') return labels.length * LINE + BEND.down + 10;
  const widest = Math.max(0, ...labels.map(({ length }) => length)) * CHARACTER;
  return Math.max(SHORTEST_LINK, widest + ROOM + (isStraight ? 0 : BEND.across));
}

export function arrow(
  link: GraphLink,
  { boxes, detours }: Layout,
  { direction, linkLength }: Spacing,
): Content {
  const [from, to] = [boxes.get(link.from), boxes.get(link.to)];
  if (!from || !to) return undefined;
  const isDown = direction === 'down';
  const start = isDown
    ? { x: from.x + INDENT, y: from.y + from.height }
    : { x: from.x + from.width, y: from.y + from.height / 2 };
  const end = isDown ? { x: to.x + INDENT, y: to.y } : { x: to.x, y: to.y + to.height / 2 };

  // From here on, a place is how far along the flow it is, and how far aside.
  const [along, aside] = isDown ? (['y', 'x'] as const) : (['x', 'y'] as const);
  const at = (far: number, side: number): string => (isDown ? `${side} ${far}` : `${far} ${side}`);
  const bend = (far: number, before: Point, after: Point): string => {
    const middle = far + BEND[direction] / 2;
    return `L${at(far, before[aside])}C${at(middle, before[aside])} ${at(middle, after[aside])} ${at(far + BEND[direction], after[aside])}`;
  };
  const detour = detours.get(link);
  const lastBend = detour ? end[along] - linkLength : start[along];
  const bends = (detour ? bend(start[along], start, detour) : '') + bend(lastBend, detour ?? start, end);
  const [tip, side] = [end[along], end[aside]];

  const labels = labelsOf(link);
  const labelFrom = lastBend + ((detour ?? start)[aside] === side ? 0 : BEND[direction] - 8);
  const texts = labels.map((text, row) => {
    // Formats stand above a link that runs across, and flags below it.
    const below = row - link.formats.size;
    const place = isDown
      ? { x: side + 12, y: tip - (labels.length - row) * LINE + 5 }
      : { x: (labelFrom + tip) / 2, y: side + below * LINE + (below < 0 ? 6 : 15), 'text-anchor': 'middle' };
    return h(below < 0 ? 'text.format' : 'text.flag', place, text);
  });
  return h(
    `g.link.${isLit(link) ? 'lit' : ''}.${isAlternative(link) ? 'alternative' : ''}`,
    {},
    h('title', {}, [...link.outputs.map(({ id }) => id), ...link.formats, ...link.flags].join(', ')),
    h('path.line', { d: `M${at(start[along], start[aside])}${bends}L${at(tip - 6, side)}` }),
    h('path.head', { d: `M${at(tip, side)}L${at(tip - 8, side - 4)}L${at(tip - 8, side + 4)}z` }),
    texts,
  );
}
