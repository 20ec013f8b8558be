import { type FileHandle, open } from 'node:fs/promises';
import { type Bytes, type DtNode, FirstlightError, hex, type I2cMessage } from '@firstlight/core';
import type { HostAux } from '@firstlight/core/host';
import { closedHandle, errnoOf, failureOn } from '../machine/failures.js';
import { libcOf } from '../machine/libc.js';
import type { Machine } from '../machine/machine.js';
import { locateAuxI2c, locateDpcd } from './aux-devices.js';
import { combinedTransferInThread } from './i2c.js';

/** What the kernel makes of a refusal and of silence. */
const I2C_NAK_ERRORS = ['EREMOTEIO', 'ENXIO', 'ETIMEDOUT'];
const CHECK_THE_PANEL = "Check the panel's supply and hot-plug line, and the AUX pair of its cable.";

/**
 * The AUX channel of the SoC's transmitter. The kernel splits and retries, which can take long, so it is called from
 * another thread. Its files are found and opened for each access: they may appear late, and an open one would keep the
 * transmitter's driver from being unbound.
 */
export class LinuxAux implements HostAux {
  readonly #machine: Machine;
  readonly #node: DtNode;
  #isClosed = false;

  constructor(
    machine: Machine,
    node: DtNode,
    readonly waitForHpd: HostAux['waitForHpd'],
  ) {
    this.#machine = machine;
    this.#node = node;
  }

  async readDpcd(address: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    await this.#dpcd(
      address,
      length,
      async (file, at) => (await file.read(bytes, at, length - at, address + at)).bytesRead,
    );
    return bytes;
  }

  writeDpcd(address: number, bytes: Bytes): Promise<void> {
    const data = Uint8Array.from(bytes);
    const { length } = data;
    return this.#dpcd(
      address,
      length,
      async (file, at) => (await file.write(data, at, length - at, address + at)).bytesWritten,
    );
  }

  transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]> {
    return this.#withFile(locateAuxI2c, async ({ fd }) => {
      try {
        return await combinedTransferInThread(libcOf(this.#machine), fd, messages);
      } catch (error) {
        const code = I2C_NAK_ERRORS.includes(errnoOf(error) ?? '') ? 'i2c-nak' : 'aux-failed';
        const addresses = new Set(messages.map(({ address }) => hex(address)));
        throw this.#failure(code, `I2C address ${[...addresses].join(' or ')}`, error);
      }
    });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return Promise.resolve();
  }

  /** After a failure part-way the kernel tells only how far it came, and the next call tells why. */
  #dpcd(
    address: number,
    length: number,
    move: (file: FileHandle, at: number) => Promise<number>,
  ): Promise<void> {
    return this.#withFile(locateDpcd, async (file) => {
      for (let at = 0; at < length;) {
        const what = `DPCD ${hex(address + at, 3)}`;
        const count = await move(file, at).catch((error: unknown) => {
          throw this.#failure('aux-failed', what, error);
        });
        if (count === 0) throw this.#failure('aux-failed', what, undefined);
        at += count;
      }
    });
  }

  async #withFile<T>(locate: typeof locateDpcd, work: (file: FileHandle) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw closedHandle(this.#node);
    const name = locate(this.#machine, this.#node);
    const file = await open(this.#machine.path(name), 'r+').catch((error: unknown) => {
      throw failureOn(this.#machine, name, this.#node, error);
    });
    try {
      return await work(file);
    } finally {
      await file.close();
    }
  }

  #failure(code: string, what: string, cause: unknown): FirstlightError {
    if (cause instanceof FirstlightError) return cause;
    return new FirstlightError(
      code,
      `The kernel cannot reach ${what} over the AUX channel of ${this.#node.path}`,
      {
        seen: errnoOf(cause) ?? 'no bytes',
        remedy: CHECK_THE_PANEL,
        cause,
      },
    );
  }
}
