import type { Diagnosis } from '@firstlight/core';
import { diagnosisOf } from '@firstlight/core/host';
import { BAD_INPUT, DONE } from '../shell/command.js';
import { errorJson } from '../json/board.js';
import { problemLines } from '../text/problem.js';
import type { Terminal } from '../shell/terminal.js';

function reportUnreadable(terminal: Terminal, json: boolean, file: string, problem: Diagnosis): void {
  if (json) terminal.json(errorJson(problem, file));
  terminal.warn(...problemLines(problem));
}

/** A file that cannot be read costs only its own result. Resolves to the worst exit status. */
export async function forEachFile(
  files: readonly string[],
  { terminal, json }: { readonly terminal: Terminal; readonly json: boolean },
  work: (file: string) => number | Promise<number>,
): Promise<number> {
  let status = DONE;
  for (const [index, file] of files.entries()) {
    if (index > 0 && !json) terminal.print('');
    try {
      status = Math.max(status, await work(file));
    } catch (error) {
      const problem = diagnosisOf(error);
      if (problem.code === 'bad-usage') throw error;
      reportUnreadable(terminal, json, file, problem);
      status = BAD_INPUT;
    }
  }
  return status;
}
