import { Mutex } from '../../async/mutex.js';
import type { Frame, PixelSink } from '../../contracts/pixels.js';
import { changedAreas, changedBands } from '../../video/pixels/damage.js';
import { scaledToFit } from '../../video/pixels/fit.js';
import {
  blackCanvas,
  type Canvas,
  canvasOfSize,
  checkFrame,
  hasSize,
  makeOpaque,
} from '../../video/pixels/frame.js';
import type { Device } from '../devices/device.js';

const USUAL_RECTANGLE_COST_PIXELS = 64;

/** The picture of an output that takes pixels. It outlives power cycles, and is sent while the display is up. */
export class Screen {
  private picture: Canvas | undefined;
  /** What went to the display last, or is on its way. It may be `picture` itself, and nothing writes to it. */
  private sent: Canvas | undefined;
  private isOnGlass = false;
  /** What was sent before that, to take the next picture. */
  private spare: Canvas | undefined;
  private display: Device | undefined;
  private readonly sending = new Mutex();
  private next: Promise<void> | undefined;

  constructor(private readonly onFailure: (error: unknown) => void) {}

  /** Copies the frame. Resolves when it, or a newer one in its place, has been sent; at once while the display is down. */
  show(frame: Frame): Promise<void> {
    checkFrame(frame);
    this.picture = canvasOfSize(this.picture === this.sent ? this.spare : this.picture, frame);
    this.picture.data.set(frame.data);
    return this.sendNewest();
  }

  /** For a display that may read its memory otherwise than before. */
  repaint(): Promise<void> {
    this.isOnGlass = false;
    return this.sendNewest();
  }

  /** Fills the display's memory, which holds noise after a power-up. */
  start(display: Device): Promise<void> {
    return this.sending.run(async () => {
      this.isOnGlass = false;
      await this.send(display);
      this.display = display;
    });
  }

  /** Resolves when no frame is on its way any more. */
  stop(): Promise<void> {
    this.display = undefined;
    return this.sending.run(() => undefined);
  }

  private sendNewest(): Promise<void> {
    return (this.next ??= this.sending.run(async () => {
      this.next = undefined;
      const { display } = this;
      if (!display || display.removal.aborted) return;
      try {
        await this.send(display);
      } catch (error) {
        this.display = undefined;
        this.onFailure(error);
        throw error;
      }
    }));
  }

  /** The size is read within the driver's call, since a control may have turned the display just before it. */
  private send(display: Device): Promise<void> {
    return display.call('pixels', ({ pixels }) => pixels && this.write(pixels));
  }

  private async write(sink: PixelSink): Promise<void> {
    const { width, height, rectangleCostPixels = USUAL_RECTANGLE_COST_PIXELS } = sink;
    const { picture = blackCanvas(width, height), sent } = this;
    const next = hasSize(picture, sink) ? picture : scaledToFit(picture, width, height);
    const glass = this.isOnGlass && hasSize(sent, sink) ? sent : undefined;
    // The glass is opaque, so rows that equal it need no further look.
    const bands = glass ? changedBands(glass, next) : [{ top: 0, bottom: height }];
    for (const band of bands) makeOpaque(next, band);
    const areas = glass
      ? changedAreas(glass, next, bands, rectangleCostPixels)
      : [{ x: 0, y: 0, width, height }];
    if (next !== sent) [this.spare, this.sent] = [sent, next];
    this.isOnGlass = true;
    if (areas.length > 0) await sink.write(next, areas);
  }
}
