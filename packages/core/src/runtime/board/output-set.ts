import type { DtNode } from '@firstlight/devicetree';
import { isError } from '../../contracts/diagnosis.js';
import type { OutputPlan } from '../../contracts/plan.js';
import { LiveOutput, type OutputServices } from './output.js';
import type { Intent } from './output-runner.js';

function sharedLength(a: OutputPlan, b: OutputPlan): number {
  const differs = a.chain.findIndex(({ node }, index) => node !== b.chain[index]?.node);
  return differs < 0 ? a.chain.length : differs;
}

function isSame(a: OutputPlan, b: OutputPlan): boolean {
  return a.source === b.source && a.chain.length === b.chain.length && sharedLength(a, b) === a.chain.length;
}

/** An output stays the same output when its tail comes or goes. */
function isGrownOrCut(a: OutputPlan, b: OutputPlan): boolean {
  return a.source === b.source && sharedLength(a, b) === Math.min(a.chain.length, b.chain.length);
}

/** Pairs each new plan with the output that it continues, if there is one. */
function pair(outputs: readonly LiveOutput[], plans: readonly OutputPlan[]): Map<OutputPlan, LiveOutput> {
  const unpaired = new Map<DtNode | undefined, Set<LiveOutput>>();
  for (const output of outputs) {
    const first = output.plan.chain[0]?.node;
    unpaired.set(first, (unpaired.get(first) ?? new Set<LiveOutput>()).add(output));
  }
  const pairs = new Map<OutputPlan, LiveOutput>();
  for (const continues of [isSame, isGrownOrCut]) {
    for (const plan of plans) {
      const candidates = pairs.has(plan) ? undefined : unpaired.get(plan.chain[0]?.node);
      const output = [...(candidates ?? [])].find((candidate) => continues(candidate.plan, plan));
      if (output && candidates?.delete(output)) pairs.set(plan, output);
    }
  }
  return pairs;
}

/** A running output keeps its id whatever appears beside it. */
function stableIds(
  plans: readonly OutputPlan[],
  pairs: ReadonlyMap<OutputPlan, LiveOutput>,
): Map<string, string> {
  const ids = new Map<string, string>();
  for (const [plan, output] of pairs) if (output.plan.type === plan.type) ids.set(plan.id, output.id);
  const taken = new Set(ids.values());
  for (const plan of plans) {
    if (ids.has(plan.id)) continue;
    let id = plan.id;
    for (let number = 1; taken.has(id); number++) id = `${plan.type}-${number}`;
    taken.add(id);
    ids.set(plan.id, id);
  }
  return ids;
}

/** The outputs of a board, as they follow its plan. It alone changes an intent, since it alone sees the alternatives. */
export class OutputSet {
  all: readonly LiveOutput[] = [];
  private byId = new Map<string, LiveOutput>();
  private readonly services: OutputServices;

  constructor(services: Omit<OutputServices, 'activate' | 'switchOff'>) {
    this.services = {
      ...services,
      activate: (output) => this.activate(output),
      switchOff: (output) => this.change([output], 'on', 'off'),
    };
  }

  /** Returns the outputs that are new, and those that are gone and still have to be closed. */
  update(plans: readonly OutputPlan[]): { added: LiveOutput[]; removed: LiveOutput[] } {
    const pairs = pair(this.all, plans);
    const ids = stableIds(plans, pairs);
    const renamed = (id: string): string => ids.get(id) ?? id;
    const before = new Set(this.all);
    this.all = plans.map((planned) => {
      const plan = { ...planned, id: renamed(planned.id), alternatives: planned.alternatives.map(renamed) };
      const output = pairs.get(planned);
      output?.runner.replan(plan);
      return output ?? new LiveOutput(plan, this.services);
    });
    this.byId = new Map(this.all.map((output) => [output.id, output]));
    for (const output of this.all)
      output.runner.rival(this.alternativesOf(output).map(({ runner }) => runner));
    const added = this.all.filter((output) => !before.delete(output));
    return { added, removed: [...before] };
  }

  alternativesOf({ plan }: LiveOutput): LiveOutput[] {
    return plan.alternatives.flatMap((id) => this.byId.get(id) ?? []);
  }

  /** From now on their pins, and those of their alternatives, are kept in the off state. */
  takeIntoUse(outputs: readonly LiveOutput[]): void {
    for (const output of outputs) this.change([output, ...this.alternativesOf(output)], 'unused', 'standby');
  }

  /** Leaves one active output among alternatives: the one that is already, or else the first that can come up. */
  elect(candidates: readonly LiveOutput[]): void {
    const isOutranked = (output: LiveOutput): boolean =>
      this.alternativesOf(output).some(({ runner }) => runner.isActive);
    const canComeUp = ({ plan }: LiveOutput): boolean =>
      plan.sink !== undefined && !plan.problems.some(isError);
    for (const output of this.all.toReversed()) {
      if (output.runner.isActive && isOutranked(output)) this.change([output], 'any', 'standby');
    }
    for (const output of [...candidates.filter(canComeUp), ...candidates]) {
      if (output.runner.intent !== 'standby' || isOutranked(output)) continue;
      this.change([output], 'standby', 'on');
      output.runner.retry();
    }
  }

  /** Switches on again the active ones that are off or have failed, and those that wait behind one that is off. */
  revive(outputs: readonly LiveOutput[]): void {
    for (const output of outputs) {
      if (!output.runner.isActive || output.state === 'on') continue;
      output.restartFaultyDrivers();
      this.activate(output);
    }
    for (const output of outputs) {
      if (this.alternativesOf(output).some(({ runner }) => runner.intent === 'off')) this.activate(output);
    }
  }

  /** Makes this the active one among its alternatives, and switches it on. */
  activate(output: LiveOutput, { retry = true } = {}): void {
    const alternatives = this.alternativesOf(output);
    this.change(alternatives, 'any', 'standby');
    for (const { runner } of alternatives) void runner.kick();
    this.change([output], 'any', 'on');
    if (retry) output.runner.retry();
    output.runner.devicesChanged();
  }

  private change(outputs: readonly LiveOutput[], from: Intent | 'any', to: Intent): void {
    for (const { runner } of outputs) if (from === 'any' || runner.intent === from) runner.intend(to);
  }
}
