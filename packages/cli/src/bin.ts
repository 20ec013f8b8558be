#!/usr/bin/env node
// Built as CommonJS, so that a command which imports no driver never starts Node's loader for ES modules.
import { CodeCache } from './code-cache.js';
import type * as Cli from './index.js';

/** Those that are run over and over. */
const CACHED_COMMANDS = ['inspect', 'up', 'ctl'];

const args = process.argv.slice(2);
const command = CACHED_COMMANDS.find((name) => name === args[0]);
const cache = new CodeCache(command ?? 'inspect', require);
const { main } = (cache.load(`${__dirname}/bundle.cjs`) as { index: typeof Cli }).index;

void main(args).then((status) => {
  process.exitCode = status;
  const isTypical = status === 0 && !args.includes('--help') && !args.includes('-h');
  if (command && isTypical && !process.env.NODE_DISABLE_COMPILE_CACHE) cache.save();
});
