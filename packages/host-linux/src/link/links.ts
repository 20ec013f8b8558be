import { carryOn, type DsiHost, type DsiPeripheral, type DtNode, type OutputPlan } from '@firstlight/core';
import type { Source } from '@firstlight/core/host';
import type { Displays } from '../display/displays.js';
import { kernelDsiHost } from '../display/dsi.js';
import type { EdgeWatcher } from '../gpio/edge-watcher.js';
import { runningTreeOf, standInOf } from '../stand-ins/booted.js';
import type { KernelLink } from './link.js';

/** The kernel links of one host. A board without any loads nothing else of this folder. */
export class KernelLinks {
  readonly #displays: Displays;
  readonly #watcher: () => EdgeWatcher;
  /** By the path of the link's node. Alternative outputs share one. */
  readonly #links = new Map<string, KernelLink>();
  readonly #paths = new WeakMap<OutputPlan, string | undefined>();

  constructor(displays: Displays, watcher: () => EdgeWatcher) {
    this.#displays = displays;
    this.#watcher = watcher;
  }

  /** A chain that lacks its add-on opens no source, and yet the kernel has to hear that nothing is there. */
  async claim(outputs: readonly OutputPlan[]): Promise<void> {
    // Whatever is wrong is reported by the output that it keeps dark.
    for (const output of outputs.filter(({ sink }) => !sink))
      (await this.#open(output).catch(() => undefined))?.awaitChain();
  }

  /** Undefined for an output that has no link. */
  async openSource(output: OutputPlan): Promise<Source | undefined> {
    return (await this.#open(output))?.openSource(output);
  }

  /** Undefined for an output that has no link. */
  linkOf(output: OutputPlan): Promise<KernelLink | undefined> {
    return this.#open(output);
  }

  dsiHost(node: DtNode, outputs: () => readonly OutputPlan[]): DsiHost {
    const withoutLink = kernelDsiHost(node);
    const hosts = new Map<string, DsiHost>();
    const hostOf = (peripheral: DsiPeripheral): DsiHost => hosts.get(peripheral.node) ?? withoutLink;
    return {
      attach: async (peripheral) => {
        const output = outputs().find(({ chain }) => chain.some((it) => it.node.path === peripheral.node));
        const link = output && (await this.#open(output));
        hosts.set(peripheral.node, link?.dsiHost(node) ?? withoutLink);
        await hostOf(peripheral).attach(peripheral);
      },
      detach: (peripheral) => hostOf(peripheral).detach(peripheral),
      transfer: (message, peripheral) => hostOf(peripheral).transfer(message, peripheral),
    };
  }

  close(): Promise<void> {
    const links = [...this.#links.values()];
    this.#links.clear();
    return carryOn(...links.map((link) => () => link.close()));
  }

  async #open(output: OutputPlan): Promise<KernelLink | undefined> {
    const { source } = output;
    const path = this.#pathOf(output);
    if (path === undefined || !source) return undefined;
    const { KernelLink } = await import('./link.js');
    const link =
      this.#links.get(path) ?? new KernelLink(this.#displays, this.#watcher, { output, path, source });
    this.#links.set(path, link);
    return link;
  }

  #pathOf(output: OutputPlan): string | undefined {
    if (!this.#paths.has(output)) {
      const standIn = standInOf(runningTreeOf(this.#displays.machine), output);
      this.#paths.set(output, standIn?.kind === 'link' ? standIn.nodes[0] : undefined);
    }
    return this.#paths.get(output);
  }
}
