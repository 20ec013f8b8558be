import { Mutex } from '../../async/mutex.js';
import type { Frame, PixelSink } from '../../contracts/pixels.js';
import { changedAreas } from '../../video/pixels/damage.js';
import { scaledToFit } from '../../video/pixels/fit.js';
import { blackCanvas, type Canvas, canvasOfSize, checkFrame, makeOpaque } from '../../video/pixels/frame.js';
import type { Device } from '../devices/device.js';

const USUAL_RECTANGLE_COST_PIXELS = 64;

/** The picture of an output that takes pixels. It outlives power cycles, and is sent while the display is up. */
export class Screen {
  private picture: Canvas | undefined;
  /** What the display's memory holds; undefined where nobody knows. */
  private glass: Canvas | undefined;
  private display: Device | undefined;
  private readonly sending = new Mutex();
  private next: Promise<void> | undefined;

  constructor(private readonly onFailure: (error: unknown) => void) {}

  /** Copies the frame. Resolves when it, or a newer one in its place, has been sent; at once while the display is down. */
  show(frame: Frame): Promise<void> {
    checkFrame(frame);
    this.picture = canvasOfSize(this.picture, frame);
    this.picture.data.set(frame.data);
    return this.sendNewest();
  }

  /** For a display that may read its memory otherwise than before. */
  repaint(): Promise<void> {
    this.glass = undefined;
    return this.sendNewest();
  }

  /** Fills the display's memory, which holds noise after a power-up. */
  start(display: Device): Promise<void> {
    return this.sending.run(async () => {
      this.glass = undefined;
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
    const { picture = blackCanvas(width, height), glass: before } = this;
    makeOpaque(picture);
    const fitted =
      picture.width === width && picture.height === height ? picture : scaledToFit(picture, width, height);
    const glass = canvasOfSize(before, sink);
    const areas =
      glass === before ? changedAreas(glass, fitted, rectangleCostPixels) : [{ x: 0, y: 0, width, height }];
    if (areas.length === 0) return;
    glass.words.set(fitted.words);
    this.glass = glass;
    await sink.write(glass, areas);
  }
}
