// What the text of a parameter's value means. Each gives nothing for text that it does not take.

const WORDS = new Map([
  ...['', 'n', 'no', 'off', 'false'].map((word) => [word, 0n] as const),
  ...['y', 'yes', 'on', 'true', 'down'].map((word) => [word, 1n] as const),
  ['up', 2n],
]);
const NUMBER = /^[ \t]*([-+]?)(?:(0[xX][\da-fA-F]{1,64}|[1-9]\d{0,63})|0([0-7]{0,64}))$/;
const LARGEST = 2n ** 64n - 1n;

const ESCAPE = /\\(?:x([\da-fA-F]{2})|([0-7]{1,3})|([^]?))/g;
const ESCAPED = new Map(
  Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' }).concat(
    ['\\', "'", '"'].map((character) => [character, character]),
  ),
);

export const MOST_BYTES = 32;

/** As C's `strtoull` reads it, or one of the words for on and off. */
export function numberOf(text: string): bigint | undefined {
  const [, sign, digits, octal = ''] = NUMBER.exec(text) ?? [];
  if (sign === undefined) return WORDS.get(text);
  const size = BigInt(digits ?? `0o0${octal}`);
  return size > LARGEST ? LARGEST : BigInt.asUintN(64, sign === '-' ? -size : size);
}

export function unescaped(text: string): string | undefined {
  let result = '';
  let at = 0;
  for (const { 0: whole, 1: hex, 2: octal, 3: letter = '', index } of text.matchAll(ESCAPE)) {
    const digits = hex ?? octal;
    const character = digits
      ? String.fromCharCode(parseInt(digits, hex ? 16 : 8) & 0xff)
      : ESCAPED.get(letter);
    if (character === undefined) return undefined;
    result += text.slice(at, index) + character;
    at = index + whole.length;
  }
  return result + text.slice(at);
}

export function statusOf(text: string): string {
  if (/^(?:y|yes|on|true|enable|1)$/.test(text)) return 'okay';
  return /^(?:n|no|off|false|0)$/.test(text) ? 'disabled' : text;
}

export function bytesOf(text: string): Uint8Array | undefined {
  const groups = text.split(/[: \t]+/);
  const digits = groups.join('');
  if (digits.length > MOST_BYTES * 2 || !groups.every((group) => /^(?:[\da-f]{2})*$/i.test(group)))
    return undefined;
  return new Uint8Array(Buffer.from(digits, 'hex'));
}

/** Kernel arguments add up, where any other property is replaced. */
export function withBootArguments(present: Uint8Array | undefined, more: Uint8Array): Uint8Array {
  if (!present?.[0]) return more;
  return new Uint8Array(Buffer.concat([present.subarray(0, -1), Buffer.from(' '), more]));
}
