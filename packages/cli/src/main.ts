import { readFileSync } from 'node:fs';
import { diagnosisOf } from '@firstlight/core/host';
import { COMMON_OPTIONS, parseArguments, suggestion } from './shell/arguments.js';
import { BAD_INPUT, type Command, DONE, FAILED, usageError } from './shell/command.js';
import { confineDrivers } from './shell/confine.js';
import { consoleWritten } from './shell/stream.js';
import { COMMANDS } from './commands/table.js';
import { commandHelp, overview } from './help.js';
import { errorJson } from './json/board.js';
import { problemLines } from './text/problem.js';
import { processTerminal, type Terminal } from './shell/terminal.js';

/** What is thrown for the state of the machine, and not for what the user gave. */
const NOT_THE_INPUT = ['unexpected-error', 'already-running', 'socket-in-use', 'trace-in-use'];

function version(): string {
  return (
    JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')) as { version: string }
  ).version;
}

async function dispatch(
  [name, ...args]: readonly string[],
  terminal: Terminal,
  seen: { file?: string },
): Promise<number> {
  if (name === undefined) {
    terminal.warn(...overview());
    return BAD_INPUT;
  }
  if (name === 'help' && args[0] !== undefined) return dispatch([args[0], '--help'], terminal, seen);
  if (['help', '--help', '-h', '--version', '-V'].includes(name)) {
    terminal.print(...(['--version', '-V'].includes(name) ? [version()] : overview()));
    return DONE;
  }
  const entry = COMMANDS.get(name);
  if (!entry) throw usageError(`unknown command "${name}"${suggestion(name, COMMANDS.keys())}`);

  const command = (await entry.load()).default as unknown as Command;
  const options = { ...command.options, ...COMMON_OPTIONS };
  const { values, operands } = parseArguments(args, options);
  if (values.help) {
    terminal.print(...commandHelp(name, command, options));
    return DONE;
  }
  const extra = operands[command.maxOperands];
  if (extra !== undefined) throw usageError(`unexpected argument "${extra}"`);
  if (command.usage.includes('BOARD') && command.maxOperands === 1) seen.file = operands[0];
  return command.run({ values: values as never, operands, terminal });
}

export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const seen: { file?: string } = {};
  try {
    return await dispatch(args, terminal, seen);
  } catch (error) {
    const help = `See firstlight ${COMMANDS.has(args[0] ?? '') ? `${args[0] ?? ''} ` : ''}--help.`;
    const found = diagnosisOf(error);
    const problem = found.code === 'bad-usage' ? { ...found, remedy: found.remedy ?? help } : found;
    if (args.includes('--json')) terminal.json(errorJson(problem, seen.file));
    terminal.warn(...problemLines(problem));
    if (process.env.FIRSTLIGHT_DEBUG && error instanceof Error && problem.stack === undefined)
      terminal.warn(...(error.stack ?? '').split('\n'));
    return NOT_THE_INPUT.includes(problem.code) ? FAILED : BAD_INPUT;
  }
}

/** Runs the command with these arguments, on this process's streams. Resolves to the exit status. */
export function main(args: readonly string[]): Promise<number> {
  const terminal = processTerminal();
  const release = confineDrivers(terminal);
  return run(args, terminal).finally(consoleWritten).finally(release);
}
