import type { Diagnosis } from '@firstlight/core';
import { diagnose, isError, parseModeRequest } from '@firstlight/core/host';
import {
  defineCommand,
  DONE,
  FAILED,
  integerOption,
  type Invocation,
  type Options,
} from '../shell/command.js';
import { BOARD_OPTIONS, BoardReader } from '../files/board.js';
import { chooseHost, HOST_OPTIONS } from '../session/host.js';
import { runLines } from '../text/board.js';
import { type OutputJson, problemJson, type RunJson } from '../json/board.js';
import { problemLines } from '../text/problem.js';
import type { RunFiles } from '../record/run-files.js';
import { isSuccess } from '../session/check.js';
import { PICTURE_OPTIONS, Pictures } from '../session/pictures.js';
import { Session } from '../session/session.js';
import { StopSignals } from '../session/stop-signals.js';
import { showDebugLines, VERBOSE } from '../session/verbose.js';
import type { Terminal } from '../shell/terminal.js';

const OPTIONS = {
  ...HOST_OPTIONS,
  once: { help: 'Bring up, report, power down and exit' },
  output: { value: 'ID', repeatable: true, help: 'Light only this output' },
  mode: { value: 'WxH[@HZ]', help: 'The mode for monitors; for panels if there is no monitor' },
  ...PICTURE_OPTIONS,
  screenshot: { value: 'FILE.png', help: 'With --sim: write what the SPI display shows' },
  trace: {
    value: 'FILE',
    help: 'Record every pin, transfer and wait: as JSON lines, or as a waveform in FILE.vcd',
  },
  report: { value: 'FILE.html', help: 'Write a page with the graph, the sequence, the modes and the trace' },
  verbose: VERBOSE,
  socket: { value: 'PATH', help: 'Where `firstlight ctl` reaches it' },
  poll: { value: 'MS', help: 'How often to look for a cable that cannot interrupt; default 10000' },
  debounce: { value: 'MS', help: 'How long a hot-plug line has to be still; default 100' },
  timeout: { value: 'MS', help: 'How long one step of a driver may take; default 10000' },
  ...BOARD_OPTIONS,
} as const satisfies Options;

type UpInvocation = Invocation<typeof OPTIONS>;

const HOUR_MS = 3_600_000;

function show(terminal: Terminal, json: boolean, run: RunJson): void {
  if (json) terminal.json(run);
  else terminal.print(...runLines(run));
}

async function openSession({ values, operands, terminal }: UpInvocation): Promise<Session> {
  const host = chooseHost(values);
  if (values.mode !== undefined) parseModeRequest(values.mode);
  const settings = {
    pollIntervalMs: integerOption('--poll', values.poll, 10, HOUR_MS),
    debounceMs: integerOption('--debounce', values.debounce, 0, HOUR_MS),
    hookTimeoutMs: integerOption('--timeout', values.timeout, 1, HOUR_MS),
    // It slows every promise, which a quick run with installed drivers need not pay for.
    tracksOrigins: !values.once || values.driver.length > 0,
  };
  const { input, overlays } = await new BoardReader(values).readBase(operands[0]);
  const sources = input.sources.concat(values.show ?? []);
  const session = await Session.open({ ...input, sources }, host, settings);
  if (values.verbose) showDebugLines(session.board, terminal);
  // Through the board, so that `ctl` can take them off again.
  for (const { overlay, target } of overlays) await session.board.applyOverlay(overlay, { target });
  session.choose({ outputs: values.output.length > 0 ? values.output : undefined, mode: values.mode });
  return session;
}

interface Ending {
  /** As they were just before the power-down. */
  readonly outputs: readonly OutputJson[];
  /** The result has been printed while the outputs were up. */
  readonly isShown: boolean;
  /** None if the start was refused. */
  readonly files?: RunFiles;
  readonly troubles?: readonly Diagnosis[];
}

