import type { DtNode } from '@firstlight/devicetree';
import type { PlannedElement } from '../../contracts/plan.js';
import type { Device, DeviceRegistry } from '../devices/device.js';
import type { Reference } from '../registry/registry.js';
import { checkDisplay } from './answers.js';
import { Element } from './element.js';

interface Slot {
  readonly unwatch: () => void;
  reference?: Reference<Device | undefined>;
}

/**
 * The attached front part of one chain. It holds a reference to every element in it, so none is removed before
 * it has been detached, however early it is withdrawn.
 */
export class Attachment {
  readonly elements: Element[] = [];
  private planned: readonly PlannedElement[] = [];
  private readonly slots = new Map<DtNode, Slot>();

  constructor(
    private readonly registry: DeviceRegistry,
    private readonly onChange: () => void,
  ) {}

  /** How many attached elements, from the source on, are still there and still planned. */
  get soundLength(): number {
    const broken = this.elements.findIndex(
      ({ node, device }, index) => this.planned[index]?.node !== node || device.removal.aborted,
    );
    return broken < 0 ? this.elements.length : broken;
  }

  get isWhole(): boolean {
    return this.elements.length === this.planned.length && this.soundLength === this.planned.length;
  }

  follow(planned: readonly PlannedElement[]): void {
    this.planned = planned;
    for (const { node } of planned) {
      if (this.slots.has(node)) continue;
      const slot: Slot = { unwatch: () => unwatch() };
      this.slots.set(node, slot);
      const unwatch = this.registry.watch(node, 'element', {
        up: (reference) => {
          slot.reference = reference;
          this.onChange();
        },
        down: this.onChange,
      });
    }
  }

  /** Attaches from the source on, as far as elements have been probed. */
  async extend(): Promise<void> {
    for (let next = this.nextElement(); next; next = this.nextElement()) {
      checkDisplay(next);
      await next.enter('attached');
      this.elements.push(next);
    }
  }

  /** Detaches from the display back, carrying on through failures. */
  async cutTo(length: number, onFailure: (error: unknown) => void): Promise<void> {
    for (const element of this.elements.slice(length).reverse()) {
      await element.leave('attached').catch(onFailure);
      this.elements.pop();
    }
  }

  /** Lets go of what is not attached and is either going or no longer planned. */
  releaseUnused(): void {
    const attached = new Set(this.elements.map(({ node }) => node));
    const planned = new Set(this.planned.map(({ node }) => node));
    for (const [node, slot] of this.slots) {
      if (attached.has(node) || (planned.has(node) && !slot.reference?.withdrawn)) continue;
      slot.reference?.release();
      slot.reference = undefined;
      if (planned.has(node)) continue;
      slot.unwatch();
      this.slots.delete(node);
    }
  }

  private nextElement(): Element | undefined {
    const planned = this.planned[this.elements.length];
    const reference = planned && this.slots.get(planned.node)?.reference;
    const device = reference && !reference.withdrawn ? reference.value : undefined;
    return device && Element.of(device, planned?.device?.role ?? 'bridge', planned?.device?.hotPluggable);
  }
}
