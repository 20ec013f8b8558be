import { clamp } from '../dom.js';

/** Pixels beyond the first and the last event, where the levels before and after them show. */
const MARGIN = 24;
const SMALLEST_SPAN = 1e-8;

/** The part of the axis that is on the screen. */
export class View {
  width = 0;
  start = 0;
  span = 1;

  constructor(private readonly onChange: () => void) {}

  private get innerWidth(): number {
    return Math.max(1, this.width - 2 * MARGIN);
  }

  xOf(place: number): number {
    return MARGIN + ((place - this.start) / this.span) * this.innerWidth;
  }

  placeAt(x: number): number {
    return this.start + ((x - MARGIN) / this.innerWidth) * this.span;
  }

  show(start: number, span: number): void {
    this.span = clamp(span, SMALLEST_SPAN, 1);
    this.start = clamp(start, 0, 1 - this.span);
    this.onChange();
  }

  /** What is at `x` stays there. */
  zoom(factor: number, x = this.width / 2): void {
    const anchor = this.placeAt(x);
    const span = clamp(this.span / factor, SMALLEST_SPAN, 1);
    this.show(anchor - ((anchor - this.start) / this.span) * span, span);
  }

  pan(pixels: number): void {
    this.show(this.start + (pixels / this.innerWidth) * this.span, this.span);
  }

  /** Moves only if the place is out of sight. */
  reveal(place: number): void {
    const isVisible = place >= this.start && place <= this.start + this.span;
    this.show(isVisible ? this.start : place - this.span / 2, this.span);
  }
}
