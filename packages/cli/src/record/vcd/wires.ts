import { nodeName } from '../../json/page-data.js';
import type { Bit } from './buses.js';

export const TICKS_PER_US = 10;

const FIRST_CODE_CHARACTER = '%'.charCodeAt(0);
const CODE_CHARACTERS = '~'.charCodeAt(0) - FIRST_CODE_CHARACTER + 1;

export interface Wire {
  readonly name: string;
  /** What stands for it in the file. */
  readonly code: string;
  readonly initial: Bit | 'x';
  level: Bit | 'x';
}

/** Printable characters after `#` and `$`, which start timestamps and keywords. */
function codeOf(number: number): string {
  const rest = Math.floor(number / CODE_CHARACTERS);
  return (
    (rest > 0 ? codeOf(rest) : '') + String.fromCharCode(FIRST_CODE_CHARACTER + (number % CODE_CHARACTERS))
  );
}

/** A Verilog identifier that no other has. */
function claimName(text: string, taken: Set<string>): string {
  const words = text.match(/[A-Za-z0-9]+/g) ?? ['unnamed'];
  const base = words.join('_').slice(0, 80).replace(/^\d/, '_$&');
  let name = base;
  for (let number = 2; taken.has(name); number++) name = `${base}_${number}`;
  taken.add(name);
  return name;
}

/** The wires of a waveform, in one scope for each node. Names repeat the scope's, since sigrok drops scopes. */
export class Wires {
  count = 0;
  private readonly scopes = new Map<string, { name: string; wires: Map<unknown, Wire> }>();
  private readonly scopeNames = new Set<string>();
  private readonly wireNames = new Set<string>();

  /** Declared on first use. `key` tells wires of one node apart where their labels may not. */
  get(path: string, label: string, initial: Bit | 'x', key: unknown = label): Wire {
    const scope = this.scopes.get(path) ?? {
      name: claimName(nodeName(path), this.scopeNames),
      wires: new Map<unknown, Wire>(),
    };
    this.scopes.set(path, scope);
    const wire = scope.wires.get(key) ?? {
      name: claimName(`${scope.name} ${label}`, this.wireNames),
      code: codeOf(this.count++),
      initial,
      level: initial,
    };
    scope.wires.set(key, wire);
    return wire;
  }

  header(): string {
    const scopes = [...this.scopes.values()].map(({ name, wires }) => ({ name, wires: [...wires.values()] }));
    return [
      '$version firstlight $end',
      '$comment Bus bits are rebuilt from the bytes; their timing is synthetic. $end',
      `$timescale ${1000 / TICKS_PER_US} ns $end`,
      ...scopes.flatMap(({ name, wires }) => [
        `$scope module ${name} $end`,
        ...wires.map((wire) => `$var wire 1 ${wire.code} ${wire.name} $end`),
        '$upscope $end',
      ]),
      '$enddefinitions $end',
      '#0',
      '$dumpvars',
      ...scopes.flatMap(({ wires }) => wires.map(({ initial, code }) => `${initial}${code}`)),
      '$end',
      '',
    ].join('\n');
  }
}
