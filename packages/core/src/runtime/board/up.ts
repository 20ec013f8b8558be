import { takesMonitors } from '../chain/connector.js';
import type { ModeRequest } from '../../video/modes/request.js';
import type { LiveOutput } from './output.js';
import type { OutputSet } from './output-set.js';

/** A panel has only its own mode, so beside a monitor the request is taken to be for the monitor. */
export function shareRequest(outputs: readonly LiveOutput[], request: ModeRequest | undefined): void {
  const monitors = outputs.filter(({ plan }) => takesMonitors(plan.type));
  for (const { runner } of monitors.length > 0 ? monitors : outputs) runner.insistOn(request);
}

/** Where the active one among alternatives stays dark, tries the others; if none lights, goes back to the first. */
export async function tryAlternatives(
  set: OutputSet,
  outputs: readonly LiveOutput[],
  settled: () => Promise<void>,
): Promise<void> {
  const chosen = new Set(outputs);
  const hasLitAlternative = (output: LiveOutput): boolean =>
    set.alternativesOf(output).some(({ state }) => state === 'on');
  const staysDark = ({ runner, state }: LiveOutput): boolean =>
    runner.intent === 'on' && state !== 'on' && !runner.isBlanked;
  for (const first of outputs.filter(staysDark)) {
    for (const other of set.alternativesOf(first)) {
      if (!chosen.has(other) || other.state !== 'standby' || hasLitAlternative(other)) continue;
      set.activate(other);
      await settled();
    }
    if (first.runner.intent === 'on' || hasLitAlternative(first)) continue;
    set.activate(first, { retry: false });
    await settled();
  }
}
