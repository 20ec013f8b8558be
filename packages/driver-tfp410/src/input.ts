import { badProperty, type BusFlag, type DtNode, endpointsOf, type Link } from '@firstlight/core';

/** What the chip wants at its parallel input. The times are those of the data around the sampling edge. */
export interface VideoInput extends Link {
  readonly setupPs: number;
  readonly holdPs: number;
}

const FALLING_EDGE: BusFlag[] = ['de-high', 'pixdata-sample-negedge', 'sync-sample-negedge'];
const RISING_EDGE: BusFlag[] = ['de-high', 'pixdata-sample-posedge', 'sync-sample-posedge'];
const ON_I2C: BusFlag[] = ['de-high', 'pixdata-sample-posedge'];

/** Settings of pins DK3-1. */
const DESKEW_SETTINGS = [0, 1, 2, 3, 4, 5, 6, 7];
const NO_SKEW = 4;
const SKEW_STEP_PS = 350;
const UNSKEWED_SETUP_PS = 1200;
const UNSKEWED_HOLD_PS = 1300;

function timesFor(deskew: number): Pick<VideoInput, 'setupPs' | 'holdPs'> {
  const skewPs = (deskew - NO_SKEW) * SKEW_STEP_PS;
  return { setupPs: UNSKEWED_SETUP_PS - skewPs, holdPs: Math.max(0, UNSKEWED_HOLD_PS + skewPs) };
}

function oneOf(node: DtNode | undefined, property: string, allowed: readonly number[]): number | undefined {
  if (!node?.has(property)) return undefined;
  const value = node.bytes(property)?.length === 4 ? node.u32(property) : undefined;
  if (value !== undefined && allowed.includes(value)) return value;
  throw badProperty(node, property, `one of ${allowed.join(', ')}`, value ?? 'not one cell');
}

/** An address alone proves nothing: some trees number the nodes of the root or of a simple bus with `reg` too. */
function isOnI2c(node: DtNode): boolean {
  const bus = node.parent;
  return node.has('reg') && bus?.parent !== undefined && !bus.compatible.includes('simple-bus');
}

/** Reads how the strap pins are wired. A chip on I2C ignores them. */
export function readInput(node: DtNode): VideoInput {
  if (isOnI2c(node)) return { format: 'RGB888_1X24', flags: ON_I2C, ...timesFor(NO_SKEW) };
  const endpoint = endpointsOf(node).find(({ port }) => port === 0)?.node;
  return {
    format: oneOf(endpoint, 'bus-width', [12, 24]) === 12 ? 'RGB888_2X12_LE' : 'RGB888_1X24',
    flags: oneOf(endpoint, 'pclk-sample', [0, 1]) === 1 ? RISING_EDGE : FALLING_EDGE,
    ...timesFor(oneOf(node, 'ti,deskew', DESKEW_SETTINGS) ?? NO_SKEW),
  };
}
