import { type DsiHost, type DtNode, FirstlightError, type OutputPlan } from '@firstlight/core';
import type { Source } from '@firstlight/core/host';
import type { Displays } from '../display/displays.js';
import type { EdgeWatcher } from '../gpio/edge-watcher.js';
import { errnoOf, failureOn } from '../machine/failures.js';
import { orUndefined } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import { LinkDevice, type LinkEvent } from './device.js';
import { requireBootSettings, transfer } from './dsi.js';
import { locateLink } from './module.js';
import { HOOK } from './protocol.js';
import { LinkSource, type LinkPort } from './source.js';
import { UNPLUGGED } from './table.js';

/** How long an earlier process's table stands while the chain is incomplete: its add-on may yet be found. */
const STALE_TABLE_US = 3_000_000;
/** Nothing announces that an unbound link is back. */
const REBIND_POLL_US = 1_000_000;

export interface LinkPlace {
  /** Any output that the link stands for. */
  readonly output: OutputPlan;
  /** The link's node in the kernel's tree. */
  readonly path: string;
  readonly source: DtNode;
}

/** One link, held from its first use until the host closes. Sources come and go, one at a time, as add-ons do. */
export class KernelLink implements LinkPort {
  readonly displays: Displays;
  readonly dsiEndsAtDisable: boolean;
  readonly #watcher: () => EdgeWatcher;
  readonly #place: LinkPlace;
  #device: LinkDevice | undefined;
  #source: LinkSource | undefined;
  #cancelUnplug: (() => void) | undefined;
  #cancelSeek: (() => void) | undefined;
  #closing: Promise<unknown> | undefined;

  constructor(displays: Displays, watcher: () => EdgeWatcher, place: LinkPlace) {
    this.displays = displays;
    this.#watcher = watcher;
    this.#place = place;
    this.dsiEndsAtDisable =
      displays.machine.treeCells(place.path, 'firstlight,dsi-ends-at-disable') !== undefined;
    this.#device = this.#openDevice();
  }

  get device(): LinkDevice | undefined {
    return this.#device;
  }

  use(work: (device: LinkDevice) => void): void {
    const device = this.#device;
    if (!device) return;
    try {
      work(device);
    } catch (error) {
      if (errnoOf(error) !== 'ENODEV')
        throw failureOn(this.displays.machine, device.file, this.#place.source, error);
      this.#lose();
    }
  }

  /** Withdraws an earlier process's table, unless a source opens soon. */
  awaitChain(): void {
    this.#cancelUnplug ??= this.displays.clock.schedule(STALE_TABLE_US, () => this.#unplugIfUnused());
  }

  openSource(output: OutputPlan): Source {
    if (this.#source) {
      throw new FirstlightError('link-busy', `Another output is using the kernel link ${this.#place.path}`, {
        node: this.#place.source,
        remedy: 'Switch that output off first.',
      });
    }
    this.#cancelUnplug?.();
    return (this.#source = new LinkSource(this, output));
  }

  release(source: LinkSource): void {
    if (this.#source === source) this.#source = undefined;
  }

  dsiHost(host: DtNode): DsiHost {
    const device = (node: string): LinkDevice => {
      if (this.#device) return this.#device;
      throw new FirstlightError('link-unbound', `The kernel has unbound the link ${this.#place.path}`, {
        node,
        remedy: `Bind the driver of ${host.path} again.`,
      });
    };
    return {
      attach: (peripheral) => requireBootSettings(device(peripheral.node), peripheral),
      detach: () => undefined,
      transfer: (message, { node }) => paced(() => transfer(device(node), message, host, node)),
    };
  }

  async close(): Promise<void> {
    this.#cancelUnplug?.();
    this.#cancelSeek?.();
    await Promise.all([this.#closeDevice(), this.#closing]);
  }

  #openDevice(): LinkDevice {
    const { machine } = this.displays;
    const { output, path, source } = this.#place;
    return new LinkDevice(machine, locateLink(machine, output, path, source), source, this.#watcher(), {
      event: (event) => this.#hear(event),
      gone: () => this.#lose(),
    });
  }

  #closeDevice(): Promise<void> | undefined {
    const device = this.#device;
    this.#device = undefined;
    return device?.close();
  }

  #hear(event: LinkEvent): void {
    if (this.#source) this.#source.hear(event);
    else if (event.hook !== HOOK.lost) orUndefined(() => this.use((device) => device.done(event)));
  }

  #unplugIfUnused(): void {
    if (!this.#source) orUndefined(() => this.use((device) => device.setSink(UNPLUGGED)));
  }

  #lose(): void {
    this.#closing = this.#closeDevice()?.catch(() => undefined);
    this.#source?.linkGone();
    this.#seek();
  }

  #seek(): void {
    this.#cancelSeek = this.displays.clock.schedule(REBIND_POLL_US, () => {
      this.#device = orUndefined(() => this.#openDevice());
      if (!this.#device) this.#seek();
      else if (this.#source) this.#source.linkBack();
      else this.#unplugIfUnused();
    });
  }
}
