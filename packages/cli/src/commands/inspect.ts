import { planBoard } from '@firstlight/core';
import { installLine, parseModeRequest, readEdidFile } from '@firstlight/core/host';
import { defineCommand, DONE, FAILED, usageError } from '../command.js';
import { BOARD_OPTIONS, boardFile, type BoardInput, boardProblems, BoardReader } from '../input/board.js';
import { forEachFile } from '../input/each-file.js';
import { boardLines, runLines } from '../output/board.js';
import { type BoardJson, findingsJson, JSON_VERSION, plannedOutputJson } from '../output/json.js';

function describe(input: BoardInput): BoardJson {
  const plan = planBoard(input.tree, input.drivers);
  return {
    version: JSON_VERSION,
    file: input.file,
    model: plan.model,
    outputs: plan.outputs.map((output) => plannedOutputJson(output)),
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
    ...BOARD_OPTIONS,
  },
  maxOperands: Infinity,
  examples: ['', 'board.dts --check', '--json *.dtb'],

  async run({ values, operands, terminal }) {
    const { json, check, mode } = values;
    if (!check && (mode ?? values.edid) !== undefined) throw usageError('--mode and --edid go with --check');
    if (mode !== undefined) parseModeRequest(mode);
    const edid = values.edid === undefined ? undefined : readEdidFile(values.edid);
    const reader = new BoardReader(values);
    const files = operands.length > 0 ? operands : [await boardFile(undefined)];

    return forEachFile(files, { terminal, json }, async (file) => {
      const input = await reader.read(file);
      if (!check) {
        const board = describe(input);
        if (json) terminal.json(board);
        else terminal.print(...boardLines(board));
        return DONE;
      }
      const { isSuccess, tryEveryOutput } = await import('../session/check.js');
      const run = await tryEveryOutput(input, { edid }, mode);
      if (json) terminal.json(run);
      else terminal.print(...runLines(run));
      return isSuccess(run) ? DONE : FAILED;
    });
  },
});
