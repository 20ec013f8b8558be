import type { Mode, OutputPlan } from '@firstlight/core';
import type { CardMode } from '../display/card.js';
import { connectorOf, DRM_CLASS, type KernelConnector } from '../display/connectors.js';
import type { Displays } from '../display/displays.js';
import { failureOn } from '../machine/failures.js';
import { type Machine, orUndefined } from '../machine/machine.js';
import type { LinkInfo } from './device.js';
import { listedAs, type Table, UNPLUGGED } from './table.js';

/** For the kernel to pass a hot-plug event on. */
const SHORT_WAIT_US = 250_000;
/** For the console or a compositor to answer it with a mode. */
const LONG_WAIT_US = 3_000_000;
/** Beyond the hooks' own time-outs, nobody is kept waiting for longer. */
const PATIENCE_US = 3 * LONG_WAIT_US;

export interface PictureOwner {
  info(): LinkInfo | undefined;
  failed(error: unknown): void;
}

/** Its frame buffer may appear only once a display is connected, so that cannot be looked for. */
function hasConsole(machine: Machine): boolean {
  const isTurnedOff = (module: string): boolean =>
    machine.text(`/sys/module/${module}/parameters/fbdev_emulation`) === 'N';
  return (
    machine.exists('/sys/class/graphics/fbcon') && !['drm_kms_helper', 'drm_client_lib'].some(isTurnedOff)
  );
}

function isSameRaster(mode: Mode, { width, height, clockKHz }: CardMode): boolean {
  return mode.hactive === width && mode.vactive === height && Math.round(mode.clockKHz) === clockKHz;
}

/**
 * Sees to it that somebody sets a mode on a link's connector, since only that makes the kernel call its hooks. The
 * console and a compositor get their turn first. Nothing here holds up a hook.
 */
export class LinkPicture {
  readonly #displays: Displays;
  readonly #output: OutputPlan;
  readonly #owner: PictureOwner;
  #table = UNPLUGGED;
  /** The mode of the last enable, until the next hook or restart. */
  #lit: Mode | undefined;
  #release: (() => void) | undefined;
  #waiters: (() => void)[] = [];
  #cancelCheck: (() => void) | undefined;
  #cancelPatience: (() => void) | undefined;
  /** Counts changes, so that a check which has been overtaken draws no conclusion. */
  #changes = 0;

  constructor(displays: Displays, output: OutputPlan, owner: PictureOwner) {
    this.#displays = displays;
    this.#output = output;
    this.#owner = owner;
  }

  /**
   * For when the kernel has been given cause to start the output, or will be in `afterUs`. Resolves when it has, or
   * is not going to.
   */
  expect(table: Table, afterUs = 0): Promise<void> {
    this.#table = table;
    if (table.modes.length === 0) {
      this.end();
      return Promise.resolve();
    }
    this.#cancelPatience ??= this.#displays.clock.schedule(
      PATIENCE_US + 1000 * (this.#info?.timeoutsMs ?? 0),
      () => this.#settle(),
    );
    this.#checkIn(afterUs + (this.#isFit ? SHORT_WAIT_US : this.#othersTurnUs));
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  /** A hook has begun, or the chips are going off for a new start. */
  interrupt(): void {
    this.#lit = undefined;
    this.#changes++;
    this.#cancelCheck?.();
  }

  /** `lit` is the mode, if that hook was the enable. */
  hookEnded(lit: Mode | undefined): void {
    this.#lit = lit;
    if (this.#table.modes.length > 0) this.#checkIn(lit ? 0 : LONG_WAIT_US);
  }

  /** Takes our own picture away, if there is one. That is a mode set, so it cannot be waited for. */
  end(): void {
    this.#release?.();
    this.#release = undefined;
    this.#table = UNPLUGGED;
    this.interrupt();
    this.#settle();
  }

  get #info(): LinkInfo | undefined {
    return orUndefined(() => this.#owner.info());
  }

  get #isFit(): boolean {
    return this.#lit !== undefined && listedAs(this.#table, this.#lit) !== undefined;
  }

  get #othersTurnUs(): number {
    return this.#info?.isRunning || hasConsole(this.#displays.machine) ? LONG_WAIT_US : SHORT_WAIT_US;
  }

  #checkIn(afterUs: number): void {
    const changes = ++this.#changes;
    this.#cancelCheck?.();
    this.#cancelCheck = this.#displays.clock.schedule(afterUs, () => void this.#check(changes, afterUs));
  }

  async #check(changes: number, waitedUs: number): Promise<void> {
    const connector = orUndefined(() => this.#findConnector());
    if (connector && this.#needsUs(connector)) await this.#show(connector);
    if (changes !== this.#changes) return;
    const isOver = this.#lit !== undefined || waitedUs >= LONG_WAIT_US;
    if (isOver) this.#settle();
    // A compositor may be slow, and the display device may appear long after the link.
    if (!isOver || (!connector && !this.#lit)) this.#checkIn(LONG_WAIT_US);
  }

  /** A link that is a panel learns of its connector only when somebody first asks for the modes. */
  #findConnector(): KernelConnector | undefined {
    const known = this.#info?.connector;
    if (!known) return connectorOf(this.#displays.machine, this.#output);
    const { card, name } = known;
    const split = name.lastIndexOf('-');
    return {
      folder: `${DRM_CLASS}/card${card}-${name}`,
      file: `/dev/dri/card${card}`,
      type: name.slice(0, split),
      typeIndex: Number(name.slice(split + 1)),
    };
  }

  /** Decided without opening the display device, since closing it would unblank the console. */
  #needsUs(connector: KernelConnector): boolean {
    const isAwaited = this.#waiters.length > 0;
    const { machine, pattern } = this.#displays;
    if (!this.#lit && machine.text(`${connector.folder}/enabled`) === 'disabled') return true;
    if (pattern) return isAwaited || this.#lit !== undefined;
    return isAwaited && !this.#isFit && this.#info?.isRunning === true;
  }

  async #show(connector: KernelConnector): Promise<void> {
    const { modes } = this.#table;
    if (!modes[0]) return;
    const scanout = this.#displays.scanoutOf(connector);
    const isFit = (running: CardMode): boolean => modes.some((mode) => isSameRaster(mode, running));
    const { source } = this.#output;
    const fail = (error: unknown): void =>
      this.#owner.failed(source ? failureOn(this.#displays.machine, connector.file, source, error) : error);
    const shown = scanout.ensure(modes[0], isFit).catch((error: unknown) => {
      // A display that has gone meanwhile has taken its modes with it.
      if (modes === this.#table.modes) fail(error);
    });
    this.#release = () => void shown.then(() => scanout.release()).catch(fail);
    await shown;
  }

  #settle(): void {
    this.#cancelPatience?.();
    this.#cancelPatience = undefined;
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
