import type { ConnectorStatus, ConnectorType, DsiSettings, OutputPlan } from '@firstlight/core';
import { diagnose, type LedChain, type Source } from '@firstlight/core/host';
import type { VideoSignal } from '../contracts/model.js';
import type { Circuit } from './circuit.js';
import { Leader, type ModePicker } from './leader.js';
import type { Operations } from './operations.js';
import type { VideoPath } from './video-path.js';

/** A SoC's own transmitters for these have a hot-plug pin and read the EDID themselves. */
const SENSED_BY_THE_SOC: readonly ConnectorType[] = ['HDMI-A', 'HDMI-B', 'DP'];

function checkPicture(circuit: Circuit, path: VideoPath): void {
  path.propagate(0, true);
  if (path.source.wasCutOff) return;
  const { chain } = path.plan;
  const last = path.member(chain.length - 1);
  const isPulled =
    path.monitor?.isPlugged === false || chain.some((_, index) => path.member(index)?.isPresent === false);
  if (isPulled || !last || (last.model.showsPicture ?? path.inputs[chain.length - 1] !== undefined)) return;
  const blocking = chain.find((_, index) => index + 1 < chain.length && !path.inputs[index + 1]);
  const why = blocking ? 'passes no video on' : 'shows no picture';
  circuit.record(
    diagnose('no-picture', `after the last enable the chip ${why}`, {
      node: (blocking ?? chain.at(-1))?.node,
    }),
  );
}

/** The SoC's side of one output. With `pick`, the kernel starts the sequence. */
export function openSource(
  circuit: Circuit,
  operations: Operations,
  plan: OutputPlan,
  { dsiSettings, pick }: { dsiSettings: () => DsiSettings | undefined; pick: ModePicker | undefined },
): Promise<Source> {
  const state = circuit.sourceOf(plan);
  const path = (): VideoPath | undefined => circuit.pathOf(plan);
  const node = plan.source ?? plan.chain[0]?.node;
  const step = async (action: string, effect: () => void): Promise<void> => {
    if (node) await operations.perform({ kind: 'source', node, action }, 1, effect);
  };
  let prepared: VideoSignal | undefined;
  let started: VideoSignal | undefined;
  let leader: Leader | undefined;

  const sendVideo = (): void => {
    const mode = leader ? leader.video : state.isBlanked ? undefined : started?.mode;
    state.signal = started && mode && { ...started, mode };
    path()?.propagate(0);
  };
  const stop = (): void => {
    started = undefined;
    sendVideo();
  };
  const tellChips = (): void => {
    for (const element of plan.chain) circuit.chips.get(element.node)?.changed();
  };
  const followBlanking = async (chain: LedChain): Promise<void> => {
    state.wasCutOff ||= state.isBlanked && state.isPrepared;
    sendVideo();
    await chain.moveTo(state.isBlanked ? 'off' : 'enabled');
    if (!state.isBlanked) state.wasCutOff = false;
  };
  const startLeading = (chain: LedChain, choose: ModePicker): void => {
    state.isHostOn = false;
    leader = new Leader(chain, {
      clock: circuit.clock,
      pick: (offered) => choose(offered, plan.id),
      isBlanked: () => state.isBlanked,
      changed: () => {
        state.isHostOn = leader?.isHostOn;
        sendVideo();
        tellChips();
      },
    });
  };

  const source: Omit<Source, 'close'> = {
    lead(chain) {
      state.onBlanking = () => (leader ? leader.reconsider() : void followBlanking(chain));
      if (pick) startLeading(chain, pick);
      else if (state.isBlanked) state.onBlanking();
    },
    ...(pick && { offer: (sink) => Promise.resolve(leader?.offer(sink)) }),
    prepare: (mode, link) =>
      step('prepare', () => {
        prepared = { mode, ...link };
        state.isPrepared = true;
        tellChips();
        leader?.notePrepare();
      }),
    start: () =>
      step('start', () => {
        started = prepared && { ...prepared, dsi: dsiSettings() };
        sendVideo();
      }),
    shown: () => Promise.resolve(path()).then((current) => current && checkPicture(circuit, current)),
    stop: () => step('stop', stop),
    unprepare: () =>
      step('unprepare', () => {
        stop();
        state.isPrepared = false;
        tellChips();
        state.wasCutOff = false;
      }),
  };

  const monitor = SENSED_BY_THE_SOC.includes(plan.type) ? path()?.monitor : undefined;
  const status = (): ConnectorStatus => (monitor?.isPlugged ? 'connected' : 'disconnected');
  const hasDdc = (): boolean =>
    plan.chain.every((element) => circuit.chips.get(element.node)?.model.passesDdc !== false);
  const watchers: (() => void)[] = [];
  const sensing: Pick<Source, 'detect' | 'readEdid' | 'watch'> = {
    detect: () => Promise.resolve(status()),
    readEdid: () => Promise.resolve(monitor?.isPlugged && hasDdc() ? monitor.edid : undefined),
    watch: (announce) => {
      const watcher = (): void => announce(status());
      watchers.push(watcher);
      monitor?.listeners.add(watcher);
    },
  };
  return operations.open(`the source of ${plan.id}`, { ...source, ...(monitor && sensing) }, () => {
    for (const watcher of watchers) monitor?.listeners.delete(watcher);
    leader?.close();
    if (state.isPrepared) stop();
    state.isPrepared = state.wasCutOff = false;
    state.onBlanking = undefined;
  });
}
