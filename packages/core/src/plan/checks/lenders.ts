// Chips whose drivers lend a supply, lines, a PWM or a backlight to other nodes.
import type { DtNode } from '@firstlight/devicetree';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { NodeMatch } from '../../contracts/plan.js';
import type { DriverSet } from '../loader/drivers.js';
import { linePropertiesOf } from '../wiring/lines.js';
import { findPwm } from '../wiring/pwm.js';
import { checkAddress } from './address.js';
import { isLineUsed, type Reading } from './reading.js';
import { asWarning, orNothing } from './references.js';

type Loan = 'supply' | 'gpio' | 'pwm' | 'backlight';

export function lends(drivers: DriverSet, node: DtNode, loan: Loan): boolean {
  return drivers.match(node).device?.provides?.includes(loan) ?? false;
}

/** A lender on a chain is checked as a part of it. */
export function isBesideTheChain(drivers: DriverSet, node: DtNode): boolean {
  return drivers.match(node).device?.role === 'device';
}

/** The chips that lend `node` the lines and the PWM that it uses. */
export function signalLendersOf(drivers: DriverSet, node: DtNode, reading: Reading): DtNode[] {
  const lines = linePropertiesOf(node)
    .flatMap((found) => found.lines)
    .filter((line) => isLineUsed(reading, line));
  const pwms = node.compatible.includes('pwm-backlight') ? orNothing(() => [findPwm(node) ?? []].flat()) : [];
  return [
    ...lines.map(({ spec }) => spec.controller).filter((controller) => lends(drivers, controller, 'gpio')),
    ...pwms.map(({ controller }) => controller).filter((controller) => lends(drivers, controller, 'pwm')),
  ];
}

/** For a lender beside the chain. The kernel may drive it in firstlight's place, so nothing here is an error. */
export function checkLender(drivers: DriverSet, match: NodeMatch): Diagnosis[] {
  const missing = drivers.explain(match.node);
  const bus = match.device?.bus;
  return [
    ...(missing
      ? [{ ...missing, message: `${missing.message} So what it lends works only if the kernel drives it.` }]
      : []),
    ...(bus ? checkAddress(match, bus) : []),
  ].map(asWarning);
}
