import type { Board } from '@firstlight/core';
import type { Option } from '../shell/command.js';
import { dim } from '../shell/style.js';
import type { Terminal } from '../shell/terminal.js';

export const VERBOSE = { short: 'v', help: "Show the drivers' debug lines" } as const satisfies Option;

export function showDebugLines(board: Board, terminal: Terminal): void {
  board.on('debug', ({ t, node, phase, message }) =>
    terminal.warn(`${dim(`debug: ${(t / 1000).toFixed(3)} ms ${node} ${phase}:`)} ${message}`),
  );
}
