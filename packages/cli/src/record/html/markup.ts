import { escapeUnprintable } from '../../shell/style.js';

/** Finished HTML. Whatever else goes into an element is text. */
export class Markup {
  constructor(readonly source: string) {}
}

export type Content = Markup | string | number | false | null | undefined | readonly Content[];

type Attributes = Readonly<Record<string, string | number | undefined>>;

const WITHOUT_END_TAG = new Set(['meta', 'link', 'input', 'img']);

function escapeText(text: string | number): string {
  return escapeUnprintable(String(text)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'string' || typeof content === 'number') return escapeText(content);
  return content ? content.map(render).join('') : '';
}

/** An HTML or SVG element. `selector` is its tag and its classes, such as "td.number". */
export function h(selector: string, attributes: Attributes, ...children: Content[]): Markup {
  const [tag = '', ...classes] = selector.split('.').filter(Boolean);
  const pairs = Object.entries({ class: classes.join(' ') || undefined, ...attributes }).flatMap(
    ([name, value]) => (value === undefined ? [] : ` ${name}="${escapeText(value)}"`),
  );
  return new Markup(
    `<${tag}${pairs.join('')}>${WITHOUT_END_TAG.has(tag) ? '' : `${render(children)}</${tag}>`}`,
  );
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Cuts text to a width. What tells paths apart is their end. */
export function fit(text: string, characters: number, keep: 'start' | 'end' = 'start'): string {
  const shown = escapeUnprintable(text);
  const room = Math.floor(characters);
  if (shown.length <= room) return shown;
  return keep === 'start' ? `${shown.slice(0, room - 1)}…` : `…${shown.slice(1 - room)}`;
}
