const PREFIX = 'firstlight:';

export function token(need: string): symbol {
  return Symbol.for(PREFIX + need);
}

/** A need as plain JavaScript drivers write it, such as "gpio?:mode:1". Undefined for a foreign token. */
export function needText(need: unknown): string | undefined {
  if (typeof need === 'string') return need;
  const key = typeof need === 'symbol' ? Symbol.keyFor(need) : undefined;
  return key?.startsWith(PREFIX) ? key.slice(PREFIX.length) : undefined;
}

function clockNeed(kind: string, name: string, assumedHz: number | undefined): string {
  return [kind, name, ...(assumedHz === undefined ? [] : [assumedHz])].join(':');
}

/**
 * Tokens for `@inject`. Each names one handle, so core knows all that a driver needs before any pin moves.
 * A plain JavaScript driver writes the text in quotes into its static `needs`.
 */
export const Need = {
  /** "node": the driver's `DtNode`. */
  node: token('node'),
  /** "compatible": the string that matched. */
  compatible: token('compatible'),
  /** "i2c": an `I2cDevice`. */
  i2c: token('i2c'),
  /** "spi": an `SpiDevice`. */
  spi: token('spi'),
  /** "dsi": a `Dsi`. */
  dsi: token('dsi'),
  /** "aux": an `Aux`. */
  aux: token('aux'),
  /** "backlight": a `Backlight`. */
  backlight: token('backlight'),
  /** "interrupt": a `Gpio` that reads 1 while the interrupt is raised; absent unless it arrives on a GPIO. */
  interrupt: token('interrupt'),
  /** "clock": a `Clock`. */
  clock: token('clock'),
  /** "log": a `Log`. */
  log: token('log'),
  /** "tasks": a `Tasks`. */
  tasks: token('tasks'),
  /** "options": the `DriverOptions`. */
  options: token('options'),
  /** "overlays": an `Overlays`. */
  overlays: token('overlays'),
  /** "nvmem": an `Nvmem`. */
  nvmem: token('nvmem'),
  /** "gpio:reset" or "gpio:mode:1": a required `Gpio`. The name "" means the plain `gpios` property. */
  gpio: (name: string, index = 0): symbol => token(`gpio:${name}:${index}`),
  /** "gpio?:enable": a `Gpio` that the board may lack. */
  optionalGpio: (name: string, index = 0): symbol => token(`gpio?:${name}:${index}`),
  /** "supply:vcc" or "supply:envdd|power": the first `Supply` of these names that the node has. */
  supply: (...names: string[]): symbol => token(`supply:${names.join('|')}`),
  /**
   * "reference-clock:refclk" or "reference-clock:refclk:19200000": a `ReferenceClock`. Where neither the tree nor the
   * configuration gives its rate, `assumedHz` is taken, with a note; without that, the node is refused.
   */
  referenceClock: (name: string, assumedHz?: number): symbol =>
    token(clockNeed('reference-clock', name, assumedHz)),
  /** "reference-clock?:refclk": a `ReferenceClock` that the board may lack. */
  optionalReferenceClock: (name: string, assumedHz?: number): symbol =>
    token(clockNeed('reference-clock?', name, assumedHz)),
  /** "i2c-bus?:ddc-i2c-bus": the `I2cBus` that the property names, or undefined. */
  optionalI2cBus: (property: string): symbol => token(`i2c-bus?:${property}`),
} as const;
