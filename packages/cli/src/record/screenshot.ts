import { FirstlightError, type Frame } from '@firstlight/core';
import { isPrecious } from '../files/destination.js';
import { encodePng, PNG_OPENING } from '../files/pictures/png.js';
import { assertNotAnInput, writeWhole } from '../files/write.js';
import { pixelOutputs, takesPixels } from '../session/pixel-outputs.js';
import type { Session } from '../session/session.js';
import { usageError } from '../shell/command.js';

/** By output. */
export type Screenshots = ReadonlyMap<string, Frame>;

const IMAGE = { name: /\.png$/i, opening: PNG_OPENING, isStaged: true };

/** What the simulated displays show now. */
export function takeScreenshots({ sim, wantedOutputs }: Session): Screenshots {
  return new Map(
    wantedOutputs.filter(takesPixels).flatMap(({ id }) => {
      const frame = sim?.screenshot(id);
      return frame ? [[id, frame] as const] : [];
    }),
  );
}

/** The picture that `--screenshot` writes. */
export class ScreenshotFile {
  /** Throws if there will be nothing to see, or if the file could not be written later, or is an input. */
  constructor(
    private readonly file: string,
    session: Session,
  ) {
    if (!session.sim) throw usageError('--screenshot goes with --sim');
    const ids = pixelOutputs(session.wantedOutputs).map(({ id }) => id);
    if (ids.length > 1)
      throw usageError('--screenshot takes one display', `Name one of ${ids.join(', ')} with --output.`);
    assertNotAnInput(file, session.input.sources);
    if (isPrecious(file, IMAGE))
      throw usageError(
        `the screenshot would overwrite ${file}, which is no PNG`,
        'Give --screenshot a name that ends in .png.',
      );
  }

  write([first]: Screenshots): void {
    if (!first) throw new FirstlightError('no-pixels', `${this.file} is not written: no model has a picture`);
    writeWhole(this.file, encodePng(first[1]));
  }
}
