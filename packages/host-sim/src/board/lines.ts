import { type DtNode, FirstlightError, type Level } from '@firstlight/core';
import type { GpioSpec, HostClock, HostGpio } from '@firstlight/core/host';
import type { Operations } from './operations.js';
import { Signal } from './signal.js';

/** A physical level; undefined until something drives it. */
export type Line = Signal<Level | undefined>;

/** Turns a physical level into a logical one, and back. */
export function applyPolarity(spec: GpioSpec, level: Level): Level {
  return spec.activeLow ? (level ? 0 : 1) : level;
}

/** The board's GPIO lines. A line keeps its level when it is released. */
export class Lines {
  private readonly controllers = new WeakMap<DtNode, Map<number, Line>>();
  private readonly claimed = new Set<Line>();

  constructor(
    private readonly clock: HostClock,
    private readonly operations: Operations,
  ) {}

  at({ controller, line }: Pick<GpioSpec, 'controller' | 'line'>): Line {
    const lines = this.controllers.get(controller) ?? new Map<number, Line>();
    const found = lines.get(line) ?? new Signal<Level | undefined>(this.clock, undefined);
    this.controllers.set(controller, lines.set(line, found));
    return found;
  }

  async open(spec: GpioSpec): Promise<HostGpio> {
    const line = this.at(spec);
    const what = `line ${spec.line} of ${spec.controller.path}`;
    if (this.claimed.has(line)) throw new FirstlightError('already-claimed', `${what} is in use`);
    this.claimed.add(line);
    const perform = <T>(action: string, effect: () => T): Promise<T> =>
      this.operations.perform({ kind: 'gpio', node: spec.controller, address: spec.line, action }, 1, effect);
    const read = (): Level => line.value ?? applyPolarity(spec, 0);
    let notify: (() => void) | undefined;
    const stopNotifying = (): void => {
      if (notify) line.listeners.delete(notify);
    };
    const handle: Omit<HostGpio, 'close'> = {
      output: (level) =>
        perform('output', () => {
          stopNotifying();
          line.set(level);
        }),
      set: (level) => perform('set', () => line.set(level)),
      get: () => perform('get', read),
      input: (onEdge) =>
        perform('input', () => {
          stopNotifying();
          if (!spec.controller.has('interrupt-controller')) return false;
          line.listeners.add((notify = () => onEdge(read())));
          return true;
        }),
    };
    return this.operations.open(what, handle, () => {
      stopNotifying();
      this.claimed.delete(line);
    });
  }
}
