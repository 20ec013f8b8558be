import type { Diagnosis, Frame, Output } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { openPicture, PATTERN, type Picture, type PictureOptions } from '../files/pictures/picture.js';
import type { Size } from '../files/pictures/refusal.js';
import { pixelOutputs, takesPixels } from './pixel-outputs.js';
import type { Session } from './session.js';

export interface ShowRequest extends Pick<PictureOptions, 'frameSize' | 'pixelFormat'> {
  /** Without one, the test picture. */
  readonly file?: string;
  /** By default all that take pixels, also those that an overlay brings later. */
  readonly output?: string;
  readonly isOnce?: boolean;
}

interface Playing {
  readonly aborter: AbortController;
  readonly ended: Promise<void>;
}

function sizeOf({ mode }: Output): Size | undefined {
  return mode && { width: mode.hactive, height: mode.vactive };
}

/** Which picture each display shows. Core keeps a display's last frame, so only what changes is handed to it. */
export class Showing {
  private common: Picture | undefined;
  private own = new WeakMap<Output, Picture>();
  /** What each output was last given, and for which size if that matters. */
  private readonly given = new WeakMap<Output, { readonly picture: Picture; readonly size: string }>();
  private readonly playing = new Map<Picture, Playing>();
  private readonly sending = new Set<Promise<unknown>>();
  private readonly stopListening: (() => void)[];
  private isStopped = false;

  constructor(
    private readonly session: Session,
    private readonly onProblem: (problem: Diagnosis) => void,
  ) {
    const follow = (): void => void this.follow();
    this.stopListening = [session.board.on('output', follow), session.board.on('output-removed', follow)];
  }

  /** Resolves when the lit displays have the first frame. If the picture is refused, they keep the one that they have. */
  async show({ file, output: id, isOnce, ...format }: ShowRequest): Promise<void> {
    const { board, wantedOutputs, admission } = this.session;
    const outputs = pixelOutputs(id === undefined ? wantedOutputs : [board.output(id)]);
    const packageFolders = outputs.flatMap(({ plan }) => plan.chain.at(-1)?.package?.directory ?? []);
    const options = { ...format, packageFolders, root: admission?.options.root };
    const picture = file === undefined ? { ...PATTERN } : await openPicture(file, options, isOnce);
    if (id === undefined) [this.common, this.own] = [picture, new WeakMap()];
    else for (const output of outputs) this.own.set(output, picture);
    await Promise.all(this.follow());
  }

  /** Resolves when the frames that are on their way now have been sent. */
  async settled(): Promise<void> {
    await Promise.all(this.sending);
  }

  /** Resolves when the moving pictures have ended, too. */
  async ended(): Promise<void> {
    await Promise.all([this.settled(), ...[...this.playing.values()].map(({ ended }) => ended)]);
  }

  stop(): Promise<void> {
    this.isStopped = true;
    for (const stop of this.stopListening) stop();
    for (const { aborter } of this.playing.values()) aborter.abort();
    return this.ended();
  }

  private pictureOf(output: Output): Picture | undefined {
    return takesPixels(output) ? (this.own.get(output) ?? this.common) : undefined;
  }

  private audienceOf(picture: Picture): Output[] {
    return this.session.board.outputs.filter((output) => this.pictureOf(output) === picture);
  }

  private follow(): Promise<void>[] {
    if (this.isStopped) return [];
    for (const [picture, { aborter }] of this.playing) {
      // A pipe cannot be opened again, so it goes on while its display's add-on is away.
      const isAwaited = picture === this.common && !this.session.board.outputs.some(takesPixels);
      if (isAwaited || this.audienceOf(picture).length > 0) continue;
      aborter.abort();
      this.playing.delete(picture);
    }
    return this.session.board.outputs.flatMap((output) => this.serve(output) ?? []);
  }

  private serve(output: Output): Promise<void> | undefined {
    const picture = this.pictureOf(output);
    const size = sizeOf(output);
    if (!picture || (picture.draw && !size)) return undefined;
    const wanted = { picture, size: picture.draw ? JSON.stringify(size) : '' };
    const given = this.given.get(output);
    const isNew = given?.picture !== picture || given.size !== wanted.size;
    const frame = isNew ? (picture.first ?? (size && picture.draw?.(size))) : undefined;
    this.given.set(output, wanted);
    const sent = frame && this.send(output, frame);
    if (size && picture.play && !this.playing.has(picture)) this.play(picture, size);
    return sent;
  }

  /** Only a caller that waits for it hears of a failure here: the output reports its own. */
  private send(output: Output, frame: Frame): Promise<void> {
    const sent = output.show(frame);
    const over: Promise<unknown> = sent.catch(() => undefined).then(() => this.sending.delete(over));
    this.sending.add(over);
    return sent;
  }

  private play(picture: Picture, size: Size): void {
    const aborter = new AbortController();
    const { signal } = aborter;
    const isLit = (): boolean => this.audienceOf(picture).some(({ state }) => state === 'on');
    const show = async (frame: Frame): Promise<void> => {
      if (signal.aborted) return;
      await Promise.allSettled(this.audienceOf(picture).map((output) => this.send(output, frame)));
    };
    const ended = Promise.resolve(picture.play?.({ size, isLit, show, signal })).catch((error: unknown) => {
      if (!signal.aborted) this.onProblem(diagnosisOf(error));
    });
    this.playing.set(picture, { aborter, ended });
  }
}
