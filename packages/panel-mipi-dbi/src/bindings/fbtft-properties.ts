import { badProperty, type DtNode, hex, missingProperty } from '@firstlight/core';
import type { Framing, SetUpStep } from '../driver/description.js';
import { cellOf, requireLine } from './properties.js';

const INIT = { command: 0x1000000, wait: 0x2000000, value: 0xffff, maxParameters: 63 };

export function framingOf(node: DtNode): Framing {
  const busBits = cellOf(node, 'buswidth');
  // Overlays write 0 for "the default".
  const registerBits = cellOf(node, 'regwidth') ?? 0;
  const startByte = cellOf(node, 'startbyte') ?? 0;
  if (busBits === undefined) throw missingProperty(node, 'buswidth');
  if (busBits !== 8 && busBits !== 9) throw badProperty(node, 'buswidth', '8 or 9', busBits);
  if (![0, 8, ...(busBits === 8 ? [16] : [])].includes(registerBits))
    throw badProperty(node, 'regwidth', '8, or 16 with a buswidth of 8', registerBits);
  if (startByte !== 0)
    throw badProperty(
      node,
      'startbyte',
      'absent, as it belongs to chips of another protocol',
      hex(startByte),
    );
  if (busBits === 9) return 'nine-bit';
  requireLine(node, 'dc');
  return registerBits === 16 ? 'shift-registers' : 'dc-line';
}

/** The property `init`; undefined if there is none. */
export function initOf(node: DtNode): SetUpStep[] | undefined {
  const bytes = node.bytes('init');
  if (!bytes) return undefined;
  if (bytes.length === 0 || bytes.length % 4 !== 0)
    throw badProperty(node, 'init', 'a list of cells', `${bytes.length} bytes long`);
  const steps: SetUpStep[] = [];
  let write: number[] | undefined;
  for (const [index, cell] of (node.u32s('init') ?? []).entries()) {
    const refuse = (expected: string): Error =>
      badProperty(node, 'init', expected, `${hex(cell)} at cell ${index + 1}`);
    const value = cell & INIT.value;
    if (cell - value === INIT.wait) {
      steps.push({ delayMs: value });
      write = undefined;
    } else if (value > 0xff || (cell !== value && cell - value !== INIT.command))
      throw refuse('a byte, 0x1000000 plus a command, or 0x2000000 plus a wait');
    else if (cell !== value) steps.push({ write: (write = [value]) });
    else if (!write) throw refuse('a command or a wait there');
    else if (write.length > INIT.maxParameters)
      throw refuse(`a command there, after ${INIT.maxParameters} parameters`);
    else write.push(value);
  }
  return steps;
}

/** The chip's own gamma commands, with the curves of the property `gamma` if there is one. */
export function withGamma(node: DtNode, own: readonly SetUpStep[]): readonly SetUpStep[] {
  const text = node.has('gamma') ? (node.string('gamma') ?? '') : undefined;
  if (text === undefined) return own;
  const curves = text.split(/[\n;]/).flatMap((curve) => (curve.trim() ? [curve.trim().split(/[\s,]+/)] : []));
  return own.map((step, index) => {
    const [command = 0, ...values] = 'write' in step ? step.write : [];
    const words = curves[index] ?? [];
    const fits = words.length === values.length && words.every((word) => /^(?:0x)?[\da-f]{1,2}$/i.test(word));
    if (fits && curves.length === own.length)
      return { write: [command, ...words.map((word) => parseInt(word, 16))] };
    const expected = `${own.length} curves of ${values.length} hexadecimal bytes`;
    throw badProperty(node, 'gamma', expected, JSON.stringify(text));
  });
}
