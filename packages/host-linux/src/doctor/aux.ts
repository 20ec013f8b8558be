import type { Diagnosis, DtNode, OutputPlan } from '@firstlight/core';
import { auxProviderOf } from '@firstlight/core/host';
import { locateAuxI2c, locateDpcd } from '../buses/aux-devices.js';
import { libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { asWarning, failureOf } from './findings.js';

/** The kernel's devices for a panel on the SoC's own `aux-bus`. What the panel can do without is a warning. */
export function checkAux(machine: Machine, { chain }: OutputPlan, panel: DtNode): Diagnosis[] {
  const provider = auxProviderOf(panel);
  if (!provider || chain.some(({ node }) => node === provider)) return [];
  const hasOwnLight = !panel.has('backlight');
  const ofEdid = failureOf(panel, () => [locateAuxI2c(machine, provider), libcOf(machine)]);
  const needsEdid = hasOwnLight || panel.compatible.includes('edp-panel');
  const ofLight = hasOwnLight ? failureOf(panel, () => locateDpcd(machine, provider)) : [];
  return [
    ...(needsEdid ? ofEdid : ofEdid.map(asWarning)),
    ...ofLight.filter(({ message }) => message !== ofEdid[0]?.message).map(asWarning),
  ];
}
