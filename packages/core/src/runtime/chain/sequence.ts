import type { Driver } from '../../contracts/driver.js';
import type { Source } from '../../contracts/host.js';
import type { Setup } from './check.js';
import type { Element, Stage } from './element.js';
import { enableOrder, preEnableOrder } from './order.js';

export interface Step {
  run(): Promise<unknown> | undefined;
  undo?(): Promise<unknown>;
}

/** Steps that have been taken, and are undone in reverse. */
export class Sequence {
  private readonly taken: Step[] = [];

  get isEmpty(): boolean {
    return this.taken.length === 0;
  }

  /** Resolves to false if `isWanted` ended it early. After that or a failure, call `rewind`. */
  async advance(steps: readonly Step[], isWanted: () => boolean): Promise<boolean> {
    for (const step of steps) {
      if (!isWanted()) return false;
      await step.run();
      this.taken.push(step);
    }
    return true;
  }

  /** Carries on through failures. */
  async rewind(onFailure: (error: unknown) => void): Promise<void> {
    for (let step = this.taken.pop(); step; step = this.taken.pop()) {
      try {
        await step.undo?.();
      } catch (error) {
        onFailure(error);
      }
    }
  }
}

export function stageStep(element: Element, stage: Stage, state?: Setup['states'][number]): Step {
  return { run: () => element.enter(stage, state), undo: () => element.leave(stage) };
}

/** Everything from mode-set to the last enable, by the stage that it leads to. Its reverse is the way down. */
export function powerSteps(
  source: Source,
  chain: readonly Element[],
  setup: Setup,
  onVideo: (on: boolean) => void,
): Record<'prepared' | 'enabled', Step[]> {
  const inOrder = (order: readonly number[], stage: Stage): Step[] =>
    order.flatMap((index) => (chain[index] ? stageStep(chain[index], stage, setup.states[index]) : []));
  const chipBefore = (index: number): Driver | undefined =>
    chain.slice(0, index).findLast(({ isWires }) => !isWires)?.driver;
  const prevFirst = chain.map(
    ({ driver, role, isWires }, index) =>
      isWires ||
      driver.preEnablePrevFirst === true ||
      (role === 'panel' && chipBefore(index)?.preEnableBeforePanel === true),
  );
  const nextFirst = chain.map(
    ({ driver, isWires }, index) => (isWires ? chipBefore(index) : driver)?.enableNextFirst === true,
  );
  const prepared = [
    ...setup.states.map((state, index) => ({ run: () => chain[index]?.setMode(state) })),
    { run: () => source.prepare(setup.mode, setup.link), undo: () => source.unprepare() },
    ...inOrder(preEnableOrder(prevFirst), 'prepared'),
  ];
  const enabled = [
    {
      run: () => source.start().then(() => onVideo(true)),
      undo: () => source.stop().then(() => onVideo(false)),
    },
    ...inOrder(enableOrder(nextFirst), 'enabled'),
    { run: () => source.shown?.() },
  ];
  return { prepared, enabled };
}
