import { type Clock, type DsiMessage, FirstlightError, hex, pollUntil } from '@firstlight/core';
import * as reg from './registers.js';

const MAX_BYTES = 8;
const SHORT_BYTES = 2;

const READ_TYPES = [0x04, 0x14, 0x24, 0x06];
// Generic and DCS writes, then control, then sync.
const SHORT_TYPES = [
  0x03, 0x13, 0x23, 0x05, 0x15, 0x37, 0x32, 0x22, 0x12, 0x02, 0x07, 0x16, 0x08, 0x01, 0x11, 0x21, 0x31,
];
// Generic and DCS writes, then filling, compression and pixels.
const LONG_TYPES = [
  0x29, 0x39, 0x09, 0x19, 0x0a, 0x0b, 0x0c, 0x1c, 0x2c, 0x3d, 0x0d, 0x1d, 0x0e, 0x1e, 0x2e, 0x3e,
];

function check({ type, write, readLength }: DsiMessage): void {
  const unsupported = (message: string): Error =>
    new FirstlightError('dsi-unsupported', message, { remedy: 'This peripheral needs another DSI host.' });
  const invalid = (message: string): Error =>
    new FirstlightError('bad-dsi-message', message, { remedy: "Correct it in the peripheral's driver." });
  if (readLength !== undefined || READ_TYPES.includes(type))
    throw unsupported('the bridge cannot read over DSI');
  if (write.length > MAX_BYTES)
    throw unsupported(`a DSI message has ${write.length} bytes, and the bridge sends at most ${MAX_BYTES}`);
  if (LONG_TYPES.includes(type)) return;
  if (!SHORT_TYPES.includes(type)) throw invalid(`${hex(type)} is no type of DSI packet`);
  if (write.length > SHORT_BYTES) throw invalid(`a short DSI packet cannot hold ${write.length} bytes`);
}

/** Sends the peripheral's messages through the command registers of a chip that is set up. */
export class CommandPort {
  /** Set while a message has not been seen to leave. */
  private mayBeBusy = false;

  constructor(
    private readonly registers: reg.Registers,
    private readonly clock: Clock,
  ) {}

  async send(message: DsiMessage): Promise<void> {
    const { registers } = this;
    const { type, write } = message;
    check(message);
    if (this.mayBeBusy) await this.waitUntilSent();

    const isLong = LONG_TYPES.includes(type);
    await registers.write(reg.COMMAND_TYPE, (isLong ? reg.LONG_PACKET : reg.SHORT_PACKET) | type);
    await registers.write(reg.COMMAND_LENGTH, isLong ? write.length : 0);
    for (let offset = 0; offset < (isLong ? write.length : SHORT_BYTES); offset += 2) {
      const [earlier = 0, later = 0] = write.slice(offset);
      await registers.write(reg.COMMAND_DATA + offset, (later << 8) | earlier);
    }
    this.mayBeBusy = true;
    await registers.write(reg.COMMAND_SEND, 1);
    await this.waitUntilSent();
  }

  private async waitUntilSent(): Promise<void> {
    await pollUntil(this.clock, async () => ((await this.registers.read(reg.COMMAND_SEND)) & 1) === 0, {
      everyUs: 50,
      timeoutUs: 100_000,
      failure: 'a DSI message to leave',
    });
    this.mayBeBusy = false;
  }
}
