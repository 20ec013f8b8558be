import type { DtNode } from '@firstlight/devicetree';
import type { Gpio, Level } from '../../contracts/handles.js';
import type { GpioReference } from '../../plan/wiring/gpio.js';
import { isFixedRegulator } from '../../plan/wiring/supply.js';
import { badCall, type HandleContext, reportFailure, traced } from './context.js';
import type { Lease, SharedLine } from './pools.js';
import { requireLine } from './provided.js';
import { delay } from './services.js';

export function absentGpio(context: HandleContext): Gpio {
  const nothing = (): Promise<void> => Promise.resolve().then(() => context.hooks.assertUsable());
  return {
    present: false,
    canInterrupt: false,
    output: nothing,
    input: nothing,
    set: nothing,
    get: () => nothing().then(() => 0),
    watch: () => () => undefined,
  };
}

/** Regulators may share a switch, and so may a panel and its backlight, if they agree on its polarity. */
function sharingGroup(node: DtNode, { name, spec }: GpioReference): string | undefined {
  // The plan refuses a shared D/C line unless the displays' driver takes turns.
  if (name === 'dc')
    return `the displays of ${node.parent?.path ?? ''}, active ${spec.activeLow ? 'low' : 'high'}`;
  if (!['', 'enable', 'led'].includes(name)) return undefined;
  const owner = isFixedRegulator(node) ? 'regulators' : (node.reference('backlight') ?? node).path;
  return `${owner}, active ${spec.activeLow ? 'low' : 'high'}`;
}

export class GpioHandle implements Gpio {
  readonly present = true;
  canInterrupt = false;
  readonly #context: HandleContext;
  readonly #reference: GpioReference;
  readonly #listeners = new Set<(level: Level) => void>();
  #lease!: Lease<SharedLine>;
  #direction: 'input' | 'output' | undefined;
  #firstLevel: Level | undefined;

  constructor(context: HandleContext, reference: GpioReference) {
    this.#context = context;
    this.#reference = reference;
    const { node, pools } = context;
    const { spec } = reference;
    const line = `line ${spec.line} of ${spec.controller.path}`;
    const open = requireLine(context, spec, `${node.name}:${reference.name || reference.index}`);
    context.claim(line, sharingGroup(node, reference));
    context.onStart(async () => {
      this.#lease = await pools.lines.lease(line, async () => ({
        pin: await open(),
        wanted: new Map(),
        isOutput: false,
      }));
      return () => {
        this.#listeners.clear();
        this.#lease.resource.wanted.delete(this);
        return this.#lease.end();
      };
    });
    context.onAbandon(async () => {
      if (this.#direction === 'output') await this.#drive(this.#firstLevel ?? 0);
    });
  }

  async output(level: Level): Promise<void> {
    this.#checkLevel(level);
    this.#firstLevel ??= level;
    this.#direction = 'output';
    await this.#drive(level);
    await this.#settle(level);
  }

  async set(level: Level): Promise<void> {
    this.#checkLevel(level);
    if (this.#direction !== 'output')
      throw badCall(this.#context, `${this.#reference.property} is set before output()`);
    await this.#drive(level);
    await this.#settle(level);
  }

  async input(): Promise<void> {
    this.#context.hooks.assertUsable();
    const line = this.#lease.resource;
    this.canInterrupt = await line.pin.input((physical) => this.#announce(this.#invertIfActiveLow(physical)));
    this.#direction = 'input';
    line.isOutput = false;
  }

  async get(): Promise<Level> {
    this.#context.hooks.assertUsable();
    return this.#invertIfActiveLow(await this.#lease.resource.pin.get());
  }

  watch(listener: (level: Level) => void): () => void {
    this.#context.hooks.assertUsable();
    if (this.#direction !== 'input')
      throw badCall(this.#context, `${this.#reference.property} is watched before input()`);
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #announce(level: Level): void {
    if (this.#context.removal.aborted) return;
    for (const listener of [...this.#listeners]) {
      try {
        listener(level);
      } catch (error) {
        reportFailure(this.#context, error);
      }
    }
  }

  #checkLevel(level: unknown): void {
    this.#context.hooks.assertUsable();
    if (level !== 0 && level !== 1)
      throw badCall(this.#context, `a GPIO level is 0 or 1, not ${String(level)}`);
  }

  #invertIfActiveLow(level: Level): Level {
    return this.#reference.spec.activeLow ? (level ? 0 : 1) : level;
  }

  #drive(level: Level): Promise<void> {
    const { name, index } = this.#reference;
    const { resource: line, mutex } = this.#lease;
    const write = async (): Promise<void> => {
      line.wanted.delete(this);
      const physical = this.#invertIfActiveLow([...line.wanted.values()].includes(1) ? 1 : level);
      await (line.isOutput ? line.pin.set(physical) : line.pin.output(physical));
      line.isOutput = true;
      line.wanted.set(this, level);
    };
    return traced(
      this.#context,
      () => mutex.run(write),
      () => ({ op: 'gpio', name, index, value: level }),
    );
  }

  async #settle(level: Level): Promise<void> {
    const times = this.#reference.delay;
    const us = this.#invertIfActiveLow(level) ? times?.riseUs : times?.fallUs;
    if (us) await delay(this.#context, us);
  }
}
