import { type DtNode, FirstlightError, type Mode } from '@firstlight/core';

/** By clock code. */
export const REFERENCE_HZ = [12_000_000, 19_200_000, 26_000_000, 27_000_000, 38_400_000];
/** By clock code too: the DSI clocks from which the chip can run without a reference clock. */
const DSI_KHZ = [468_000, 384_000, 416_000, 486_000, 460_800];
const DSI_TOLERANCE = 0.001;

/** 24 bits on four lanes, with two bits in each period. */
export const DSI_CLOCKS_PER_PIXEL = 3;

export const PIXEL_CLOCKS_WITHOUT_REFERENCE_KHZ = DSI_KHZ.map((kHz) =>
  Math.round(kHz / DSI_CLOCKS_PER_PIXEL),
).sort((a, b) => a - b);

export function referenceCode(node: DtNode, rateHz: number): number {
  const code = REFERENCE_HZ.indexOf(rateHz);
  if (code >= 0) return code;
  const expected = `${REFERENCE_HZ.map((hz) => hz / 1e6).join(', ')} MHz`;
  throw new FirstlightError('bad-property', `refclk runs at ${rateHz} Hz, but must be one of ${expected}`, {
    node,
    property: 'clocks',
    expected,
    seen: `${rateHz} Hz`,
    remedy: "Check the clock's rate in the device tree, or in the configuration's clockRatesHz.",
  });
}

/** Undefined if the chip cannot run from this mode's DSI clock. */
export function dsiCode({ clockKHz }: Mode): number | undefined {
  const code = DSI_KHZ.findIndex(
    (kHz) => Math.abs(clockKHz * DSI_CLOCKS_PER_PIXEL - kHz) <= kHz * DSI_TOLERANCE,
  );
  return code < 0 ? undefined : code;
}
