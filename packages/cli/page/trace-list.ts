import { nodeName } from '../src/json/page-data.js';
import { choice, clamp, element, oncePerFrame } from './dom.js';
import {
  hasFailed,
  type Kind,
  KINDS,
  milliseconds,
  type PageEvent,
  type Selection,
  summary,
} from './events.js';

const ROW_HEIGHT = 26;
const MOST_VISIBLE_ROWS = 18;
const SPARE_ROWS = 10;
const INDEXED_AT_ONCE = 2000;

type Filter = (event: PageEvent) => boolean;

function ofKind(...kinds: Kind[]): Filter {
  return ({ operation }) => kinds.includes(KINDS[operation.op]);
}

const FILTERS: readonly (readonly [string, Filter])[] = [
  ['All', () => true],
  ['Power', ofKind('supply', 'light', 'video')],
  ['Pins', ofKind('pin')],
  ['Buses', ofKind('bus')],
  ['Waits', ofKind('wait')],
  ['Log', ofKind('log')],
  ['Failed', hasFailed],
];

/** Words and "quoted phrases" that all have to occur; one with a leading minus must not. */
function parseQuery(query: string): (text: string) => boolean {
  const terms = [...query.toLowerCase().matchAll(/(-?)(?:"([^"]*)"?|(\S+))/g)].map(
    ([, minus, phrase, word]) => ({
      isWanted: !minus,
      needle: phrase ?? word ?? '',
    }),
  );
  return (text) => terms.every(({ isWanted, needle }) => text.includes(needle) === isWanted);
}

function cells(...texts: (string | Node)[]): HTMLElement[] {
  const columns = ['time', 'device', 'phase', 'op', 'what'];
  return texts.map((text, index) => element('span', columns[index], text));
}

/** Only the rows in view exist, so the length of the trace costs nothing. */
export class TraceList {
  private readonly search = element('input');
  private readonly count = element('output', 'quiet');
  private readonly rows = element('div', 'rows');
  private readonly space = element('div', 'space', this.rows);
  private readonly scroller = element('div', 'scroller', this.space);
  private readonly searchTexts: string[] = [];
  private filter: Filter = () => true;
  private shown: readonly PageEvent[] = [];

  constructor(
    parent: HTMLElement,
    private readonly events: readonly PageEvent[],
    private readonly selection: Selection,
  ) {
    const { search, scroller } = this;
    const refilter = oncePerFrame(() => this.refilter());
    Object.assign(search, { type: 'search', ariaLabel: 'Search the trace', spellcheck: false });
    search.placeholder = 'Search: panel enable "write 11" -wait';
    search.addEventListener('input', refilter);
    const filters = choice(
      FILTERS.filter(([, filter]) => events.some(filter)),
      (filter) => {
        this.filter = filter;
        refilter();
      },
    );
    Object.assign(scroller, { tabIndex: 0, role: 'listbox', ariaLabel: 'Events' });
    scroller.style.maxHeight = `${MOST_VISIBLE_ROWS * ROW_HEIGHT}px`;
    scroller.addEventListener(
      'scroll',
      oncePerFrame(() => this.render()),
    );
    scroller.addEventListener('keydown', (key) => this.onKey(key));
    selection.onChange(() => this.reveal());

    const heading = element('div', 'row head', ...cells('ms', 'Node', 'Phase', 'Kind', 'Event'));
    parent.append(
      element(
        'div',
        'panel trace',
        element('div', 'toolbar', search, filters, this.count),
        heading,
        scroller,
      ),
    );
    this.refilter();
    this.indexFrom(0);
  }

  private searchText(event: PageEvent): string {
    const { index, t, channel, phase, operation } = event;
    return (this.searchTexts[index] ??= [milliseconds(t), channel.node, phase, operation.op, summary(event)]
      .join(' ')
      .toLowerCase());
  }

  /** Ahead of the first search, and in slices so that the page stays responsive. */
  private indexFrom(start: number): void {
    for (const event of this.events.slice(start, start + INDEXED_AT_ONCE)) this.searchText(event);
    if (start + INDEXED_AT_ONCE < this.events.length)
      setTimeout(() => this.indexFrom(start + INDEXED_AT_ONCE));
  }

  private refilter(): void {
    const query = this.search.value.trim();
    const matches = parseQuery(query);
    this.shown = this.events.filter(
      (event) => this.filter(event) && (query === '' || matches(this.searchText(event))),
    );
    const [shown, all] = [this.shown, this.events].map(({ length }) => length.toLocaleString('en'));
    this.count.textContent = `${shown ?? ''} of ${all ?? ''} events`;
    this.space.style.height = `${Math.max(1, this.shown.length) * ROW_HEIGHT}px`;
    this.scroller.scrollTop = 0;
    this.reveal();
  }

  private get selectedRow(): number {
    return this.selection.current ? this.shown.indexOf(this.selection.current) : -1;
  }

  private reveal(): void {
    const { scroller, selectedRow } = this;
    const top = selectedRow * ROW_HEIGHT;
    if (selectedRow >= 0)
      scroller.scrollTop = clamp(scroller.scrollTop, top + ROW_HEIGHT - scroller.clientHeight, top);
    this.render();
  }

  private onKey(key: KeyboardEvent): void {
    if (key.key !== 'ArrowDown' && key.key !== 'ArrowUp') return;
    key.preventDefault();
    this.selection.set(
      this.shown[clamp(this.selectedRow + (key.key === 'ArrowDown' ? 1 : -1), 0, this.shown.length - 1)],
    );
  }

  private render(): void {
    const first = Math.max(0, Math.floor(this.scroller.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const visible = this.shown.slice(first, first + MOST_VISIBLE_ROWS + 2 * SPARE_ROWS);
    this.rows.style.top = `${first * ROW_HEIGHT}px`;
    this.rows.replaceChildren(...visible.map((event) => this.row(event)));
    if (visible.length === 0) this.rows.append(element('p', 'quiet empty', 'No event matches.'));
  }

  private row(event: PageEvent): HTMLElement {
    const { t, channel, phase, operation } = event;
    const kind = element('span', `kind ${KINDS[operation.op]}`, operation.op);
    const row = element(
      'div',
      hasFailed(event) ? 'row failed' : 'row',
      ...cells(milliseconds(t), nodeName(channel.node), phase, kind, summary(event)),
    );
    row.style.height = `${ROW_HEIGHT}px`;
    Object.assign(row, {
      role: 'option',
      title: channel.node,
      ariaSelected: String(event === this.selection.current),
    });
    row.addEventListener('click', () => this.selection.set(event));
    return row;
  }
}
