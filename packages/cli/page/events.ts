import {
  type Channel,
  formatUs,
  type I2cMessage,
  i2cMessages,
  levelOf,
  type Operation,
  type PageData,
  type SpiPart,
  spiParts,
} from '../src/json/page-data.js';

export type Kind = 'supply' | 'pin' | 'light' | 'bus' | 'wait' | 'video' | 'log';

export const KINDS: Record<Operation['op'], Kind> = {
  video: 'video',
  supply: 'supply',
  clock: 'supply',
  gpio: 'pin',
  pwm: 'light',
  backlight: 'light',
  i2c: 'bus',
  spi: 'bus',
  dsi: 'bus',
  dpcd: 'bus',
  delay: 'wait',
  log: 'log',
};

export interface PageEvent {
  readonly index: number;
  readonly t: number;
  readonly channel: Channel;
  readonly phase: string;
  readonly operation: Operation;
}

export function readEvents({ rows, channels }: PageData): PageEvent[] {
  return rows.map(([t, number, phase, operation], index) => {
    const channel = channels[number] ?? { node: '/', op: operation.op, label: operation.op };
    return { index, t, channel, phase, operation };
  });
}

export function hasFailed({ operation }: PageEvent): boolean {
  return operation.error === true || (operation.op === 'i2c' && operation.nak === true);
}

function hex(words: readonly number[], bits = 8): string {
  return words.map((word) => word.toString(16).padStart(Math.ceil(bits / 4), '0')).join(' ');
}

function traffic({ write, read }: Pick<SpiPart, 'write' | 'read'>, bits?: number): string {
  return [write && `write ${hex(write, bits)}`, read && `read ${hex(read, bits)}`].filter(Boolean).join(', ');
}

function i2cText(message: I2cMessage): string {
  return `0x${hex([message.addr])} ${traffic(message)}`.trimEnd();
}

function action({ operation, channel }: PageEvent): string {
  switch (operation.op) {
    case 'gpio':
      return `${channel.label} = ${operation.value}${channel.activeLow ? ` (pin ${operation.value ? 'low' : 'high'})` : ''}`;
    case 'pwm': {
      const { enabled, dutyNs, periodNs } = operation;
      return enabled ? `${Math.round((100 * dutyNs) / periodNs)}% of ${formatUs(periodNs / 1000)}` : 'off';
    }
    case 'delay':
      return `wait ${formatUs(operation.us)}`;
    case 'log':
      return operation.message;
    case 'i2c':
      return i2cMessages(operation).map(i2cText).join('; ') + (operation.nak ? ', NAK' : '');
    case 'spi': {
      const parts = spiParts(operation).map((part) => traffic(part, part.bits));
      return parts.join(', ') + (operation.wordsLeftOut ? ` and ${operation.wordsLeftOut} more` : '');
    }
    case 'dsi':
      return `type 0x${hex([operation.type])} ${traffic(operation)}`;
    case 'dpcd':
      return `0x${hex([operation.address], 20)} ${traffic(operation)}`.trimEnd();
    default:
      return `${channel.label} ${levelOf(operation) ? 'on' : 'off'}`;
  }
}

/** What happened, in one line. */
export function summary(event: PageEvent): string {
  return event.operation.error ? `failed: ${action(event)}` : action(event);
}

export function milliseconds(us: number): string {
  return (us / 1000).toFixed(3);
}

/** The event that the timeline, the trace and the details all show. */
export class Selection {
  current: PageEvent | undefined;
  private readonly listeners: (() => void)[] = [];

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  set(event: PageEvent | undefined): void {
    this.current = event;
    for (const listener of this.listeners) listener();
  }
}
