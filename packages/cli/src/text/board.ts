import type { OutputState } from '@firstlight/core';
import { columns } from '../shell/columns.js';
import { bold, dim, green, red, yellow } from '../shell/style.js';
import {
  type BoardJson,
  type ElementJson,
  type FindingsJson,
  hasErrors,
  type OutputJson,
  type PlannedOutputJson,
  type RunJson,
} from '../json/board.js';
import { modeName, timingCells } from './mode.js';
import { problemLines } from './problem.js';

const STATE_PAINT: Record<OutputState, (text: string) => string> = {
  on: green,
  off: dim,
  suspended: dim,
  standby: dim,
  disconnected: yellow,
  incomplete: yellow,
  failed: red,
};

function isLive(output: PlannedOutputJson): output is OutputJson {
  return 'state' in output;
}

/** Such as "HDMI-A-1  on  1920x1080@60  SAM SyncMaster". */
export function outputHeading(output: PlannedOutputJson): string {
  if (!isLive(output)) {
    const verdict = output.ready
      ? green('ready')
      : hasErrors(output)
        ? red('not ready')
        : yellow('incomplete');
    const others =
      output.alternatives.length > 0 ? dim(`  alternative to ${output.alternatives.join(', ')}`) : '';
    return `${bold(output.id)}  ${verdict}${others}`;
  }
  const { id, state, mode, monitor } = output;
  const monitorName = monitor && dim(`${monitor.manufacturer} ${monitor.name}`.trim());
  return [bold(id), STATE_PAINT[state](state), mode && modeName(mode), monitorName]
    .filter(Boolean)
    .join('  ');
}

function driverCell(element: ElementJson): string {
  if (element.package === null) return red('no driver');
  return element.installed ? dim(element.package) : red(`${element.package} (not installed)`);
}

function chainLines({ source, chain, sink }: PlannedOutputJson): string[] {
  const rows = chain.map((element, index) => [
    `${index === chain.length - 1 && sink !== null ? '└─' : '├─'} ${element.node}`,
    element.compatible,
    driverCell(element),
  ]);
  const start = source === null ? `┌─ ${red('no source')}` : `┌─ ${source}  ${dim('kernel')}`;
  return [`  ${start}`, ...columns(rows, '  '), ...(sink === null ? [`  └╌ ${dim('no display yet')}`] : [])];
}

function videoLines(output: PlannedOutputJson): string[] {
  if (!isLive(output) || !output.mode) return [];
  const format = output.busFormat === 'FIXED' ? "the source's own format" : (output.busFormat ?? '');
  return [
    `  ${dim('timing')}  ${timingCells(output.mode).join(', ')}`,
    `  ${dim('bus')}     ${[format, ...output.busFlags].join(', ')}`,
  ];
}

function hardwareLines({ hardware }: PlannedOutputJson): string[] {
  if (!hardware) return [];
  return [`  ${dim('on hardware:')} ${hardware.route === 'none' ? yellow(hardware.text) : hardware.text}`];
}

function findingLines({ problems, notes }: FindingsJson, indent: string): string[] {
  return [...problems, ...notes].flatMap((problem) => problemLines(problem, indent));
}

export function outputLines(output: PlannedOutputJson): string[] {
  return [
    outputHeading(output),
    ...chainLines(output),
    ...videoLines(output),
    ...hardwareLines(output),
    ...findingLines(output, '  '),
  ];
}

export const UNPUBLISHED = `firstlight's own packages are on no registry yet. Until they are, run "npm run pack" in a clone, REPO, and use`;

/** The install line with tarballs for firstlight's own packages. Undefined if it names none. */
export function withTarballs(install: string): string | undefined {
  const line = install.replace(/@firstlight\/(\S+)/g, 'REPO/dist/firstlight-$1-[0-9]*.tgz');
  return line === install ? undefined : line;
}

export function installLines(install: string): string[] {
  const tarballs = withTarballs(install);
  return [
    'Install the missing drivers with:',
    `  ${install}`,
    ...(tarballs ? [`${UNPUBLISHED}:`, `  ${tarballs}`] : []),
  ];
}

function withoutOutputs({ notes }: BoardJson): string {
  return notes.some(({ code }) => code === 'kernel-display')
    ? "The kernel drives this board's displays by itself. They need no help, and firstlight has no output here."
    : 'No display output was found.';
}

export function boardLines(board: BoardJson): string[] {
  const sections = [
    [`${bold(board.model || 'Unnamed board')}  ${dim(board.file)}`],
    ...board.outputs.map(outputLines),
    board.outputs.length === 0 ? [withoutOutputs(board)] : [],
    findingLines(board, ''),
    board.install === null ? [] : installLines(board.install),
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}

export function runLines(run: RunJson): string[] {
  const lit = run.outputs.filter(({ state }) => state === 'on').length;
  const count = `${lit} of ${run.outputs.length} output${run.outputs.length === 1 ? '' : 's'} on`;
  const time = run.upUs > 0 ? `; bring-up took ${(run.upUs / 1000).toFixed(1)} ms` : '';
  const verdict =
    run.violations.length === 0
      ? 'no violation'
      : red(`${run.violations.length} violation${run.violations.length === 1 ? '' : 's'}`);
  return [
    ...boardLines(run),
    '',
    ...run.violations.flatMap((violation) => problemLines(violation, '', 'violation')),
    `${count}${time}${run.host === 'sim' ? ` in the simulator, with ${verdict}` : ''}.`,
  ];
}
