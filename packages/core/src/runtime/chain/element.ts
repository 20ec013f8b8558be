import type { DtNode } from '@firstlight/devicetree';
import { diagnosisOf, errorFrom } from '../../contracts/diagnosis.js';
import type { Ability, Driver, ElementState } from '../../contracts/driver.js';
import type { DeviceManifest } from '../../contracts/manifest.js';
import type { ConnectorStatus } from '../../contracts/video.js';
import type { Device } from '../devices/device.js';
import type { Hold } from '../handles/holds.js';
import { Mutex } from '../../async/mutex.js';

/** What checking a mode needs to know of an element. */
export interface Checkable {
  readonly node: DtNode;
  readonly role: DeviceManifest['role'];
  readonly driver: Driver;
  readonly device?: Device;
}

/** Hooks that come in pairs, each with its phase in the trace. */
const STAGES = {
  attached: { up: ['attach', 'attach'], down: ['detach', 'detach'] },
  sensing: { up: ['hpdEnable', 'hpd-enable'], down: ['hpdDisable', 'hpd-disable'] },
  prepared: { up: ['preEnable', 'pre-enable'], down: ['postDisable', 'post-disable'] },
  enabled: { up: ['enable', 'enable'], down: ['disable', 'disable'] },
} as const;

export type Stage = keyof typeof STAGES;

type Hook =
  (typeof STAGES)[Stage]['up' | 'down'][0] | 'modeSet' | 'hpdNotify' | 'detect' | 'readEdid' | 'modes';

const HOOK_FOR = { detect: 'detect', edid: 'readEdid', modes: 'modes', hpd: 'hpdEnable' } as const;

const elements = new WeakMap<Device, Element>();

/** A probed device as a member of chains. Behind a hub it serves several, and stays in a stage until the last leaves. */
export class Element implements Checkable {
  readonly node: DtNode;
  readonly driver: Driver;
  readonly cableListeners = new Set<(status: ConnectorStatus) => void>();
  private readonly stages = new Map<Stage, { users: number; readonly heldBefore: ReadonlySet<Hold> }>();
  private readonly transitions = new Mutex();

  private constructor(
    readonly device: Device,
    readonly role: DeviceManifest['role'],
    /** A connector for add-ons, across which the elements on either side are neighbours. */
    readonly isWires: boolean,
  ) {
    this.node = device.node;
    this.driver = device.driver;
  }

  static of(device: Device, role: DeviceManifest['role'], isWires = false): Element {
    const element = elements.get(device) ?? new Element(device, role, isWires);
    elements.set(device, element);
    return element;
  }

  offers(ability: Ability): boolean {
    const hasHook = this.driver[HOOK_FOR[ability]] !== undefined;
    return hasHook && (this.driver.abilities?.includes(ability) ?? true);
  }

  enter(stage: Stage, state?: ElementState): Promise<void> {
    return this.transitions.run(async () => {
      const entered = this.stages.get(stage) ?? {
        users: 0,
        heldBefore: this.device.resources.holds.snapshot(),
      };
      if (entered.users === 0) {
        const [hook, phase] = STAGES[stage].up;
        const announce = (status: ConnectorStatus): void =>
          this.cableListeners.forEach((listener) => listener(status));
        await this.guarded(entered.heldBefore, this.run(hook, phase, stage === 'sensing' ? announce : state));
      }
      entered.users++;
      this.stages.set(stage, entered);
    });
  }

  /** The stage is left even if the hook fails. */
  leave(stage: Stage): Promise<void> {
    return this.transitions.run(async () => {
      const entered = this.stages.get(stage);
      if (!entered || --entered.users > 0) return;
      this.stages.delete(stage);
      const [hook, phase] = STAGES[stage].down;
      if (!this.device.hooks.isRevoked) await this.guarded(entered.heldBefore, this.run(hook, phase));
    });
  }

  /** A hub that already carries a picture is not set again. */
  setMode(state: ElementState): Promise<unknown> {
    return this.transitions.run(() =>
      this.stages.has('prepared') ? undefined : this.run('modeSet', 'mode-set', state),
    );
  }

  async run<H extends Hook>(
    hook: H,
    phase: string,
    argument?: unknown,
  ): Promise<Awaited<ReturnType<Required<Driver>[H]>> | undefined> {
    if (!this.driver[hook]) return undefined;
    try {
      return (await this.device.call(phase, (driver) => driver[hook]?.(argument as never))) as never;
    } catch (error) {
      const problem = diagnosisOf(error);
      throw errorFrom({ ...problem, message: `${phase} failed: ${problem.message}` });
    }
  }

  /** Whatever a failed hook leaves switched on would otherwise stay on until the driver is removed. */
  private async guarded(heldBefore: ReadonlySet<Hold>, hook: Promise<unknown>): Promise<void> {
    try {
      await hook;
    } catch (error) {
      if (!this.device.hooks.isRevoked) await this.device.resources.releaseForgotten(heldBefore);
      throw error;
    }
  }
}

/** Runs a hook that has no side effects, naming the element if it throws. */
export function ask<T>({ node, device }: Checkable, question: () => T): T {
  try {
    return question();
  } catch (error) {
    throw errorFrom(device?.hooks.explain(error) ?? diagnosisOf(error, node));
  }
}