async function reserveFiles(session: Session, { values }: UpInvocation): Promise<RunFiles | undefined> {
  if ((values.trace ?? values.report ?? values.screenshot) === undefined) return undefined;
  return (await import('../record/run-files.js')).RunFiles.reserve(session, values);
}

/** Resolves once the board is powered down again. The socket and the locks come first, so a refused start touches no file. */
async function runUntilStopped(
  session: Session,
  pictures: Pictures,
  stop: StopSignals,
  invocation: UpInvocation,
): Promise<Ending> {
  const { values, terminal } = invocation;
  const outputsNow = (): OutputJson[] => session.shownOutputs.map((output) => session.describe(output));
  const resident = values.once
    ? undefined
    : await (await import('../socket/resident.js')).Resident.start(session, pictures, terminal, values);
  let files: RunFiles | undefined;
  let ending: Ending | undefined;
  try {
    files = await reserveFiles(session, invocation);
    const allowed = await session.prepare();
    const isBlocked = session.admission?.hasRefusedAll ?? false;
    if (isBlocked && !resident?.awaitsDevices) return { outputs: outputsNow(), isShown: false };
    files?.openTrace();
    if (!isBlocked && !stop.isRequested) await Promise.race([session.light(allowed), stop.requested]);
    await Promise.race([resident ? pictures.settled() : pictures.ended(), stop.requested]);
    const isShown = resident !== undefined && !stop.isRequested;
    if (isShown) {
      const run = session.report();
      const troubles = files ? [...files.photograph(), ...files.writeReport(run, { isRunning: true })] : [];
      show(terminal, values.json, run);
      terminal.warn(...troubles.flatMap((each) => problemLines(each)));
      resident.follow();
      await stop.requested;
    }
    const troubles = [...pictures.problems, ...(files?.photograph() ?? [])];
    return (ending = { outputs: outputsNow(), isShown, files, troubles });
  } finally {
    resident?.stopFollowing();
    await Promise.all([pictures.stop(), session.close()]);
    await resident?.close();
    if (!ending) files?.closeTrace();
  }
}

export default defineCommand({
  usage: '[BOARD] [OPTIONS]',
  description: `Lights the outputs, follows hot-plug until SIGINT or SIGTERM, and then powers down in order.
An output that fails does not stop the others. Without --sim it drives real hardware.`,
  options: OPTIONS,
  maxOperands: 1,
  examples: [
    'board.dts --sim --once',
    'board.dtb --sim --output HDMI-A-1 --mode 1280x720@60',
    '--pattern --trace boot.jsonl',
    '--overlay pitft28-resistive --show photo.jpg',
  ],

  async run(invocation) {
    const { values, terminal } = invocation;
    const session = await openSession(invocation);
    const pictures = await Pictures.open(session, values);
    const stop = new StopSignals(
      () => terminal.warn('Powering down; the chips need their waits.'),
      (error) => session.contain(error),
    );
    const ended = await runUntilStopped(session, pictures, stop, invocation).finally(() => stop.release());
    const { files } = ended;
    const troubles = [...(ended.troubles ?? []), ...(files?.closeTrace() ?? [])];

    if (values.once && ended.outputs.length === 0) {
      troubles.push(
        diagnose('no-outputs', 'there is nothing to light', {
          remedy: 'Enable the display in the tree, or add its --overlay.',
        }),
      );
    }
    const report = session.report(ended.outputs);
    const run = {
      ...report,
      problems: [...[...stop.crashes, ...troubles].map(problemJson), ...report.problems],
    };
    run.problems.unshift(...(files?.writeReport(run) ?? []).map(problemJson));
    if (!ended.isShown) show(terminal, values.json, run);
    else {
      const errors = run.problems.filter(({ severity }) => severity === 'error');
      const warnings = session.lateProblems.filter((problem) => !isError(problem));
      terminal.warn(
        ...[...errors, ...warnings].flatMap((each) => problemLines(each)),
        ...run.violations.flatMap((each) => problemLines(each, '', 'violation')),
        'Powered down.',
      );
    }
    return isSuccess(run) ? DONE : FAILED;
  },
});
