import { basename } from 'node:path';
import { promisify } from 'node:util';
import { type DtNode, FirstlightError, type SpiPart } from '@firstlight/core';
import { type HostSpiDevice, type SpiSettings, spiSettingsOf } from '@firstlight/core/host';
import type { SpiDevice, SpiMessage, SpiOptions } from 'spi-device';
import { loadAddon } from '../machine/addons.js';
import { closedHandle, errnoOf, failureOn } from '../machine/failures.js';
import type { Machine } from '../machine/machine.js';
import { paced } from '../machine/pacing.js';
import { BUFFER_SIZE_FILE, piecesOf, SpiStream } from './spi-stream.js';
import { asBytes, asWords, dealReads, runOf, wordArray, type WordRun } from './spi-words.js';
import { SPIDEV, type SpiSlot } from './spidev.js';

const CPHA = 1;
const CPOL = 2;

/** What the devices of one bus share. */
export interface SpiBusState {
  readonly controller: DtNode;
  /** The polarity bit of our last frame, which is where that frame left the clock. */
  clockPolarity?: number;
}

/** spi-device clears whichever of these it is not given, so all of them are always given. */
function optionsOf({ mode, chipSelectHigh, threeWire, lsbFirst }: SpiSettings): SpiOptions {
  return { mode, chipSelectHigh, threeWire, lsbFirst };
}

function emptyFrame(): SpiMessage[number] {
  return { byteLength: 0, sendBuffer: Buffer.alloc(1), chipSelectChange: true };
}

export class LinuxSpiDevice implements HostSpiDevice {
  readonly #machine: Machine;
  readonly #slot: SpiSlot;
  readonly #node: DtNode;
  readonly #bus: SpiBusState;
  readonly #addon: typeof import('spi-device');
  readonly #takesWordsOf = new Map([[8, true]]);
  #device: SpiDevice | undefined;
  #applied = '';
  #stream: SpiStream | undefined;
  /** What the stream has been set to. A `transfer` names its own speed, and leaves this one alone. */
  #streamSpeed: Pick<SpiSettings, 'speedHz'> | undefined;
  #writing: Promise<unknown> | undefined;
  #closed = false;

  constructor(machine: Machine, slot: SpiSlot, node: DtNode, bus: SpiBusState) {
    this.#machine = machine;
    this.#slot = slot;
    this.#node = node;
    this.#bus = bus;
    this.#addon = loadAddon(machine, 'spi-device');
  }

