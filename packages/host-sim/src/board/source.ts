import type { ConnectorStatus, ConnectorType, DsiSettings, Link, Mode, OutputPlan } from '@firstlight/core';
import { diagnose, type Source } from '@firstlight/core/host';
import type { Circuit } from './circuit.js';
import type { Operations } from './operations.js';
import type { VideoPath } from './video-path.js';

/** A SoC's own transmitters for these have a hot-plug pin and read the EDID themselves. */
const SENSED_BY_THE_SOC: readonly ConnectorType[] = ['HDMI-A', 'HDMI-B', 'DP'];

function checkPicture(circuit: Circuit, path: VideoPath): void {
  path.propagate(0, true);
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

/** The SoC's side of one output. */
export function openSource(
  circuit: Circuit,
  operations: Operations,
  plan: OutputPlan,
  dsiSettings: () => DsiSettings | undefined,
): Promise<Source> {
  const state = circuit.sourceOf(plan);
  const path = (): VideoPath | undefined => circuit.pathOf(plan);
  const node = plan.source ?? plan.chain[0]?.node;
  const step = async (action: string, effect: () => void): Promise<void> => {
    if (node) await operations.perform({ kind: 'source', node, action }, 1, effect);
  };
  const setPrepared = (isPrepared: boolean): void => {
    state.isPrepared = isPrepared;
    for (const element of plan.chain) circuit.chips.get(element.node)?.changed();
  };
  const send = (signal: typeof state.signal): void => {
    state.signal = signal;
    path()?.propagate(0);
  };

  let prepared: (Link & { mode: Mode }) | undefined;
  const source: Omit<Source, 'close'> = {
    prepare: (mode, link) =>
      step('prepare', () => {
        prepared = { mode, ...link };
        setPrepared(true);
      }),
    start: () => step('start', () => send(prepared && { ...prepared, dsi: dsiSettings() })),
    shown: () => Promise.resolve(path()).then((current) => current && checkPicture(circuit, current)),
    stop: () => step('stop', () => send(undefined)),
    unprepare: () =>
      step('unprepare', () => {
        send(undefined);
        setPrepared(false);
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
    if (state.isPrepared) send(undefined);
    state.isPrepared = false;
  });
}
