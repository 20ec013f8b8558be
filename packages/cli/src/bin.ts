#!/usr/bin/env node
// Built as CommonJS, so that a command which imports no driver never starts Node's loader for ES modules.
import { CodeCache } from './code-cache.js';
import type * as Cli from './index.js';

/** Those that are run over and over. */
const CACHED_COMMANDS = ['inspect', 'up', 'ctl'];

/** At once, so that neither Node's tidying up nor a timer that a driver forgot can hold the process. */
function exitWhenWritten(status: number): void {
  // Only output that a slow reader has not taken yet is worth waiting for.
  if (!process.getActiveResourcesInfo().some((name) => /Pipe|TTY|Write/.test(name))) process.exit(status);
  process.exitCode = status;
  const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((resolve) => stream.on('error', resolve).write('', resolve));
  void Promise.all([process.stdout, process.stderr].map(flushed)).then(() => process.exit(status));
}

const args = process.argv.slice(2);
const command = CACHED_COMMANDS.find((name) => name === args[0]);
const cache = new CodeCache(command ?? 'inspect', require);
const { main } = (cache.load(`${__dirname}/bundle.cjs`) as { index: typeof Cli }).index;

/** With nothing left to wait for, Node would exit with 0 as if all were well. */
function reportStall(): void {
  process.exitCode = 1;
  console.error('error: the command waits for something that can never happen [unexpected-error]');
}

process.once('beforeExit', reportStall);
void main(args).then((status) => {
  process.off('beforeExit', reportStall);
  const isTypical = status === 0 && !args.includes('--help') && !args.includes('-h');
  if (command && isTypical && !process.env.NODE_DISABLE_COMPILE_CACHE) cache.save();
  exitWhenWritten(status);
});
