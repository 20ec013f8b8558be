import { formatUs, type PageData } from '../../src/json/page-data.js';
import { eventDetails, factList } from '../details.js';
import { button, choice, clamp, element, oncePerFrame } from '../dom.js';
import { KINDS, milliseconds, type PageEvent, type Selection } from '../events.js';
import { Axis, type Scale } from './axis.js';
import { followGestures, ZOOM_STEP } from './gestures.js';
import { AXIS_HEIGHT, buildChart, type Chart, type DeviceRow, type Item, type Lane } from './lanes.js';
import { Painter } from './painter.js';
import { View } from './view.js';

const REACH_PIXELS = 8;
const TOOLTIP_OFFSET = 14;
/** Browsers leave a larger canvas blank. */
const MOST_CANVAS_PIXELS_HIGH = 32_000;

/** Something under the pointer. */
interface Target {
  readonly from: number;
  readonly to: number;
  readonly item?: Item;
  details(): HTMLElement[];
}

function label(row: DeviceRow | Lane): HTMLElement {
  const made =
    'channel' in row
      ? element(
          'div',
          `lane ${KINDS[row.channel.op]}`,
          row.channel.label,
          row.channel.activeLow && element('small', '', 'active low'),
        )
      : element('div', 'device', row.name);
  made.title = 'channel' in row ? (row.channel.wiring ?? '') : row.node;
  made.style.height = made.style.lineHeight = `${row.height}px`;
  return made;
}

/** The power sequence: what each device did to its supplies, pins and buses, and how long it waited. */
export class Timeline {
  private readonly canvas = element('canvas');
  private readonly tooltip = element('div', 'tooltip popup');
  private readonly range = element('output', 'quiet');
  private readonly view = new View(oncePerFrame(() => this.paint()));
  private readonly chart: Chart;
  private readonly axis: Axis;
  private hovered: Item | undefined;

