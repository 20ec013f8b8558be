import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { checkDriver, type CheckOutcome, type DriverReport } from '@firstlight/host-sim/check';
import { defineCommand, DONE, FAILED, usageError } from '../shell/command.js';
import { BoardReader, DRIVER_OPTIONS, TREE_OPTIONS } from '../files/board.js';
import { readFirmwareImage } from '../files/firmware-image.js';
import { findingsJson, JSON_VERSION } from '../json/board.js';
import { problemLines } from '../text/problem.js';
import { bold, dim, green, red } from '../shell/style.js';

const MARKS = { passed: green('pass'), failed: red('FAIL'), 'not-run': dim('  - ') };

function checkLines({ name, title, status, findings }: CheckOutcome): string[] {
  return [
    `  ${MARKS[status]}  ${name.padEnd(13)}  ${dim(status === 'not-run' ? 'not run' : title)}`,
    ...findings.flatMap((finding) => problemLines(finding, '        ')),
  ];
}

function reportLines({ package: name, passed, trials, checks }: DriverReport): string[] {
  const failed = checks.filter(({ status }) => status === 'failed').length;
  const verdict = passed ? green('All checks passed') : red(`${failed} of ${checks.length} checks failed`);
  return [
    bold(name),
    ...checks.flatMap(checkLines),
    `${verdict}, in ${trials} simulated ${trials === 1 ? 'run' : 'runs'}.`,
  ];
}

export default defineCommand({
  usage: 'DIR [OPTIONS]',
  description: `Runs the conformance checks on the driver package in DIR, in the simulator: once with nothing going wrong, then
once for each way in which each of its steps can fail. The board's other chips need their drivers installed.`,
  options: {
    board: { value: 'FILE', help: "A board that has the chip; default: the package's example.dts" },
    image: {
      value: 'FILE',
      help: "A firmware image to try the driver's update with; default: a made-up one",
    },
    ...TREE_OPTIONS,
    driver: {
      ...DRIVER_OPTIONS.driver,
      help: 'Use the package in this folder for another chip of the board',
    },
    config: DRIVER_OPTIONS.config,
  },
  maxOperands: 1,
  examples: ['./my-panel', '. --board ../board.dts --json'],

  async run({ values, operands: [directory], terminal }) {
    if (directory === undefined)
      throw usageError('no DIR is given', 'Name the folder of a driver package; "." is this one.');
    const board = values.board ?? join(directory, 'example.dts');
    // Without a board, the checks say what the folder lacks.
    const input =
      values.board !== undefined || existsSync(board)
        ? await new BoardReader({ ...values, pin: [] }).read(board)
        : undefined;
    const report = await checkDriver(directory, {
      board: input?.tree,
      configuration: input?.configuration,
      drivers: input?.drivers,
      firmware: values.image === undefined ? undefined : readFirmwareImage(values.image, true),
      isolate: true,
    });
    if (values.json) {
      const checks = report.checks.map(({ findings, ...check }) => ({ ...check, ...findingsJson(findings) }));
      terminal.json({ version: JSON_VERSION, board, ...report, checks });
    } else terminal.print(...reportLines(report));
    return report.passed ? DONE : FAILED;
  },
});
