import type { Command, Options } from './shell/command.js';
import { COMMANDS } from './commands/table.js';
import { columns } from './shell/columns.js';
import { bold } from './shell/style.js';

export function overview(): string[] {
  return [
    'firstlight lights an embedded display from user space.',
    '',
    `${bold('Usage:')} firstlight COMMAND [OPTIONS]`,
    '',
    bold('Commands:'),
    ...columns(
      [...COMMANDS].map(([name, { summary }]) => [name, summary]),
      '  ',
    ),
    '',
    "BOARD is a .dtb, a .dts or a device-tree folder. Without it, the running system's tree is used.",
    'Exit status: 0 done; 1 an output failed or lacks a driver, or a check found a problem; 2 bad usage or input.',
    '',
    bold('Start with:'),
    ...columns(
      [
        ['firstlight inspect BOARD', 'see what the board has and needs'],
        ['firstlight up BOARD --sim --once', 'try it on simulated chips'],
        ['firstlight COMMAND --help', "see a command's options"],
      ],
      '  ',
    ),
  ];
}

export function commandHelp(
  name: string,
  command: Pick<Command, 'usage' | 'description' | 'examples'>,
  options: Options,
): string[] {
  const rows = Object.entries(options).map(([flag, { short, value, repeatable, help }]) => [
    `${short ? `-${short}, ` : '    '}--${flag}${value ? ` ${value}` : ''}`,
    repeatable ? `${help} (repeatable)` : help,
  ]);
  return [
    `${bold('Usage:')} firstlight ${name} ${command.usage}`,
    '',
    ...command.description.split('\n'),
    '',
    bold('Options:'),
    ...columns(rows, '  '),
    '',
    bold('Examples:'),
    ...command.examples.map((example) => `  firstlight ${name} ${example}`.trimEnd()),
  ];
}
