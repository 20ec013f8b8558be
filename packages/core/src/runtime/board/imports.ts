import type { OutputPlan } from '../../contracts/plan.js';
import type { Bindings } from '../devices/bindings.js';

/** How long an output whose drivers are there waits for those of the others. */
const PATIENCE_MS = 1000;

/**
 * Imports take real time, which in the simulator would let one output run ahead of the others by chance. So they
 * start together, unless an import is slow: its outputs then follow when it has ended.
 */
export async function importTogether(plans: readonly OutputPlan[], bindings: Bindings): Promise<void> {
  const imports = plans.map(({ chain }) => Promise.all(chain.map(({ node }) => bindings.load(node))));
  if (imports.length === 0) return;
  await Promise.race(imports);
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([
    Promise.all(imports),
    new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS))),
  ]);
  clearTimeout(timer);
}
