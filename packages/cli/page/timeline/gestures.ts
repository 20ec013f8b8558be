import type { View } from './view.js';

export const ZOOM_STEP = 2;
const DRAG_PIXELS = 4;
const WHEEL_PIXELS_PER_DOUBLING = 160;
const PIXELS_PER_WHEEL_LINE = 16;

export interface Pointing {
  hover(event: MouseEvent | undefined): void;
  click(event: MouseEvent): void;
  doubleClick(event: MouseEvent): void;
}

function followPointers(canvas: HTMLElement, view: View, pointing: Pointing): void {
  /** Where each pressed pointer was last. */
  const pressed = new Map<number, number>();
  let travelled = 0;
  canvas.addEventListener('pointerdown', ({ pointerId, offsetX, button }) => {
    if (button !== 0) return;
    if (pressed.size === 0) travelled = 0;
    pressed.set(pointerId, offsetX);
    canvas.setPointerCapture(pointerId);
  });
  canvas.addEventListener('pointermove', (event) => {
    const { pointerId, offsetX } = event;
    const before = pressed.get(pointerId);
    pointing.hover(before === undefined ? event : undefined);
    if (before === undefined) return;
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    if (other === undefined) view.pan(before - offsetX);
    else view.zoom(Math.max(1, Math.abs(offsetX - other)) / Math.max(1, Math.abs(before - other)), other);
    travelled += Math.abs(offsetX - before);
    pressed.set(pointerId, offsetX);
  });
  canvas.addEventListener('lostpointercapture', ({ pointerId }) => pressed.delete(pointerId));
  canvas.addEventListener('pointerleave', () => pointing.hover(undefined));
  canvas.addEventListener('click', (event) => {
    if (travelled < DRAG_PIXELS) pointing.click(event);
  });
  canvas.addEventListener('dblclick', (event) => pointing.doubleClick(event));
}

/** A plain turn of the wheel is left to the page. Browsers report a pinch on a touchpad as Ctrl and the wheel. */
function followWheel(canvas: HTMLElement, view: View): void {
  const onWheel = (event: WheelEvent): void => {
    const { deltaX, deltaY, deltaMode, ctrlKey, metaKey, shiftKey, offsetX } = event;
    const unit = deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_WHEEL_LINE;
    if (ctrlKey || metaKey) view.zoom(2 ** ((-deltaY * unit) / WHEEL_PIXELS_PER_DOUBLING), offsetX);
    else if (shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) view.pan((deltaX || deltaY) * unit);
    else return;
    event.preventDefault();
  };
  canvas.addEventListener('wheel', onWheel, { passive: false });
}

function followKeys(canvas: HTMLElement, view: View): void {
  const actions = new Map([
    ['+', () => view.zoom(ZOOM_STEP)],
    ['=', () => view.zoom(ZOOM_STEP)],
    ['-', () => view.zoom(1 / ZOOM_STEP)],
    ['0', () => view.show(0, 1)],
    ['ArrowLeft', () => view.pan(-view.width / 8)],
    ['ArrowRight', () => view.pan(view.width / 8)],
  ]);
  canvas.addEventListener('keydown', (event) => {
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : actions.get(event.key);
    if (action) event.preventDefault();
    action?.();
  });
}

export function followGestures(canvas: HTMLElement, view: View, pointing: Pointing): void {
  followPointers(canvas, view, pointing);
  followWheel(canvas, view);
  followKeys(canvas, view);
}
