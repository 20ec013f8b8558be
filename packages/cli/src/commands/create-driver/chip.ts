import { suggestion } from '../../shell/arguments.js';
import { usageError } from '../../shell/command.js';

export const KINDS = ['panel', 'bridge'] as const;
export const BUSES = ['spi', 'i2c', 'gpio', 'dsi'] as const;

/** What a package is generated from. Each text in it can stand in code, JSON and a device tree as it is. */
export interface Chip {
  readonly compatible: string;
  readonly kind: (typeof KINDS)[number];
  readonly bus: (typeof BUSES)[number];
  readonly isTypeScript: boolean;
  readonly isRecord: boolean;
  readonly packageName: string;
  readonly className: string;
}

/** The characters that device-tree bindings allow. The length keeps the package's name within npm's limit. */
const COMPATIBLE = /^[a-z\d][\w+.-]{0,63},[a-z\d][\w+.,-]{0,127}$/i;

function oneOf<T extends string>(flag: string, value: string | undefined, choices: readonly T[]): T {
  const choice = choices.find((each) => each === value);
  if (choice) return choice;
  if (value === undefined) throw usageError(`${flag} is missing: give one of ${choices.join(', ')}`);
  throw usageError(`${flag} takes one of ${choices.join(', ')}, not "${value}"${suggestion(value, choices)}`);
}

export function describeChip(values: {
  readonly compatible: string | undefined;
  readonly kind: string | undefined;
  readonly bus: string | undefined;
  readonly js: boolean;
  readonly class: boolean;
}): Chip {
  const { compatible } = values;
  if (compatible === undefined) throw usageError('--compatible is missing: give VENDOR,CHIP');
  if (!COMPATIBLE.test(compatible)) {
    throw usageError(
      `--compatible takes VENDOR,CHIP, not "${compatible}"`,
      'Write it as the device tree does, such as acme,px480: letters, digits and . _ + - around a comma.',
    );
  }
  const kind = oneOf('--kind', values.kind, KINDS);
  const words = compatible.toLowerCase().match(/[a-z\d]+/g) ?? [];
  const className = [...words, kind].map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  return {
    compatible,
    kind,
    bus: oneOf('--bus', values.bus, BUSES),
    isTypeScript: !values.js,
    isRecord: kind === 'panel' && !values.class,
    packageName: ['firstlight', kind === 'panel' ? 'panel' : 'driver', ...words].join('-'),
    className: /^\d/.test(className) ? `Chip${className}` : className,
  };
}