  constructor(
    parent: HTMLElement,
    data: PageData,
    events: readonly PageEvent[],
    private readonly selection: Selection,
  ) {
    const { canvas, view, tooltip } = this;
    this.chart = buildChart(data, events);
    this.axis = new Axis(this.chart.items);

    const labels = element('div', 'labels', ...this.chart.rows.map(label));
    labels.style.paddingTop = `${AXIS_HEIGHT}px`;
    canvas.style.height = `${this.chart.height}px`;
    Object.assign(canvas, {
      tabIndex: 0,
      role: 'img',
      ariaLabel: 'The power sequence. The trace below lists the same events.',
    });
    tooltip.hidden = true;
    parent.append(
      element('div', 'panel timeline', this.toolbar(), element('div', 'chart', labels, canvas)),
      tooltip,
    );

    followGestures(canvas, view, {
      hover: (pointer) => this.hover(pointer),
      click: (pointer) => selection.set(this.targetAt(pointer)?.item?.event),
      doubleClick: (pointer) => {
        const { from = 0, to = 0 } = this.targetAt(pointer) ?? {};
        if (to > from) view.show(from, to - from);
        else view.zoom(ZOOM_STEP, pointer.offsetX);
      },
    });
    selection.onChange(() => view.reveal(this.selected?.to ?? view.start));
    new ResizeObserver(() => this.paint()).observe(canvas);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.paint());
    addEventListener('scroll', () => this.hover(undefined));
  }

  private get selected(): Item | undefined {
    return this.selection.current && this.chart.items[this.selection.current.index];
  }

  private toolbar(): HTMLElement {
    const { view } = this;
    const scales = choice<Scale>(
      [
        ['Step by step', 'steps'],
        ['To scale', 'time'],
      ],
      (scale) => this.rescale(scale),
    );
    const zoom = element(
      'div',
      'buttons',
      button('−', () => view.zoom(1 / ZOOM_STEP), 'Zoom out'),
      button('+', () => view.zoom(ZOOM_STEP, this.selected && view.xOf(this.selected.to)), 'Zoom in'),
      button('Fit', () => view.show(0, 1)),
    );
    const hint = element('span', 'quiet hint', 'Ctrl and wheel zooms, dragging pans, a double click fits');
    return element('div', 'toolbar', scales, zoom, hint, this.range);
  }

  /** The same stretch of time stays in view. */
  private rescale(scale: Scale): void {
    const { axis, view } = this;
    const times = [view.start, view.start + view.span].map((place) => axis.timeAt(place));
    axis.use(scale);
    const [from = 0, to = 1] = times.map((us) => axis.placeOf(us));
    if (view.span < 1 && to > from) view.show(from, to - from);
    else view.show(0, 1);
  }

  private paint(): void {
    const { canvas, view, chart, axis, selected, hovered } = this;
    const density = Math.min(devicePixelRatio, MOST_CANVAS_PIXELS_HIGH / chart.height);
    view.width = canvas.clientWidth;
    canvas.width = Math.round(view.width * density);
    canvas.height = Math.round(chart.height * density);
    const context = canvas.getContext('2d');
    context?.scale(density, density);
    if (context) new Painter(context, { chart, axis, view, selected, hovered }).paint();
    const times = [view.start, view.start + view.span].map((place) => milliseconds(axis.timeAt(place)));
    this.range.textContent = `${times.join(' to ')} ms`;
  }

  private nearest<T>(
    x: number,
    candidates: readonly T[],
    extentOf: (each: T) => readonly [number, number],
  ): T | undefined {
    const place = this.view.placeAt(x);
    let best: T | undefined;
    let least = this.view.placeAt(x + REACH_PIXELS) - place;
    for (const candidate of candidates) {
      const [from, to] = extentOf(candidate);
      const distance = Math.max(0, from - place, place - to);
      if (distance <= least) [best, least] = [candidate, distance];
    }
    return best;
  }

  private targetAt({ offsetX, offsetY }: MouseEvent): Target | undefined {
    const row = this.chart.rows.find(({ top, height }) => offsetY >= top && offsetY < top + height);
    if (!row) return undefined;
    if (!('channel' in row)) return this.deviceTarget(row, offsetX);
    const item = this.nearest(offsetX, row.items, ({ from, to }) => [from, to]);
    return (
      item && {
        from: item.from,
        to: item.to,
        item,
        details: () => eventDetails(item.event, this.selection.current),
      }
    );
  }

  private deviceTarget({ node, violations, phases }: DeviceRow, x: number): Target | undefined {
    const heading = (kind: string, text: string): HTMLElement =>
      element('p', 'heading', element('span', `kind ${kind}`, text));
    const violation = this.nearest(x, violations, ({ t }) => [this.axis.placeOf(t), this.axis.placeOf(t)]);
    if (violation) {
      const details = (): HTMLElement[] => [
        heading('error', 'violation'),
        element('p', '', violation.message),
        factList([['Node', node]]),
      ];
      return { from: 0, to: 0, details };
    }
    const span = this.nearest(x, phases, ({ first, last }) => [first.from, last.to]);
    if (!span) return undefined;
    const { first, last, count } = span;
    const details = (): HTMLElement[] => [
      heading('wait', first.event.phase),
      factList([
        ['Node', node],
        ['From', `${milliseconds(first.startUs)} ms`],
        ['Takes', formatUs(last.endUs - first.startUs)],
        ['Events', count.toLocaleString('en')],
      ]),
    ];
    return { from: first.from, to: last.to, details };
  }

  private hover(pointer: MouseEvent | undefined): void {
    const { tooltip, canvas, view } = this;
    const target = pointer && this.targetAt(pointer);
    if (this.hovered !== target?.item) view.pan(0);
    this.hovered = target?.item;
    canvas.classList.toggle('points', target?.item !== undefined);
    tooltip.hidden = !target;
    if (!target) return;
    tooltip.replaceChildren(...target.details());
    const { clientX, clientY } = pointer;
    const below = clientY + TOOLTIP_OFFSET;
    const top =
      below + tooltip.offsetHeight < innerHeight ? below : clientY - TOOLTIP_OFFSET - tooltip.offsetHeight;
    tooltip.style.left = `${clamp(clientX + TOOLTIP_OFFSET, 0, document.body.clientWidth - tooltip.offsetWidth - 8)}px`;
    tooltip.style.top = `${Math.max(0, top)}px`;
  }
}
