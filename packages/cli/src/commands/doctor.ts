import { planBoard } from '@firstlight/core';
import { diagnose, installLine } from '@firstlight/core/host';
import { checkKernelLink, checkMachine } from '@firstlight/host-linux';
import { defineCommand, DONE, FAILED } from '../shell/command.js';
import { BOARD_OPTIONS, boardProblems, BoardReader } from '../files/board.js';
import { chooseHost, HOST_OPTIONS } from '../session/host.js';
import { type BoardJson, findingsJson, hasErrors, JSON_VERSION, plannedOutputJson } from '../json/board.js';
import { installLines } from '../text/board.js';
import { problemLines } from '../text/problem.js';
import { bold, green, red } from '../shell/style.js';

function reportLines({ model, outputs, problems, install }: BoardJson, isSound: boolean): string[] {
  const told = new Set<string>();
  const outputLines = outputs.flatMap(({ id, sink, ready, problems: own }) => [
    `${bold(id)} ${sink ?? ''}: ${ready ? green('can be driven') : red('blocked')}`,
    ...own.flatMap((problem) => {
      const lines = problemLines(problem, '  ');
      // What blocks several outputs needs its details once.
      const isRepeat = told.has(lines.join());
      told.add(lines.join());
      return isRepeat ? lines.slice(0, 1) : lines;
    }),
  ]);
  return [
    bold(model),
    ...outputLines,
    ...problems.flatMap((problem) => problemLines(problem)),
    ...(install === null ? [] : installLines(install)),
    ...(isSound ? ['Nothing stands in the way. Next: firstlight up --pattern'] : []),
  ];
}

export default defineCommand({
  usage: '[BOARD] [OPTIONS]',
  description: `Finds what stands between this machine and a lit screen, and gives the command that mends each thing.
It drives no pin. Run it as the user who will run up.`,
  options: {
    gpio: HOST_OPTIONS.gpio,
    'take-over': { help: 'Check for up --take-over; nothing is unbound' },
    link: { help: "Check the kernel link's module too, before a hand-over needs it" },
    ...BOARD_OPTIONS,
  },
  maxOperands: 1,
  examples: ['', '--link', '--gpio sysfs', 'board.dtb --json'],

  async run({ values, operands, terminal }) {
    const host = chooseHost(values);
    const input = await new BoardReader(values).read(operands[0]);
    const plan = planBoard(input.tree, input.drivers);
    const options = 'linux' in host ? host.linux : {};
    const findings = await checkMachine(input.tree, plan, options);
    for (const problem of values.link ? checkKernelLink(plan.outputs, options) : [])
      if (!findings.some(({ code }) => code === problem.code)) findings.push({ ...problem, outputs: [] });
    const noOutputs = diagnose('no-outputs', 'the tree describes no display output', {
      remedy: 'Enable the display in the tree that the board boots with.',
    });
    const report: BoardJson = {
      version: JSON_VERSION,
      file: input.file,
      model: plan.model,
      outputs: plan.outputs.map((output) =>
        plannedOutputJson(output, [
          ...output.problems,
          ...findings.filter(({ outputs }) => outputs.includes(output.id)),
        ]),
      ),
      ...findingsJson([
        ...(plan.outputs.length === 0 ? [noOutputs] : []),
        ...findings.filter(({ outputs }) => outputs.length === 0),
        ...boardProblems(input, plan.problems),
      ]),
      install: installLine([plan]) ?? null,
    };
    // A warning about the machine blocks no output, but as a rule it still means a dark screen.
    const isSound = findings.length === 0 && !hasErrors(report) && !report.outputs.some(hasErrors);
    if (values.json) terminal.json(report);
    else terminal.print(...reportLines(report, isSound));
    return isSound ? DONE : FAILED;
  },
});
