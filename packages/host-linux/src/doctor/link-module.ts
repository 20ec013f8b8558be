import type { Diagnosis, OutputPlan } from '@firstlight/core';
import { sourceSignalOf } from '../chain/signal.js';
import { checkLinkModule } from '../link/module.js';
import { Machine } from '../machine/machine.js';
import type { LinuxHostOptions } from '../options.js';

/** What the kernel link still needs on this machine, for a look before these outputs are handed over to it. */
export function checkKernelLink(outputs: readonly OutputPlan[], options: LinuxHostOptions = {}): Diagnosis[] {
  const dsi = outputs.find((output) => sourceSignalOf(output) === 'dsi');
  const problem = checkLinkModule(new Machine(options.root), dsi);
  return problem ? [problem] : [];
}
