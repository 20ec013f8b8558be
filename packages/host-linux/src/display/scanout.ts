import { FirstlightError, formatMode, type Mode, refreshHz } from '@firstlight/core';
import type { Card, CardMode, Picture, Pipe } from './card.js';
import type { KernelConnector } from './connectors.js';
import type { SharedCard } from './shared-card.js';

function closestMode(pipe: Pipe, mode: Mode): CardMode {
  const rateError = (other: CardMode): number => Math.abs(other.refreshHz - Math.round(refreshHz(mode)));
  const clockError = (other: CardMode): number => Math.abs(other.clockKHz - mode.clockKHz);
  const [closest] = pipe.modes
    .filter(({ width, height }) => width === mode.hactive && height === mode.vactive)
    .filter(({ interlaced }) => interlaced === (mode.interlaced ?? false))
    .sort((a, b) => rateError(a) - rateError(b) || clockError(a) - clockError(b));
  if (closest) return closest;
  throw new FirstlightError('kernel-mode', `The display controller does not offer ${formatMode(mode)}`, {
    remedy: 'Hand the chain over with a smaller mode: firstlight handover --mode 640x480 -o firstlight.dtbo',
  });
}

function isSameMode(a: CardMode, b: CardMode | undefined): boolean {
  return a.width === b?.width && a.height === b.height && a.clockKHz === b.clockKHz;
}

function noTimingGenerator({ type, typeIndex }: KernelConnector): FirstlightError {
  const message = `The display controller has no free timing generator for its connector ${type}-${typeIndex}`;
  return new FirstlightError('no-timing-generator', message, {
    remedy: 'Switch off another output of that controller, and then this one on.',
  });
}

/** A picture that was found may have gone since, or be too small for the mode. */
function shows(card: Card, pipe: Pipe, mode: CardMode, picture: Picture): Promise<boolean> {
  return card.show(pipe, mode, picture).then(
    () => true,
    () => false,
  );
}

/** Starts and stops the video of one connector. Neither does anything while another program owns it. */
export class Scanout {
  readonly #shared: SharedCard;
  readonly #connector: KernelConnector;
  readonly #pattern: boolean;
  /** What was showing when we stopped it: as a rule, the kernel's console. */
  #found: Pick<Pipe, 'picture' | 'mode'> | undefined;
  #own: Picture | undefined;
  #lastCrtc: number | undefined;

  constructor(shared: SharedCard, connector: KernelConnector, pattern: boolean) {
    this.#shared = shared;
    this.#connector = connector;
    this.#pattern = pattern;
  }

  async start(mode: Mode): Promise<void> {
    await this.#shared.asMaster(async (card) => {
      const pipe = await this.#requirePipe(card);
      if (pipe.isShared) this.#shared.setHold(this, false);
      else await this.#show(card, pipe, closestMode(pipe, mode));
    });
  }

  /** For a kernel that starts the sequence itself: sets a mode only if what is showing will not do. */
  async ensure(mode: Mode, isFit: (running: CardMode) => boolean): Promise<void> {
    await this.#shared.asMaster(async (card) => {
      const present = await card.pipeOf(this.#connector);
      const running = present?.mode && isFit(present.mode) ? present.mode : undefined;
      if (running && (!this.#pattern || this.#isOwn(present?.picture))) return;
      const pipe = await this.#requirePipe(card, true);
      if (pipe.isShared) return;
      this.#remember(pipe);
      await this.#show(card, pipe, running ?? closestMode(pipe, mode));
    });
  }

  /** Resolves to false if the video is not ours to stop. */
  async stop(): Promise<boolean> {
    const isOurs = await this.#shared.asMaster(async (card) => {
      this.#shared.setHold(this, true);
      const pipe = await card.pipeOf(this.#connector);
      // Stopping a shared timing generator would take another connector's picture too.
      if (!pipe?.picture || pipe.isShared) return;
      this.#remember(pipe);
      await card.stop(pipe);
    });
    await this.#shared.ifHeld((card) => this.#dropOwn(card));
    return isOurs;
  }

  /** Leaves the connector to the kernel's console. */
  async release(): Promise<void> {
    await this.#shared.ifHeld((card) => {
      this.#shared.setHold(this, false);
      return this.#dropOwn(card);
    });
  }

  /**
   * Whether another program has left the connector without a picture, and the console cannot come back because we
   * hold the device open. While there is a picture, this costs one call.
   */
  async isAbandoned(isEnabled: boolean): Promise<boolean> {
    const isAbandoned = await this.#shared.ifHeld(async (card) => {
      // Some controllers go on sending black when their picture is taken away.
      if (isEnabled && this.#lastCrtc !== undefined && (await card.hasPicture(this.#lastCrtc))) return false;
      const isFree = await card.asMaster();
      if (!isFree) return false;
      const pipe = await card.pipeOf(this.#connector);
      this.#lastCrtc = pipe?.picture && pipe.crtc;
      return !pipe?.picture;
    });
    return isAbandoned ?? false;
  }

  async #requirePipe(card: Card, probe = false): Promise<Pipe> {
    const pipe = await card.pipeOf(this.#connector, probe);
    if (!pipe) throw noTimingGenerator(this.#connector);
    return pipe;
  }

  #isOwn(picture: Picture | undefined): boolean {
    return picture !== undefined && picture.framebuffer === this.#own?.framebuffer;
  }

  #remember(pipe: Pipe): void {
    if (!pipe.picture || this.#isOwn(pipe.picture)) return;
    this.#found = pipe;
    this.#shared.found = pipe.picture;
  }

  async #show(card: Card, pipe: Pipe, mode: CardMode): Promise<void> {
    const found = this.#found?.picture ?? this.#shared.found;
    this.#lastCrtc = pipe.crtc;
    if (!this.#pattern && found && (await shows(card, pipe, mode, found))) {
      await this.#dropOwn(card);
      // The console would go back to its own mode.
      this.#shared.setHold(this, !isSameMode(mode, this.#found?.mode));
      return;
    }
    // The console's depth is known to fit the controller's memory bandwidth.
    const prefers16Bits = found !== undefined && (await card.bitsPerPixelOf(found)) === 16;
    await this.#showOwn(card, pipe, mode, prefers16Bits ? 16 : 32).catch(() =>
      this.#showOwn(card, pipe, mode, prefers16Bits ? 32 : 16),
    );
  }

  async #showOwn(card: Card, pipe: Pipe, mode: CardMode, bitsPerPixel: 16 | 32): Promise<void> {
    await this.#dropOwn(card);
    this.#shared.setHold(this, true);
    this.#own = await card.createPicture(mode, bitsPerPixel, this.#pattern);
    await card.show(pipe, mode, this.#own);
  }

  async #dropOwn(card: Card): Promise<void> {
    const own = this.#own;
    this.#own = undefined;
    if (own) await card.destroyPicture(own);
  }
}
