import { formatUs } from '../../src/json/page-data.js';
import { clamp } from '../dom.js';
import { hasFailed, type Kind, KINDS, summary } from '../events.js';
import type { Axis } from './axis.js';
import { AXIS_HEIGHT, type Chart, type DeviceRow, type Item, type Lane } from './lanes.js';
import { ticksOf } from './ticks.js';
import type { View } from './view.js';

const CHARACTER = 6.4;
const INSET = 5;
const THINNEST = 2;
const OFF_SCREEN = 10;

type Color = Kind | 'text' | 'quiet' | 'line' | 'band' | 'panel' | 'accent' | 'error' | 'good' | 'warning';

const PHASE_COLORS = new Map<string, Color>([
  ['mode-set', 'accent'],
  ['pre-enable', 'accent'],
  ['enable', 'good'],
  ['disable', 'warning'],
  ['post-disable', 'warning'],
]);

export interface Scene {
  readonly chart: Chart;
  readonly axis: Axis;
  readonly view: View;
  readonly selected: Item | undefined;
  readonly hovered: Item | undefined;
}

/** Draws one frame, in the colours of the style sheet. */
export class Painter {
  private readonly styles: CSSStyleDeclaration;
  private readonly colors = new Map<Color, string>();

  constructor(
    private readonly context: CanvasRenderingContext2D,
    private readonly scene: Scene,
  ) {
    this.styles = getComputedStyle(context.canvas);
    context.font = `10.5px ${this.styles.getPropertyValue('--mono')}`;
    context.textBaseline = 'middle';
  }

  paint(): void {
    const { chart, view, selected, hovered } = this.scene;
    for (const row of chart.rows) {
      if ('channel' in row) continue;
      this.fill('band', 0, row.top, view.width, row.height);
      this.fill('line', 0, row.top, view.width, 1);
    }
    this.ticks();
    this.breaks();
    for (const row of chart.rows) {
      if (!('channel' in row)) this.device(row);
      else if (['bus', 'wait', 'log'].includes(KINDS[row.channel.op])) this.blocks(row);
      else this.levels(row);
    }
    if (hovered) this.mark(hovered, 'quiet');
    if (selected) this.mark(selected, 'text');
    if (view.span < 1)
      this.fill('accent', view.start * view.width, 0, Math.max(6, view.span * view.width), 3);
  }

  /** Kept near the screen, since a canvas loses its precision far from it. */
  private x(place: number): number {
    const { view } = this.scene;
    return clamp(Math.round(view.xOf(place)), -OFF_SCREEN, view.width + OFF_SCREEN);
  }

  private ink(color: Color, alpha = 1): void {
    const value = this.colors.get(color) ?? this.styles.getPropertyValue(`--${color}`);
    this.colors.set(color, value);
    this.context.fillStyle = this.context.strokeStyle = value;
    this.context.globalAlpha = alpha;
  }

  private fill(color: Color, x: number, y: number, width: number, height: number, alpha = 1): void {
    this.ink(color, alpha);
    this.context.fillRect(x, y, width, height);
  }

  /** In the middle of the visible part of a block; cut short only if `mayCut`. */
  private caption(
    color: Color,
    text: string,
    [left, right]: readonly [number, number],
    y: number,
    mayCut = false,
  ): void {
    const [from, to] = [Math.max(0, left), Math.min(this.scene.view.width, right)];
    const room = Math.floor((to - from - 4) / CHARACTER);
    if (room < (mayCut ? Math.min(6, text.length) : text.length)) return;
    this.ink(color);
    this.context.textAlign = 'center';
    this.context.fillText(
      text.length > room ? `${text.slice(0, room - 1)}…` : text,
      (from + to) / 2,
      y + 0.5,
    );
  }

  private ticks(): void {
    const { axis, view, chart } = this.scene;
    for (const { x, text } of ticksOf(axis, view)) {
      this.fill('line', x, AXIS_HEIGHT - 18, 1, chart.height, 0.7);
      this.ink('quiet');
      this.context.textAlign = 'left';
      if (x + 5 + text.length * CHARACTER < view.width) this.context.fillText(text, x + 5, AXIS_HEIGHT - 11);
    }
  }

  /** Where the axis is folded over a rest, or events are left out. */
  private breaks(): void {
    const { axis, chart } = this.scene;
    const shade = (color: Color, left: number, right: number): void =>
      this.fill(color, left, AXIS_HEIGHT, Math.max(THINNEST, right - left), chart.height, 0.14);
    let painted = -1;
    for (const [from, to] of axis.folds) {
      if (this.x(to) > painted) shade('quiet', this.x(from), this.x(to));
      painted = this.x(to) + THINNEST;
    }
    const { afterGap, items } = chart;
    if (afterGap)
      shade('warning', this.x(items[afterGap.event.index - 1]?.to ?? 0) - 2, this.x(afterGap.from) + 2);
  }

