import type { SpiPart } from '@firstlight/core';
import type { ChipPin } from '@firstlight/host-sim';

export type Wiring = 'four-wire' | 'three-wire' | 'shift-registers';

/** The chip behind the serial interface. */
export interface Receiver {
  command(code: number): void;
  data(byte: number): void;
  /** Sixteen bits from the shift registers. */
  wideData(word: number): void;
  answer(length: number): number[];
  badFrame(message: string): void;
}

const WORD_BITS: Readonly<Record<Wiring, number>> = {
  'four-wire': 8,
  'three-wire': 9,
  'shift-registers': 16,
};

/** Takes the bits of one chip select apart. It sees the wire, so packed words are like any others. */
export function decode(parts: readonly SpiPart[], wiring: Wiring, dc: ChipPin, chip: Receiver): number[][] {
  const size = WORD_BITS[wiring];
  const isData = dc.level === 1;
  const deliver = (word: number): void => {
    if (!(wiring === 'three-wire' ? word > 0xff : isData)) chip.command(word & 0xff);
    else if (wiring === 'shift-registers') chip.wideData(word);
    else chip.data(word & 0xff);
  };
  const replies: number[][] = [];
  let [held, heldBits] = [0, 0];
  for (const part of parts) {
    if ('readLength' in part) {
      replies.push(wiring === 'shift-registers' ? [] : chip.answer(part.readLength));
      continue;
    }
    for (const word of part.write) {
      for (let left = part.bits; left > 0;) {
        const taken = Math.min(left, size - heldBits);
        left -= taken;
        held = (held << taken) | ((word >>> left) & ((1 << taken) - 1));
        heldBits += taken;
        if (heldBits < size) continue;
        deliver(held);
        held = heldBits = 0;
      }
    }
  }
  if (heldBits > 0)
    chip.badFrame(
      wiring === 'shift-registers'
        ? 'an odd number of bytes puts the shift registers out of step'
        : `the chip select rose ${heldBits} bits into a word of ${size}`,
    );
  return replies;
}
