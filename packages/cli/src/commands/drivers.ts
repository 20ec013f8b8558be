import type { DriverPackage } from '@firstlight/core';
import { defineCommand, DONE } from '../shell/command.js';
import { DRIVER_OPTIONS, readDrivers } from '../files/board.js';
import { JSON_VERSION, problemJson } from '../json/board.js';
import { problemLines } from '../text/problem.js';
import { bold, dim } from '../shell/style.js';

const COMPATIBLES_SHOWN = 6;

function compatiblesOf({ manifest }: DriverPackage): string[] {
  return manifest.devices.flatMap(({ compatible }) => compatible);
}

function packageLines(driver: DriverPackage, showsAll: boolean): string[] {
  const compatibles = compatiblesOf(driver);
  const hidden = showsAll ? [] : compatibles.splice(COMPATIBLES_SHOWN);
  return [
    `${bold(driver.name)} ${driver.version}  ${dim(driver.directory)}`,
    `  ${compatibles.join('  ')}${hidden.length > 0 ? dim(`  and ${hidden.length} more (--all)`) : ''}`,
  ];
}

export default defineCommand({
  usage: '[OPTIONS]',
  description:
    'Lists the installed driver packages, where each was found and what it drives. It imports none.',
  options: { all: { help: 'List every compatible' }, ...DRIVER_OPTIONS },
  maxOperands: 0,
  examples: ['', '--driver ./my-panel --json'],

  run({ values, terminal }) {
    const { packages, problems } = readDrivers(values).drivers;
    if (values.json) {
      const drivers = packages.map((driver) => {
        const { name, version, directory } = driver;
        return { name, version, directory, compatibles: compatiblesOf(driver) };
      });
      terminal.json({ version: JSON_VERSION, drivers, problems: problems.map(problemJson) });
      return DONE;
    }
    terminal.print(...packages.flatMap((driver) => packageLines(driver, values.all)));
    if (packages.length === 0)
      terminal.print('No driver is installed. `firstlight inspect BOARD` names those that a board needs.');
    terminal.print(...problems.flatMap((problem) => problemLines(problem)));
    return DONE;
  },
});