  private device({ top, height, phases, violations }: DeviceRow): void {
    const middle = top + height / 2;
    let painted = -Infinity;
    for (const [index, { first, last }] of phases.entries()) {
      const [left, right] = [Math.max(painted, this.x(first.from) - 2), this.x(last.to) + 2];
      if (right <= left) continue;
      painted = right;
      const { phase } = first.event;
      const color = PHASE_COLORS.get(phase) ?? 'quiet';
      this.fill(color, left, top + INSET + 1, right - left, height - 2 * INSET - 1, 0.16);
      this.fill(color, left, top + INSET + 1, THINNEST, height - 2 * INSET - 1);
      // The name of a short phase runs on into the free room after it.
      const next = this.x(phases[index + 1]?.first.from ?? Infinity) - 2;
      const end = Math.max(right, Math.min(next, left + phase.length * CHARACTER + 10));
      if (right > 0) this.caption(color, phase, [left + 2, end], middle, true);
    }
    for (const { t } of violations) this.alarm(this.x(this.scene.axis.placeOf(t)), middle);
  }

  private alarm(x: number, y: number): void {
    const triangle = new Path2D(`M${x} ${y - 7}l8 14h-16z`);
    this.ink('error');
    this.context.fill(triangle);
    this.fill('panel', x - 1, y - 2, 2, 5);
    this.fill('panel', x - 1, y + 4, 2, 2);
  }

  /** Transfers and waits. Those that share a pixel are drawn once. */
  private blocks({ top, height, channel, items }: Lane): void {
    const kind = KINDS[channel.op];
    const [y, tall] = [top + INSET - 1, height - 2 * INSET + 2];
    let painted = -Infinity;
    for (const [index, item] of items.entries()) {
      const left = this.x(item.from);
      const right = Math.max(this.x(item.to), left + THINNEST);
      if (right <= painted) continue;
      painted = right;
      const isWide = right - left > 12;
      this.fill(kind, left, y, right - left, tall, isWide ? 0.2 : 0.75);
      if (isWide) for (const edge of [left, right - 1]) this.fill(kind, edge, y, 1, tall);
      const { operation } = item.event;
      if (operation.op === 'delay') {
        const text = formatUs(operation.us);
        const width = text.length * CHARACTER + 5;
        const next = this.x(items[index + 1]?.from ?? Infinity);
        const isInside = right - left >= width || right <= 0;
        this.caption(
          'text',
          text,
          isInside ? [left, right] : [right, Math.min(next, right + width)],
          y + tall / 2,
        );
      } else if (isWide) this.caption('text', summary(item.event), [left, right], y + tall / 2, true);
    }
    this.failures(items, top + height / 2);
  }

  /** The level as a probe would see it, shaded while the thing is on and dotted where that is not known. */
  private levels(lane: Lane): void {
    const { top, height, channel, items } = lane;
    const kind = KINDS[channel.op];
    const [high, low] = [top + INSET, top + height - INSET];
    let left = -OFF_SCREEN;
    let isOn: boolean | undefined = channel.op === 'gpio' ? undefined : false;
    let lastEdge = -Infinity;
    for (const change of [...lane.levels, { item: undefined, isOn: undefined }]) {
      const right = this.x(change.item?.to ?? Infinity);
      if (isOn === undefined) {
        for (let x = left; x < right; x += 6) this.fill('quiet', x, top + height / 2, 2, 1, 0.6);
      } else if (right > left) {
        if (isOn) this.fill(kind, left, high, right - left, low - high, 0.16);
        this.fill(kind, left, (isOn === (channel.activeLow ?? false) ? low : high) - 1, right - left, 1.5);
      }
      if (right > lastEdge && change.isOn !== undefined)
        this.fill(kind, right - 1, high - 1, 1.5, low - high + 1.5);
      [left, lastEdge, isOn] = [right, right, change.isOn];
    }
    this.failures(items, top + height / 2);
  }

  private failures(items: readonly Item[], y: number): void {
    let painted = -Infinity;
    for (const item of items) {
      if (!hasFailed(item.event) || this.x(item.to) < painted + 4) continue;
      painted = this.x(item.to);
      this.alarm(painted, y);
    }
  }

  private mark(item: Item, color: Color): void {
    const { chart } = this.scene;
    const lane = chart.rows.find((row) => 'channel' in row && row.channel === item.event.channel);
    if (!lane) return;
    const [left, right] = [this.x(item.from), this.x(item.to)];
    this.fill(color, item.event.operation.op === 'delay' ? left : right, AXIS_HEIGHT, 1, chart.height, 0.5);
    this.ink(color);
    this.context.strokeRect(left - 3.5, lane.top + 1.5, right - left + 7, lane.height - 3);
  }
}
