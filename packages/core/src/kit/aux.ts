import type { AuxAccess, AuxChannel, AuxReply, AuxRequest } from '../contracts/aux.js';
import { FirstlightError } from '../contracts/diagnosis.js';
import type { Clock, I2cMessage } from '../contracts/handles.js';
import { hex } from '../text/hex.js';
import { orUndo } from './steps.js';

const I2C_WRITE = 0x0;
const I2C_READ = 0x1;
const I2C_WRITE_STATUS = 0x2;
const NO_STOP = 0x4;
const NATIVE_WRITE = 0x8;
const NATIVE_READ = 0x9;

const MAX_BYTES = 16;
const MAX_TRIES = 32;
const RETRY_US = 500;

const IN_WORDS = {
  ack: 'answers too few bytes of',
  nack: 'refuses',
  'i2c-nack': 'refuses',
  defer: 'keeps deferring',
  'i2c-defer': 'keeps deferring',
  none: 'does not answer',
} as const;

function failure(code: string, outcome: AuxReply['outcome'], what: string): FirstlightError {
  return new FirstlightError(code, `the sink ${IN_WORDS[outcome]} ${what}`, {
    remedy: "Check the sink's supply and hot-plug line, and the AUX pair of its cable.",
  });
}

function bytesDone({ command, length }: AuxRequest, { data, written = length }: AuxReply): number {
  return Math.min(length, command & I2C_READ ? (data?.length ?? 0) : written);
}

class ChannelAccess implements AuxAccess {
  readonly waitForHpd: AuxAccess['waitForHpd'];

  constructor(
    private readonly channel: AuxChannel,
    private readonly clock: Pick<Clock, 'delayUs'>,
  ) {
    this.waitForHpd = channel.waitForHpd?.bind(channel);
  }

  async readDpcd(address: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at += MAX_BYTES) {
      const request = {
        command: NATIVE_READ,
        address: address + at,
        length: Math.min(MAX_BYTES, length - at),
      };
      const { data = new Uint8Array() } = await this.native(request);
      bytes.set(data.subarray(0, request.length), at);
    }
    return bytes;
  }

  async writeDpcd(address: number, bytes: ArrayLike<number>): Promise<void> {
    for (let at = 0; at < bytes.length; at += MAX_BYTES) {
      const write = Uint8Array.from(bytes).subarray(at, at + MAX_BYTES);
      await this.native({ command: NATIVE_WRITE, address: address + at, length: write.length, write });
    }
  }

  async transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]> {
    const reads: Uint8Array[] = [];
    let last: AuxRequest | undefined;
    // Its reply says nothing: the sink may have ended the transaction already.
    const stop = async (): Promise<unknown> => last && this.channel.transfer(last);
    await orUndo(async () => {
      for (const message of messages) {
        last = { command: 'write' in message ? I2C_WRITE : I2C_READ, address: message.address, length: 0 };
        await this.i2c({ ...last, command: last.command | NO_STOP });
        if ('write' in message) await this.writeI2c(message.address, Uint8Array.from(message.write));
        else reads.push(await this.readI2c(message.address, message.readLength));
      }
    }, stop);
    await stop();
    return reads;
  }

  /** Anything but the whole length is tried again. The first failure is the one that tells most. */
  private async native(request: AuxRequest): Promise<AuxReply> {
    let first: AuxReply | undefined;
    for (let tries = 1; ; tries++) {
      const reply = await this.channel.transfer(request);
      if (reply.outcome === 'ack' && bytesDone(request, reply) === request.length) return reply;
      first ??= reply;
      if (tries === MAX_TRIES) throw failure('aux-failed', first.outcome, `DPCD ${hex(request.address, 3)}`);
      // Silence has taken its time already.
      if (reply.outcome !== 'none') await this.clock.delayUs(RETRY_US);
    }
  }

  private async readI2c(address: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let at = 0, most = MAX_BYTES; at < length;) {
      const request = { command: I2C_READ | NO_STOP, address, length: Math.min(most, length - at) };
      const reply = await this.i2c(request);
      const count = bytesDone(request, reply);
      bytes.set(reply.data?.subarray(0, count) ?? [], at);
      at += count;
      if (count < request.length) most = count;
    }
    return bytes;
  }

  private async writeI2c(address: number, bytes: Uint8Array): Promise<void> {
    for (let at = 0, most = MAX_BYTES, command = I2C_WRITE; at < bytes.length;) {
      const write = bytes.subarray(at, at + most);
      const request = { command: command | NO_STOP, address, length: write.length, write };
      const count = bytesDone(request, await this.i2c(request));
      at += count;
      // The sink holds the rest of a piece that it has taken in part, and is asked how that went.
      command = count < write.length ? I2C_WRITE_STATUS : I2C_WRITE;
      if (count < write.length) most = count;
    }
  }

  /** Resolves to an acknowledgement that covers at least a byte, if any was due. */
  private async i2c(first: AuxRequest): Promise<AuxReply> {
    const what = `I2C address ${hex(first.address)}`;
    for (let tries = 1, request = first; ; tries++) {
      const reply = await this.channel.transfer(request);
      const { outcome } = reply;
      if (outcome === 'ack' && (request.length === 0 || bytesDone(request, reply) > 0)) return reply;
      const isDeferred = outcome === 'defer' || outcome === 'i2c-defer';
      if (!isDeferred && outcome !== 'ack') throw failure('i2c-nak', outcome, what);
      if (!isDeferred || tries === MAX_TRIES) throw failure('aux-failed', outcome, what);
      if (outcome === 'i2c-defer' && request.command === (I2C_WRITE | NO_STOP))
        request = { ...request, command: I2C_WRITE_STATUS | NO_STOP };
      await this.clock.delayUs(RETRY_US);
    }
  }
}

/** DPCD access and I2C on an AUX channel. A bridge uses it on its own channel, inside its hooks. */
export function auxAccess(channel: AuxChannel, clock: Pick<Clock, 'delayUs'>): AuxAccess {
  return new ChannelAccess(channel, clock);
}
