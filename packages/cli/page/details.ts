import { formatUs, nodeName, spiParts } from '../src/json/page-data.js';
import { button, element } from './dom.js';
import { hasFailed, KINDS, milliseconds, type PageEvent, type Selection, summary } from './events.js';

export function factList(pairs: readonly (readonly [string, string | false | undefined])[]): HTMLElement {
  const entries = pairs.flatMap(([name, value]) =>
    value ? [element('dt', '', name), element('dd', '', value)] : [],
  );
  return element('dl', 'facts', ...entries);
}

function spiFormat({ operation }: PageEvent): string | undefined {
  if (operation.op !== 'spi') return undefined;
  const sizes = new Set(spiParts(operation).map(({ bits }) => bits));
  return `mode ${operation.mode}, words of ${[...sizes].join(' and ')} bits`;
}

/** With `selected`, also the time between the two. */
export function eventDetails(event: PageEvent, selected?: PageEvent): HTMLElement[] {
  const { t, channel, phase, operation } = event;
  const apart =
    selected &&
    selected !== event &&
    `${formatUs(Math.abs(t - selected.t))} ${event.index < selected.index ? 'before' : 'after'} the selected event`;
  const kind = element('span', `kind ${hasFailed(event) ? 'error' : KINDS[operation.op]}`, operation.op);
  return [
    element('p', 'heading', kind, element('strong', '', nodeName(channel.node))),
    element('p', 'summary', summary(event)),
    factList([
      ['Time', `${milliseconds(t)} ms`],
      ['Offset', apart],
      ['Phase', phase],
      ['Node', channel.node],
      ['Wired to', channel.wiring],
      ['Format', spiFormat(event)],
    ]),
  ];
}

/** Stays in a corner of the window while an event is selected. */
export function detailsPanel(events: readonly PageEvent[], selection: Selection): HTMLElement {
  const body = element('div');
  const step = (by: number) => () =>
    selection.set(events[(selection.current?.index ?? 0) + by] ?? selection.current);
  const controls = element(
    'div',
    'buttons',
    button('‹', step(-1), 'Previous event'),
    button('›', step(1), 'Next event'),
    button('×', () => selection.set(undefined), 'Close'),
  );
  const panel = element('aside', 'details popup', controls, body);
  panel.hidden = true;
  body.setAttribute('aria-live', 'polite');
  selection.onChange(() => {
    panel.hidden = !selection.current;
    if (selection.current) body.replaceChildren(...eventDetails(selection.current));
  });
  // It must not come up under the pointer, where it would hide what was clicked and swallow a second click.
  addEventListener('click', (click) => {
    const isUnder = panel.contains(document.elementFromPoint(click.clientX, click.clientY));
    if (isUnder && !click.composedPath().includes(panel)) panel.classList.toggle('above');
  });
  addEventListener('keydown', ({ key }) => {
    if (key === 'Escape') selection.set(undefined);
  });
  return panel;
}
