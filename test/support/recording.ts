import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { checkMode } from '../../packages/core/src/runtime/chain/check.js';
import { Element } from '../../packages/core/src/runtime/chain/element.js';
import { powerSteps, Sequence, stageStep } from '../../packages/core/src/runtime/chain/sequence.js';
import { openBench } from './bench.js';

/** What a Linux driver put on the wires, by its file name in the fixtures. */
export function readRecording(file) {
  const bytes = readFileSync(new URL(`../fixtures/traces/${file}`, import.meta.url));
  return JSON.parse((file.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString());
}

/**
 * Drops GPIO writes that repeat the line's value, and folds each run of polls into its last. Each delay becomes
 * the least time before the event that follows it, or before the end of the phase.
 */
function normalise(events, levels, isPoll) {
  const steps = [];
  let waitUs = 0;
  for (const { t, ...event } of events) {
    if (event.op === 'delay') {
      waitUs += event.us;
      continue;
    }
    if (event.op === 'gpio') {
      const line = `${event.name}:${event.index}`;
      if (levels.get(line) === event.value) continue;
      levels.set(line, event.value);
    }
    const last = steps.at(-1);
    if (last && isPoll(event) && isPoll(last.event)) Object.assign(last, { event, endUs: t });
    else steps.push({ event, waitUs, startUs: t, endUs: t });
    waitUs = 0;
  }
  return { steps, waitUs };
}

function comparePhase(name, wanted, got, startUs, endUs) {
  expect(
    got.steps.map(({ event }) => event),
    name,
  ).toEqual(wanted.steps.map(({ event }) => event));
  let previousUs = startUs;
  for (const [index, step] of got.steps.entries()) {
    const { waitUs } = wanted.steps[index];
    if (waitUs > 0)
      expect(step.startUs - previousUs, `${name}: wait before event ${index}`).toBeGreaterThanOrEqual(waitUs);
    previousUs = step.endUs;
  }
  expect(endUs - previousUs, `${name}: wait at its end`).toBeGreaterThanOrEqual(wanted.waitUs);
}

/** Takes the whole chain of the first output through one phase at a time, as a recording does. */
class Stepper {
  attached = new Sequence();
  sensing = new Sequence();
  prepared = new Sequence();
  enabled = new Sequence();

  constructor(bench, recording, options) {
    Object.assign(this, bench, { recording, options, plan: bench.board.outputs[0].plan });
  }

  /** A failure is kept, since some recordings are of one. */
  async probe() {
    const { board, plan } = this;
    await board.manager.ensure(plan.chain.map(({ node }) => ({ node, kind: 'element' })));
    await board.settled();
    const [failure] = board.outputs[0].problems.filter(({ severity }) => (severity ?? 'error') === 'error');
    if (failure) throw new Error(failure.message);
    this.chain = plan.chain.map(({ node, device }) => Element.of(board.manager.at(node)[0], device.role));
  }

  async 'mode-set'() {
    const { chain, recording, options } = this;
    this.source ??= await this.host.openSource(this.plan);
    const mode = options.mode ?? recording.mode ?? (await chain.at(-1).driver.modes())[0];
    this.setup = checkMode({ source: {}, chain, monitor: options.monitor }, mode);
    expect(this.setup).toHaveProperty('states');
    const { prepared, enabled } = powerSteps(this.source, chain, this.setup, () => undefined);
    this.steps = [...prepared, ...enabled];
    for (const step of this.steps.splice(0, chain.length)) await step.run();
  }

  async 'pre-enable'() {
    if (!this.steps?.length) await this['mode-set']();
    await this.prepared.advance(this.steps.splice(0, this.chain.length + 1), () => true);
  }

  enable = () => this.enabled.advance(this.steps.splice(0), () => true);
  disable = () => this.undo(this.enabled);
  'post-disable' = () => this.undo(this.prepared);
  attach = () => this.enter(this.attached, 'attached');
  detach = () => this.undo(this.attached);
  'hpd-enable' = () => this.enter(this.sensing, 'sensing');
  'hpd-disable' = () => this.undo(this.sensing);

  async remove() {
    for (const sequence of [this.enabled, this.prepared, this.sensing, this.attached])
      await this.undo(sequence);
    await this.source?.close();
    expect(await this.board.close()).toEqual([]);
  }

  enter(sequence, stage) {
    return sequence.advance(
      this.chain.map((element) => stageStep(element, stage)),
      () => true,
    );
  }

  async undo(sequence) {
    const failures = [];
    await sequence.rewind((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }
}

/**
 * Runs the bench `dts` through the phases of `recording`, and expects the same events of `node` (a path), at least
 * the recorded waits, and no violation. Further options, beside those of `openBench`:
 *
 * - `act`: for each phase that is no lifecycle step, by its first word, a function of
 *   `{ driver, call, element, announced, board, host, phase, argument }`. `call(work)` runs `work(driver)` as a
 *   hook. What it returns has to equal the phase's `result`. A lifecycle step named here runs first, to prepare.
 * - `departures`: for each rule by which we differ from Linux on purpose, a function that edits the phases.
 * - `isPoll`: events whose count is free. `reduce`: applied to the events of both sides, phase by phase.
 * - `events`: picks and renames our events, where a recording covers more than one node.
 * - `mode`, `monitor`: for recordings that name none. `gapUs`: time between phases, 200 ms by default.
 */
export async function replay(recording, { dts, node, act = {}, departures = {}, ...options }) {
  const { isPoll = () => false, reduce = (events) => events, gapUs = 200_000 } = options;
  const pick = options.events ?? ((events) => events.filter((event) => event.node === node));
  const bench = openBench(dts, { busTime: false, ...options });
  const { board, host, trace } = bench;
  const stepper = new Stepper(bench, recording, options);
  const phases = structuredClone(recording.phases);
  for (const depart of Object.values(departures)) depart(phases);
  const levels = { wanted: new Map(), got: new Map() };
  const announced = [];
  let element;

  for (const phase of phases) {
    const [word, ...rest] = phase.phase.split(' ');
    const call = (work) => element.device.call(word, work);
    const context = {
      driver: element?.driver,
      call,
      element,
      announced,
      board,
      host,
      phase,
      argument: rest.join(' '),
    };
    const startUs = host.clock.nowUs();
    const first = trace.length;
    announced.length = 0;
    if (word in stepper) {
      await act[word]?.(context);
      const outcome = stepper[word]();
      await (phase.result === 'error' ? expect(outcome, phase.phase).rejects.toThrow() : outcome);
    } else {
      expect(await act[word](context), phase.phase).toEqual(phase.result);
    }
    await board.settled();
    element ??= stepper.chain?.find((each) => each.node.path === node);
    if (word === 'probe') element?.cableListeners.add((status) => announced.push(status));

    const ours = pick(trace.slice(first));
    const modes = ours.filter(({ op }) => op === 'spi').map(({ mode }) => mode);
    expect(modes).toEqual(modes.map(() => recording.spiMode));
    const bare = ours.map((event) =>
      Object.fromEntries(
        Object.entries(event).filter(([key]) => !['node', 'phase', 'mode', 'bus'].includes(key)),
      ),
    );
    const wanted = normalise(reduce(phase.events), levels.wanted, isPoll);
    comparePhase(
      phase.phase,
      wanted,
      normalise(reduce(bare), levels.got, isPoll),
      startUs,
      host.clock.nowUs(),
    );
    await host.clock.delayUs(gapUs);
  }
  await stepper.remove();
  expect(host.violations).toEqual([]);
  expect(host.leftovers()).toEqual([]);
  expect(bench.problems.filter(({ code }) => code === 'unbalanced-supply')).toEqual([]);
  return { ...bench, setup: stepper.setup };
}
