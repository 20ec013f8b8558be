import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import { findClock } from '../wiring/clock.js';
import type { Part } from '../topology/graph.js';
import { busKindOf } from '../topology/hints.js';

// Datasheets give rates in kHz or MHz, and trees take Hz. Below these, a figure has been copied as it stood.
const LEAST_HZ = { i2c: 1001, spi: 10_001, reference: 1_000_000 } as const;
/** Watch crystals, which clock CEC and sleep timers. */
const SLOW_CLOCKS_HZ = [32_000, 32_768];
/** No display chip has more; each is looked up by itself. */
const MAX_CLOCKS = 8;

function tooSlow(node: DtNode, property: string, subject: string, rateHz: number): Diagnosis {
  return diagnose('implausible-rate', `${subject} is only ${rateHz} Hz.`, {
    node,
    property,
    severity: 'warning',
    remedy: 'Give the rate in Hz, and not in kHz or MHz.',
  });
}

function checkSpiClock({ node, match }: Part): Diagnosis[] {
  const property = 'spi-max-frequency';
  const [rateHz, limitHz = Infinity] = [node.u32(property), match.device?.maxSpiHz];
  // 0 leaves the choice to the controller.
  if (!rateHz) return [];
  if (rateHz < LEAST_HZ.spi) return [tooSlow(node, property, property, rateHz)];
  if (rateHz <= limitHz) return [];
  return [
    diagnose('spi-too-fast', `${property} is ${rateHz} Hz, but the chip takes at most ${limitHz} Hz.`, {
      node,
      property,
      severity: 'warning',
      remedy: `Lower it to ${limitHz}.`,
    }),
  ];
}

function checkReferenceClock(node: DtNode, name: string): Diagnosis[] {
  try {
    const { provider, rateHz } = findClock(node, name) ?? {};
    if (!provider || !rateHz || rateHz >= LEAST_HZ.reference || SLOW_CLOCKS_HZ.includes(rateHz)) return [];
    return [tooSlow(node, 'clocks', `The rate of ${provider.path}, which it names in clocks,`, rateHz)];
  } catch {
    // A driver that needs the clock reports a malformed reference.
    return [];
  }
}

/** The part's SPI clock, and the clocks that it is fed. */
export function checkClocks(part: Part): Diagnosis[] {
  const { node } = part;
  const names = node.has('clock-names') ? node.strings('clock-names').slice(0, MAX_CLOCKS) : [''];
  return [
    ...checkSpiClock(part),
    ...(node.has('clocks') ? names.flatMap((name) => checkReferenceClock(node, name)) : []),
  ];
}

export function checkBusClock(bus: DtNode): Diagnosis[] {
  const rateHz = bus.u32('clock-frequency');
  if (!rateHz || rateHz >= LEAST_HZ.i2c || busKindOf(bus) !== 'i2c') return [];
  return [tooSlow(bus, 'clock-frequency', 'clock-frequency', rateHz)];
}
