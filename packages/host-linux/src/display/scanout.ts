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
function shows(card: Card, pipe: Pipe, mode: CardMode, picture: Picture): boolean {
  try {
    card.show(pipe, mode, picture);
    return true;
  } catch {
    return false;
  }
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

  start(mode: Mode): void {
    this.#shared.asMaster((card) => {
      const pipe = card.pipeOf(this.#connector);
      if (!pipe) throw noTimingGenerator(this.#connector);
      const isAsFound = pipe.isShared || this.#show(card, pipe, closestMode(pipe, mode));
      this.#shared.setHold(this, !isAsFound);
    });
  }

  /** Returns false if the video is not ours to stop. */
  stop(): boolean {
    const isOurs = this.#shared.asMaster((card) => {
      this.#shared.setHold(this, true);
      const pipe = card.pipeOf(this.#connector);
      // Stopping a shared timing generator would take another connector's picture too.
      if (!pipe?.picture || pipe.isShared) return;
      if (pipe.picture.framebuffer !== this.#own?.framebuffer) {
        this.#found = pipe;
        this.#shared.found = pipe.picture;
      }
      card.stop(pipe);
    });
    this.#dropOwn();
    return isOurs;
  }

  /**
   * Whether another program has left the connector without a picture, and the console cannot come back because we
   * hold the device open. While there is a picture, this costs one call.
   */
  isAbandoned(isEnabled: () => boolean): boolean {
    const card = this.#shared.held;
    // Some controllers go on sending black when their picture is taken away.
    if (!card || (isEnabled() && this.#lastCrtc !== undefined && card.hasPicture(this.#lastCrtc)))
      return false;
    const isFree = card.asMaster(() => undefined);
    if (!isFree) return false;
    const pipe = card.pipeOf(this.#connector);
    this.#lastCrtc = pipe?.picture && pipe.crtc;
    return !pipe?.picture;
  }

  /** Returns whether all is now as it was found. */
  #show(card: Card, pipe: Pipe, mode: CardMode): boolean {
    const found = this.#found?.picture ?? this.#shared.found;
    this.#lastCrtc = pipe.crtc;
    if (!this.#pattern && found && shows(card, pipe, mode, found)) return isSameMode(mode, this.#found?.mode);
    // The console's depth is known to fit the controller's memory bandwidth.
    const prefers16Bits = found !== undefined && card.bitsPerPixelOf(found) === 16;
    try {
      this.#showOwn(card, pipe, mode, prefers16Bits ? 16 : 32);
    } catch {
      this.#showOwn(card, pipe, mode, prefers16Bits ? 32 : 16);
    }
    return false;
  }

  #showOwn(card: Card, pipe: Pipe, mode: CardMode, bitsPerPixel: 16 | 32): void {
    this.#dropOwn();
    this.#shared.setHold(this, true);
    this.#own = card.createPicture(mode, bitsPerPixel, this.#pattern);
    card.show(pipe, mode, this.#own);
  }

  #dropOwn(): void {
    const own = this.#own;
    this.#own = undefined;
    if (own) this.#shared.held?.destroyPicture(own);
  }
}
