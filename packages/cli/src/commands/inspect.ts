import { planBoard } from '@firstlight/core';
import { installLine, parseModeRequest, readEdidFile } from '@firstlight/core/host';
import { defineCommand, DONE, FAILED, usageError } from '../shell/command.js';
import { BOARD_OPTIONS, boardFile, type BoardInput, boardProblems, BoardReader } from '../files/board.js';
import { forEachFile } from '../files/each-file.js';
import { hardwareOf } from '../session/hardware.js';
import { showDebugLines, VERBOSE } from '../session/verbose.js';
import { boardLines, runLines } from '../text/board.js';
import { type BoardJson, findingsJson, JSON_VERSION, plannedOutputJson } from '../json/board.js';

function describe(input: BoardInput): BoardJson {
  const plan = planBoard(input.tree, input.drivers);
  return {
    version: JSON_VERSION,
    file: input.file,
    model: plan.model,
    outputs: plan.outputs.map((output) => ({
      ...plannedOutputJson(output),
      hardware: hardwareOf(input, plan, output),
    })),
    ...findingsJson(boardProblems(input, plan.problems)),
    install: installLine([plan]) ?? null,
  };
}

export default defineCommand({
  usage: '[BOARD…] [OPTIONS]',
  description: `Shows each output with its chain, its drivers and its problems, and the line that installs what is missing.
It touches no hardware, and without --check it imports no driver.`,
  options: {
    check: { help: 'Also load the drivers and try each output in the simulator; exit 1 on a problem' },
    mode: { value: 'WxH[@HZ]', help: 'With --check: the mode to try' },
    edid: { value: 'FILE', help: 'With --check: the monitor to try' },
    verbose: { ...VERBOSE, help: "With --check: show the drivers' debug lines" },
    report: {
      value: 'FILE.html',
      help: 'Write a page with the graph; with --check also the sequence and the modes',
    },
    dot: { help: "Print the graph in Graphviz's language" },
    ...BOARD_OPTIONS,
  },
  maxOperands: Infinity,
  examples: ['', 'board.dts --check --report board.html', '--json *.dtb'],

  async run({ values, operands, terminal }) {
    const { json, check, mode } = values;
    if (!check && (mode ?? values.edid) !== undefined) throw usageError('--mode and --edid go with --check');
    if (!check && values.verbose) throw usageError('--verbose goes with --check');
    if (json && values.dot) throw usageError('--dot and --json cannot both be printed');
    if (values.report !== undefined && operands.length > 1) throw usageError('--report takes one BOARD');
    if (mode !== undefined) parseModeRequest(mode);
    const edid = values.edid === undefined ? undefined : readEdidFile(values.edid);
    const reader = new BoardReader(values);
    const files = operands.length > 0 ? operands : [await boardFile(undefined)];

    return forEachFile(files, { terminal, json }, async (file) => {
      const input = await reader.read(file);
      const report =
        values.report === undefined
          ? undefined
          : new (await import('../record/report.js')).Report(values.report, input, values);
      const show = async <B extends BoardJson>(board: B, lines: (board: B) => string[]): Promise<void> => {
        report?.write(board);
        if (json) terminal.json(board);
        else if (values.dot)
          terminal.print(...(await import('../record/graph/dot.js')).dotLines(board, input.tree));
        else terminal.print(...lines(board));
      };
      if (!check) {
        await show(describe(input), boardLines);
        return DONE;
      }
      const { isSuccess, tryEveryOutput } = await import('../session/check.js');
      const run = await tryEveryOutput(input, { edid }, mode, (session) => {
        report?.follow(session);
        if (values.verbose) showDebugLines(session.board, terminal);
      });
      await show(run, runLines);
      return isSuccess(run) ? DONE : FAILED;
    });
  },
});
