import { takesMonitors } from '../chain/connector.js';
import type { ModeRequest } from '../../video/modes/request.js';
import type { LiveOutput } from './output.js';

/** A panel has only its own mode, so beside a monitor the request is taken to be for the monitor. */
export function shareRequest(outputs: readonly LiveOutput[], request: ModeRequest | undefined): void {
  const monitors = outputs.filter(({ plan }) => takesMonitors(plan.type));
  for (const { runner } of monitors.length > 0 ? monitors : outputs) runner.request = request;
}

/** Where the active one among alternatives stays dark, tries the others; if none lights, goes back to the first. */
export async function tryAlternatives(
  outputs: readonly LiveOutput[],
  settled: () => Promise<void>,
): Promise<void> {
  const byRunner = new Map(outputs.map((output) => [output.runner, output]));
  for (const first of outputs.filter(({ runner, state }) => runner.intent === 'on' && state !== 'on')) {
    const { alternatives } = first.runner;
    for (const other of alternatives.flatMap((runner) => byRunner.get(runner) ?? [])) {
      const wouldDarkenAnother = other.runner.alternatives.some(({ pipe }) => pipe?.setup);
      if (other.state !== 'standby' || wouldDarkenAnother) continue;
      other.activate();
      await settled();
    }
    if (first.runner.intent === 'on' || alternatives.some(({ pipe }) => pipe?.setup)) continue;
    first.activate({ retry: false });
    await settled();
  }
}
