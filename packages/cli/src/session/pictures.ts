import type { Diagnosis } from '@firstlight/core';
import { type Options, usageError, type Values } from '../shell/command.js';
import { takesPixels } from './pixel-outputs.js';
import type { Session } from './session.js';
import type { Showing, ShowRequest } from './showing.js';

export const PICTURE_OPTIONS = {
  show: {
    value: 'FILE',
    help: 'On SPI displays: a PNG or JPEG, a framebuffer such as /dev/fb0, or - for raw frames from a pipe',
  },
  'frame-size': { value: 'WxH', help: "With --show -: the size of a frame; default: the display's" },
  'pixel-format': { value: 'NAME', help: 'With --show -: as ffmpeg names it; default rgba' },
} as const satisfies Options;

type PictureValues = Values<typeof PICTURE_OPTIONS> & { readonly pattern: boolean; readonly once: boolean };

/** The pictures of an `up`. Their code is loaded when the first is asked for. */
export class Pictures {
  /** Why moving pictures have broken off, unless `onProblem` has been told. */
  readonly problems: Diagnosis[] = [];
  onProblem = (problem: Diagnosis): void => void this.problems.push(problem);
  private showing: Promise<Showing> | undefined;

  private constructor(private readonly session: Session) {}

  /** Throws for a picture that cannot be shown. It moves no pin. */
  static async open(session: Session, values: PictureValues): Promise<Pictures> {
    const { show: file, 'frame-size': frameSize, 'pixel-format': pixelFormat, pattern } = values;
    if (file === undefined && (frameSize ?? pixelFormat) !== undefined)
      throw usageError('--frame-size and --pixel-format go with --show');
    const pictures = new Pictures(session);
    // With both, the test picture is for the outputs that the kernel feeds.
    if (file !== undefined || (pattern && session.wantedOutputs.some(takesPixels)))
      await pictures.show({ file, frameSize, pixelFormat, isOnce: values.once });
    return pictures;
  }

  async show(request: ShowRequest): Promise<void> {
    this.showing ??= import('./showing.js').then(
      ({ Showing }) => new Showing(this.session, (problem) => this.onProblem(problem)),
    );
    await (await this.showing).show(request);
  }

  async settled(): Promise<void> {
    await (await this.showing)?.settled();
  }

  async ended(): Promise<void> {
    await (await this.showing)?.ended();
  }

  async stop(): Promise<void> {
    await (await this.showing)?.stop();
  }
}
