import {
  Board,
  type BoardOptions,
  type BoardPlan,
  type DeviceTree,
  type Diagnosis,
  type Output,
  type UpOptions,
} from '@firstlight/core';
import { diagnose, diagnosisOf, errorFrom, installLine, isError } from '@firstlight/core/host';
import type { LinuxHost, LinuxHostOptions, MachineFinding } from '@firstlight/host-linux';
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

export type HostChoice = { readonly sim: SimOptions } | { readonly linux: LinuxHostOptions };

export type Timing = Pick<BoardOptions, 'pollIntervalMs' | 'debounceMs' | 'hookTimeoutMs'>;

type Machine =
  | { readonly sim: SimHost; readonly linux?: undefined }
  | {
      readonly sim?: undefined;
      readonly linux: LinuxHost;
      check(tree: DeviceTree, plan: BoardPlan): Promise<MachineFinding[]>;
    };

async function openMachine(choice: HostChoice): Promise<Machine> {
  if ('sim' in choice) return { sim: new (await import('@firstlight/host-sim')).SimHost(choice.sim) };
  const { LinuxHost, checkMachine } = await import('@firstlight/host-linux');
  return {
    linux: new LinuxHost(choice.linux),
    check: (tree, plan) => checkMachine(tree, plan, choice.linux),
  };
}

/** One board on one host, from the checks before the first pin to the last power-down. */
export class Session {
  readonly board: Board;
  private upUs = 0;
  private readonly admitted = new WeakSet<Output>();
  private chosen: ReadonlySet<Output> | undefined;
  private findings: readonly MachineFinding[] = [];
  private lateProblems: readonly Diagnosis[] = [];
  private leftovers: readonly Diagnosis[] = [];

  private constructor(
    readonly input: BoardInput,
    private readonly machine: Machine,
    timing: Timing,
  ) {
    const { tree, drivers, configuration } = input;
    this.board = new Board(tree, { host: machine.sim ?? machine.linux, drivers, configuration, ...timing });
  }

  /** Touches no hardware. */
  static async open(input: BoardInput, choice: HostChoice, timing: Timing = {}): Promise<Session> {
    return new Session(input, await openMachine(choice), timing);
  }

  get sim(): SimHost | undefined {
    return this.machine.sim;
  }

  /** On real hardware: runs the doctor's checks and locks the devices. Resolves to the outputs that may be driven. */
  async prepare(outputs: readonly Output[]): Promise<readonly Output[]> {
    if (!this.machine.linux) return outputs;
    const asked = new Set(outputs.map(({ id }) => id));
    // An output that is already ours is left out, since the checks would find its lines taken: by us.
    const plan = { ...this.board.plan, outputs: outputs.map((output) => output.plan) };
    const kept = this.findings.map((finding) => ({
      ...finding,
      outputs: finding.outputs.filter((id) => !asked.has(id)),
    }));
    const stillTrue = kept.filter(
      (finding, index) => finding.outputs.length > 0 || this.findings[index]?.outputs.length === 0,
    );
    this.findings = [...stillTrue, ...(await this.machine.check(this.board.tree, plan))];
    const allowed = outputs.filter((output) => !this.obstaclesOf(output).some(isError));
    await this.machine.linux.claim(allowed.map(({ plan }) => plan));
    for (const output of allowed) this.admitted.add(output);
    return allowed;
  }

  /** For an output that is switched on later: what kept it dark may have been mended. Throws what still does. */
  async admit(output: Output): Promise<void> {
    if (!this.machine.linux || this.admitted.has(output)) return;
    await this.prepare([output]);
    const obstacle = this.obstaclesOf(output).find(isError);
    if (obstacle) throw errorFrom(obstacle);
  }

  /** Resolves to false if the machine lets no output be tried. */
  async up({ outputs: ids, mode }: UpOptions): Promise<boolean> {
    const wanted = ids?.map((id) => this.board.output(id)) ?? this.board.outputs;
    if (ids) this.chosen = new Set(wanted);
    const allowed = await this.prepare(wanted);
    if (allowed.length === 0 && wanted.length > 0) return false;
    const isEverything = !ids && allowed.length === wanted.length;
    ({ upUs: this.upUs } = await this.board.up({
      outputs: isEverything ? undefined : allowed.map(({ id }) => id),
      mode,
    }));
    return true;
  }

  async close(): Promise<void> {
    const problems = await this.board.close();
    await this.machine.linux?.close().catch((error: unknown) => problems.push(diagnosisOf(error)));
    this.lateProblems = problems;
    this.leftovers = this.sim?.leftovers() ?? [];
  }

  describe(output: Output): OutputJson {
    return outputJson(output, this.obstaclesOf(output));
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
    const ofTheMachine = this.findings.filter((finding) => finding.outputs.length === 0);
    return {
      version: JSON_VERSION,
      file: input.file,
      model: board.plan.model,
      host: sim ? 'sim' : 'linux',
      outputs,
      ...findingsJson([
        ...this.lateProblems,
        ...boardProblems(input, board.plan.problems),
        ...ofTheMachine,
        ...unmodelled,
      ]),
      install: installLine([board.plan]) ?? null,
      violations: [...(sim?.violations ?? []), ...this.leftovers].map(problemJson),
      upUs: this.upUs,
    };
  }

  private obstaclesOf({ id }: Output): MachineFinding[] {
    return this.findings.filter(({ outputs }) => outputs.includes(id));
  }
}
