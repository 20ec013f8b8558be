import type { DtNode } from '@firstlight/core';
import type { LineAddress } from '../gpio/lines.js';

const LINES_PER_BANK = 32;

/** A node by which the kernel claims lines of a controller at boot and holds them at a level. */
export interface Hog {
  readonly node: DtNode;
  readonly entries: readonly { readonly spec: LineAddress; readonly cells: readonly number[] }[];
}

/** The line that a specifier's cells name: bank, pin and flags, or line and flags. */
export function lineIn([first = 0, second = 0, third]: readonly number[]): number {
  return third === undefined ? first : first * LINES_PER_BANK + second;
}

export function cellsFor({ controller, line }: LineAddress, flags: number): number[] {
  const count = controller.u32('#gpio-cells') ?? 2;
  const address = count >= 3 ? [Math.floor(line / LINES_PER_BANK), line % LINES_PER_BANK] : [line];
  return [...address, flags].slice(0, count);
}

export function hogsOf(controller: DtNode): Hog[] {
  const count = Math.max(1, controller.u32('#gpio-cells') ?? 2);
  return controller.children
    .filter((node) => node.enabled && node.has('gpio-hog'))
    .map((node) => {
      const list = node.u32s('gpios') ?? [];
      const entries = Array.from({ length: Math.floor(list.length / count) }, (_, index) => {
        const cells = list.slice(index * count, (index + 1) * count);
        return { spec: { controller, line: lineIn(cells) }, cells };
      });
      return { node, entries };
    });
}
