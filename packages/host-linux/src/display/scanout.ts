import { FirstlightError, formatMode, type Mode, refreshHz } from '@firstlight/core';
import type { Card, CardMode, Picture, Pipe } from './card.js';
import type { KernelConnector } from './connectors.js';

function closestMode(pipe: Pipe, mode: Mode): CardMode | undefined {
  const rateError = (other: CardMode): number => Math.abs(other.refreshHz - Math.round(refreshHz(mode)));
  const clockError = (other: CardMode): number => Math.abs(other.clockKHz - mode.clockKHz);
  return pipe.modes
    .filter(({ width, height }) => width === mode.hactive && height === mode.vactive)
    .filter(({ interlaced }) => interlaced === (mode.interlaced ?? false))
    .sort((a, b) => rateError(a) - rateError(b) || clockError(a) - clockError(b))[0];
}

/** Starts and stops the video of one connector. Neither does anything while another program owns it. */
export class Scanout {
  readonly #card: Card;
  readonly #connector: KernelConnector;
  readonly #pattern: boolean;
  /** What was showing when we stopped it: as a rule, the kernel's console. */
  #found: Picture | undefined;
  #own: Picture | undefined;

  constructor(card: Card, connector: KernelConnector, pattern: boolean) {
    this.#card = card;
    this.#connector = connector;
    this.#pattern = pattern;
  }

  start(mode: Mode): void {
    this.#withPipe((pipe) => {
      const cardMode = closestMode(pipe, mode);
      if (!cardMode) {
        throw new FirstlightError(
          'kernel-mode',
          `The display controller does not offer ${formatMode(mode)}`,
          {
            remedy:
              'Hand the chain over with a smaller mode: firstlight handover --mode 640x480 -o firstlight.dtbo',
          },
        );
      }
      if (!this.#pattern && this.#found && this.#shows(pipe, cardMode, this.#found)) return;
      // The console's depth is known to fit the controller's memory bandwidth.
      const prefers16Bits = this.#found !== undefined && this.#card.bitsPerPixelOf(this.#found) === 16;
      try {
        this.#showOwn(pipe, cardMode, prefers16Bits ? 16 : 32);
      } catch {
        this.#showOwn(pipe, cardMode, prefers16Bits ? 32 : 16);
      }
    });
  }

  stop(): void {
    this.#withPipe((pipe) => {
      if (!pipe.picture) return;
      if (pipe.picture.framebuffer !== this.#own?.framebuffer) this.#found = pipe.picture;
      this.#card.stop(pipe);
    });
    this.#dropOwn();
  }

  #withPipe(work: (pipe: Pipe) => void): void {
    this.#card.asMaster(() => {
      const pipe = this.#card.pipeOf(this.#connector);
      if (pipe) work(pipe);
    });
  }

  /** A picture that was found may have gone since, or be too small for the mode. */
  #shows(pipe: Pipe, mode: CardMode, picture: Picture): boolean {
    try {
      this.#card.show(pipe, mode, picture);
      return true;
    } catch {
      return false;
    }
  }

  #showOwn(pipe: Pipe, mode: CardMode, bitsPerPixel: 16 | 32): void {
    this.#dropOwn();
    this.#own = this.#card.createPicture(mode, bitsPerPixel, this.#pattern);
    this.#card.show(pipe, mode, this.#own);
  }

  #dropOwn(): void {
    const own = this.#own;
    this.#own = undefined;
    if (own) this.#card.destroyPicture(own);
  }
}
