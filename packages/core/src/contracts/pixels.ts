/** Four bytes a pixel, red first, row by row without gaps: a canvas's `ImageData`, or an image library's raw output. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8Array | Uint8ClampedArray;
}

/** A part of a frame, in pixels. */
export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/**
 * Offered by a display with a frame memory, whose manifest provides "pixels". Core writes a whole frame between
 * `preEnable` and `enable`, then what changes, and a whole frame again after any of the driver's controls is set.
 */
export interface PixelSink {
  /** As the user sees it, after rotation. `modes()` gives the same size. */
  readonly width: number;
  readonly height: number;
  /** How many unchanged pixels are cheaper to send than one more rectangle is to begin. Default: 64. */
  readonly rectangleCostPixels?: number;
  /** Sends these parts of `frame`, which has the sink's size, is opaque, and stays as it is until this resolves. */
  write(frame: Frame, areas: readonly Rectangle[]): Promise<void>;
}
