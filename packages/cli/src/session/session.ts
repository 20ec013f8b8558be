import { Board, type BoardOptions, type Diagnosis, type Output, type UpOptions } from '@firstlight/core';
import { diagnose, diagnosisOf, errorFrom, installLine, takesMonitors } from '@firstlight/core/host';
import type { LinuxHostOptions } from '@firstlight/host-linux';
import type { SimHost, SimOptions } from '@firstlight/host-sim';
import { type BoardInput, boardProblems } from '../files/board.js';
import {
  findingsJson,
  JSON_VERSION,
  type OutputJson,
  outputJson,
  problemJson,
  type RunJson,
} from '../json/board.js';
import type { Admission } from './admission.js';
import { hardwareOf } from './hardware.js';

export type HostChoice = { readonly sim: SimOptions } | { readonly linux: LinuxHostOptions };

export type Settings = Pick<
  BoardOptions,
  'tracksOrigins' | 'pollIntervalMs' | 'debounceMs' | 'hookTimeoutMs'
>;

type Machine =
  | { readonly sim: SimHost; readonly admission?: undefined }
  | { readonly sim?: undefined; readonly admission: Admission };

async function openMachine(choice: HostChoice): Promise<Machine> {
  if ('sim' in choice) return { sim: new (await import('@firstlight/host-sim')).SimHost(choice.sim) };
  return { admission: new (await import('./admission.js')).Admission(choice.linux) };
}

/** Virtual time can pass without a turn of the event loop, and only at one is a stray rejection noticed. */
function noticeStrays(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** One board on one host, from the checks before the first pin to the last power-down. */
export class Session {
  readonly board: Board;
  /** The errors and warnings of the way down. */
  readonly lateProblems: Diagnosis[] = [];
  private isClosing = false;
  private upUs = 0;
  private chosen: ReadonlySet<Output> | undefined;
  private mode: UpOptions['mode'];
  private leftovers: readonly Diagnosis[] = [];

  private constructor(
    readonly input: BoardInput,
    private readonly machine: Machine,
    settings: Settings,
  ) {
    const { tree, drivers, configuration } = input;
    const host = machine.sim ?? machine.admission.host;
    this.board = new Board(tree, { host, drivers, configuration, ...settings });
  }

  /** Touches no hardware. */
  static async open(input: BoardInput, choice: HostChoice, settings: Settings = {}): Promise<Session> {
    return new Session(input, await openMachine(choice), settings);
  }

  get sim(): SimHost | undefined {
    return this.machine.sim;
  }

  /** Only on real hardware. */
  get admission(): Admission | undefined {
    return this.machine.admission;
  }

  get wantedOutputs(): readonly Output[] {
    return this.chosen ? [...this.chosen] : this.board.outputs;
  }

  /** Says what is to be lit; by default, everything. Throws for an output that does not exist. */
  choose({ outputs: ids, mode }: UpOptions): void {
    this.chosen = ids && new Set(ids.map((id) => this.board.output(id)));
    this.mode = mode;
  }

  /** On real hardware: runs the doctor's checks and locks the devices. Resolves to the outputs that may be driven. */
  async prepare(): Promise<readonly Output[]> {
    return (await this.admission?.admit(this.board, this.wantedOutputs)) ?? this.wantedOutputs;
  }

  /** For an output that is switched on later: what kept it dark may have been mended. Throws what still does. */
  async admit(output: Output): Promise<void> {
    await this.admission?.admit(this.board, [output]);
    const [obstacle] = this.admission?.obstaclesOf(output) ?? [];
    if (obstacle) throw errorFrom(obstacle);
  }

  /** Lights outputs that have been admitted, and leaves the others as they are. */
  async light(outputs: readonly Output[]): Promise<void> {
    const hasMonitor = (among: readonly Output[]): boolean =>
      among.some(({ plan }) => takesMonitors(plan.type));
    const isEverything = !this.chosen && outputs.length === this.board.outputs.length;
    ({ upUs: this.upUs } = await this.board.up({
      outputs: isEverything ? undefined : outputs.map(({ id }) => id),
      // A monitor's mode must not fall to the panel because the monitor is blocked.
      mode: hasMonitor(outputs) === hasMonitor(this.wantedOutputs) ? this.mode : undefined,
    }));
    await noticeStrays();
    await this.board.settled();
  }

  /** For an error that nothing caught. True if it is one driver's, which is given up while all else goes on. */
  contain(error: unknown): boolean {
    // Once the drivers are being removed there is nothing to give up, and the error must not get lost.
    return !this.isClosing && this.board.giveUpCulprit(error);
  }

  async close(): Promise<void> {
    const { board, lateProblems } = this;
    this.isClosing = true;
    const stopListening = board.on('problem', (problem) => {
      if (problem.severity === 'warning') lateProblems.push(problem);
    });
    lateProblems.unshift(...(await board.close().finally(stopListening)));
    await this.admission?.close().catch((error: unknown) => lateProblems.push(diagnosisOf(error)));
    await noticeStrays();
    this.leftovers = this.sim?.leftovers() ?? [];
  }

  describe(output: Output): OutputJson {
    const hardware = hardwareOf(this.input, this.board.plan, output.plan, output);
    return { ...outputJson(output, this.admission?.obstaclesOf(output)), hardware };
  }

  /** With `--output`, the others are left out, except for its alternatives. */
  get shownOutputs(): readonly Output[] {
    const { chosen, board } = this;
    if (!chosen) return board.outputs;
    const ids = new Set([...chosen].flatMap(({ id, plan }) => [id, ...plan.alternatives]));
    return board.outputs.filter(({ id, state }) => ids.has(id) || state === 'on');
  }

  /** `outputs` may be from before `close`, so that the report also has what went wrong on the way down. */
  report(outputs: readonly OutputJson[] = this.shownOutputs.map((output) => this.describe(output))): RunJson {
    const { board, input, sim } = this;
    const unmodelled = (sim?.unmodelled ?? []).map((node) =>
      diagnose('no-model', 'its driver has no chip model, so the simulator checks nothing about it', {
        node,
        severity: 'warning',
      }),
    );
    return {
      version: JSON_VERSION,
      file: input.file,
      model: board.plan.model,
      host: sim ? 'sim' : 'linux',
      outputs,
      ...findingsJson([
        ...this.lateProblems,
        ...boardProblems(input, board.plan.problems),
        ...(this.admission?.warnings ?? []),
        ...unmodelled,
      ]),
      install: installLine([board.plan]) ?? null,
      violations: [...(sim?.violations ?? []), ...this.leftovers].map(problemJson),
      upUs: this.upUs,
    };
  }
}
