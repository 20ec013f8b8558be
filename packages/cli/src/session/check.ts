import type { SimOptions } from '@firstlight/host-sim';
import type { BoardInput } from '../files/board.js';
import { hasErrors, type OutputJson, problemJson, type RunJson } from '../json/board.js';
import { Crashes } from './crashes.js';
import { Session } from './session.js';

export function isSuccess(run: RunJson): boolean {
  return run.violations.length === 0 && !hasErrors(run) && !run.outputs.some(hasErrors);
}

/** Lights every output in the simulator, alternatives one after another, and reports each as it was when tried. */
export async function tryEveryOutput(
  input: BoardInput,
  sim: SimOptions,
  mode?: string,
  observe?: (session: Session) => void,
): Promise<RunJson> {
  const session = await Session.open(input, { sim });
  observe?.(session);
  const crashes = new Crashes((error) => session.contain(error));
  let outputs: OutputJson[];
  try {
    session.choose({ mode });
    await session.light(await session.prepare());
    outputs = session.board.outputs.map((output) => session.describe(output));
    for (const [index, output] of session.board.outputs.entries()) {
      if (outputs[index]?.state !== 'standby') continue;
      // The failure is among the output's problems.
      await output.on().catch(() => undefined);
      outputs[index] = session.describe(output);
    }
  } finally {
    await session.close().finally(() => crashes.release());
  }
  const run = session.report(outputs);
  return { ...run, problems: [...crashes.problems.map(problemJson), ...run.problems] };
}
