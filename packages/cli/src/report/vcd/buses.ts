import { type Bus, i2cMessages, type I2cOperation, type SpiOperation, spiParts } from '../trace/format.js';

export type Bit = 0 | 1;

/** The lines that are set at one instant. Steps are evenly spaced. */
export type Step<Line extends string> = Readonly<Partial<Record<Line, Bit>>>;

export const I2C_STEPS_PER_BIT = 4;
export const SPI_STEPS_PER_BIT = 2;

type I2cStep = Step<'scl' | 'sda'>;
type SpiStep = Step<'cs' | 'clk' | 'mosi' | 'miso'>;

const ACK = 0;
const NAK = 1;

export function bit(isHigh: boolean): Bit {
  return isHigh ? 1 : 0;
}

/** Most significant first. */
function bitsOf(word: number, width: number): Bit[] {
  return Array.from({ length: width }, (_, index) => bit(((word >>> (width - 1 - index)) & 1) === 1));
}

function i2cByte(byte: number, answer: Bit): I2cStep[] {
  return [...bitsOf(byte, 8), answer].flatMap((sda): I2cStep[] => [{ sda }, { scl: 1 }, {}, { scl: 0 }]);
}

/** Hosts do not say which byte went unanswered, so a NAK is drawn at the first address. */
export function i2cSteps(operation: I2cOperation): I2cStep[] {
  const start: I2cStep[] = [{ sda: 1 }, { scl: 1 }, { sda: 0 }, { scl: 0 }];
  const stop: I2cStep[] = [{ sda: 0 }, { scl: 1 }, { sda: 1 }];
  const messages = i2cMessages(operation).flatMap(({ addr, write, read }) => [
    ...(write ? [{ address: addr << 1, bytes: write, lastAnswer: ACK } as const] : []),
    ...(read || !write ? [{ address: (addr << 1) | 1, bytes: read ?? [], lastAnswer: NAK } as const] : []),
  ]);
  if (operation.nak) return [...start, ...i2cByte(messages[0]?.address ?? 0, NAK), ...stop];
  return messages
    .flatMap(({ address, bytes, lastAnswer }) => [
      ...start,
      ...i2cByte(address, ACK),
      ...bytes.flatMap((byte, index) => i2cByte(byte, index === bytes.length - 1 ? lastAnswer : ACK)),
    ])
    .concat(stop);
}

export function spiSteps(operation: SpiOperation, bus: Partial<Bus>): SpiStep[] {
  const idle = bit((operation.mode & 2) !== 0);
  const active = bit(idle === 0);
  // Data changes on one edge and is sampled on the next, which is the leading one unless CPHA is set.
  const [changing, sampling] = operation.mode & 1 ? [active, idle] : [idle, active];
  const data = spiParts(operation).flatMap(({ bits, write, read }) => {
    const line = write || bus.threeWire ? 'mosi' : 'miso';
    return (write ?? read ?? [])
      .flatMap((word) => (bus.lsbFirst ? bitsOf(word, bits).reverse() : bitsOf(word, bits)))
      .flatMap((value): SpiStep[] => [{ clk: changing, mosi: 0, miso: 0, [line]: value }, { clk: sampling }]);
  });
  const selected = bit(bus.chipSelectHigh === true);
  return [
    { clk: idle },
    { cs: selected },
    ...data,
    { clk: idle },
    { cs: bit(selected === 0), mosi: 0, miso: 0 },
  ];
}