  transfer(parts: readonly SpiPart[], settings: SpiSettings): Promise<number[][]> {
    return paced(() => {
      if (this.#closed) throw closedHandle(this.#node);
      try {
        const asked = parts.map(runOf);
        const device = this.#configured(settings);
        const received = this.#send(device, this.#fitted(device, asked, settings), settings);
        return dealReads(asked, received, settings.lsbFirst);
      } catch (error) {
        throw this.#explain(error);
      }
    });
  }

  async writeBytes(bytes: Uint8Array, settings: SpiSettings): Promise<void> {
    if (this.#closed) throw closedHandle(this.#node);
    const writing = (this.#writing = this.#write(bytes, settings));
    try {
      await writing;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    // Another thread may still be using the descriptors.
    await this.#writing?.catch(() => undefined);
    return paced(() => {
      const device = this.#device;
      this.#stream?.close();
      this.#device = this.#stream = undefined;
      try {
        // The kernel keeps the last mode, also for a driver that is bound later.
        device?.setOptionsSync(optionsOf(spiSettingsOf(this.#node)));
      } catch {
        // The device has gone, and its mode with it.
      }
      device?.closeSync();
    });
  }

  async #write(bytes: Uint8Array, settings: SpiSettings): Promise<void> {
    const { speedHz } = settings;
    const device = this.#configured(settings);
    const stream = (this.#stream ??= new SpiStream(this.#machine, this.#slot.file));
    if (this.#clockMayBeAstray(settings)) {
      const transfer = promisify(device.transfer.bind(device));
      for (const { buffer, byteOffset, byteLength } of piecesOf(bytes, stream.limitBytes)) {
        const sendBuffer = Buffer.from(buffer, byteOffset, byteLength);
        await transfer([emptyFrame(), { sendBuffer, byteLength, bitsPerWord: 8, speedHz }]);
      }
    } else {
      if (!this.#streamSpeed || this.#streamSpeed.speedHz !== speedHz)
        device.setOptionsSync({ ...optionsOf(settings), bitsPerWord: 8, maxSpeedHz: speedHz });
      this.#streamSpeed = { speedHz };
      await stream.write(bytes);
    }
    this.#bus.clockPolarity = settings.mode & CPOL;
  }

  /** Opened late, because setting a mode can move the clock line. */
  #configured(settings: SpiSettings): SpiDevice {
    const options = optionsOf(settings);
    const wanted = JSON.stringify(options);
    if (this.#device && wanted === this.#applied) return this.#device;
    const { busNumber, chipSelect } = this.#slot;
    try {
      if (this.#device) this.#device.setOptionsSync(options);
      else this.#device = this.#addon.openSync(busNumber, chipSelect, options);
    } catch (cause) {
      if (errnoOf(cause) !== 'EINVAL') throw cause;
      throw new FirstlightError(
        'spi-mode',
        `The controller of ${this.#slot.name} refuses the chip's SPI mode`,
        {
          node: this.#node,
          expected: wanted,
          remedy: 'Check the spi-* properties of the node, or put the chip on an spi-gpio bus.',
          cause,
        },
      );
    }
    this.#applied = wanted;
    return this.#device;
  }

  /** Asks the controller, without sending anything. */
  #takes(device: SpiDevice, bits: number): boolean {
    let takes = this.#takesWordsOf.get(bits);
    if (takes !== undefined) return takes;
    try {
      device.setOptionsSync({ bitsPerWord: bits });
      device.setOptionsSync({ bitsPerWord: 8 });
      takes = true;
    } catch (error) {
      if (errnoOf(error) !== 'EINVAL') throw error;
      takes = false;
    }
    this.#takesWordsOf.set(bits, takes);
    return takes;
  }

  #fitted(device: SpiDevice, runs: readonly WordRun[], { lsbFirst }: SpiSettings): WordRun[] {
    const refused = runs.find(({ bits }) => !this.#takes(device, bits));
    if (!refused) return asWords(runs);
    const bytes = asBytes(runs, lsbFirst);
    if (bytes) return bytes;
    throw new FirstlightError(
      'spi-word-size',
      `The controller of ${this.#slot.name} has no ${refused.bits}-bit words, and this frame is not a whole number of bytes`,
      {
        node: this.#node,
        remedy:
          'Padding could reach the chip as data. Describe the same pins as an spi-gpio bus, which takes any word size.',
      },
    );
  }

  #send(device: SpiDevice, runs: readonly WordRun[], settings: SpiSettings): WordRun[] {
    if (runs.length === 0) return [];
    const transfers = runs.map((run) => ({ run, words: wordArray(run) }));
    const message: SpiMessage = transfers.map(({ run, words }) => ({
      byteLength: words.byteLength,
      bitsPerWord: run.bits,
      speedHz: settings.speedHz,
      [run.isRead ? 'receiveBuffer' : 'sendBuffer']: Buffer.from(words.buffer),
    }));
    if (this.#clockMayBeAstray(settings)) message.unshift(emptyFrame());
    device.transferSync(message);
    this.#bus.clockPolarity = settings.mode & CPOL;
    return transfers.map(({ run, words }) => ({ ...run, words: [...words] }));
  }

  /**
   * spi-gpio moves the clock to its idle level only once the chip is selected. In modes 1 and 3 the chip samples
   * on that edge and gets the whole frame shifted by a bit, unless an empty frame goes first.
   */
  #clockMayBeAstray({ mode }: SpiSettings): boolean {
    if (!(mode & CPHA) || !this.#bus.controller.compatible.includes('spi-gpio')) return false;
    const sharedWithKernel = (): boolean =>
      this.#machine
        .list('/sys/bus/spi/devices')
        .filter((folder) => basename(folder).startsWith(`spi${this.#slot.busNumber}.`))
        .some((folder) => (this.#machine.driverOf(folder) ?? SPIDEV) !== SPIDEV);
    return this.#bus.clockPolarity !== (mode & CPOL) || sharedWithKernel();
  }

  #explain(error: unknown): unknown {
    if (errnoOf(error) !== 'EMSGSIZE') return failureOn(this.#machine, this.#slot.file, this.#node, error);
    const limit = this.#machine.text(BUFFER_SIZE_FILE) ?? 'a fixed number of';
    return new FirstlightError('spi-too-long', `A frame does not fit spidev's buffer of ${limit} bytes`, {
      node: this.#node,
      remedy: 'Add spidev.bufsiz=65536 to the kernel command line and reboot.',
      cause: error,
    });
  }
}
