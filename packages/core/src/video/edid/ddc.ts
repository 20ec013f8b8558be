import { errorCode, FirstlightError } from '../../contracts/diagnosis.js';
import type { I2cBus, I2cMessage } from '../../contracts/handles.js';
import {
  baseBlockFault,
  baseChecksumFault,
  BLOCK_BYTES,
  extensionCount,
  extensionFault,
  wrongHeaderBytes,
} from './blocks.js';

type DdcBus = Pick<I2cBus, 'transfer'>;

/** Fetches 128 bytes from the monitor, anew at each call. Undefined if it does not answer. */
export type EdidBlockReader = (index: number) => Promise<Uint8Array | undefined>;

const EDID_ADDRESS = 0x50;
const SEGMENT_POINTER_ADDRESS = 0x30;
const TRIES_PER_TRANSFER = 5;
const READS_PER_BLOCK = 4;

/** The first `length` bytes of a block, or undefined if nobody acknowledges. */
async function transfer(bus: DdcBus, block: number, length: number): Promise<Uint8Array | undefined> {
  const messages: I2cMessage[] = [
    // A monitor with two blocks or fewer need not have a segment pointer.
    ...(block >= 2 ? [{ address: SEGMENT_POINTER_ADDRESS, write: [block >> 1] }] : []),
    { address: EDID_ADDRESS, write: [(block * BLOCK_BYTES) & 0xff] },
    { address: EDID_ADDRESS, readLength: length },
  ];
  for (let tries = 1; ; tries++) {
    try {
      const [data] = await bus.transfer(messages);
      if (data?.length === length) return data;
      throw new FirstlightError('bus-error', `A DDC read gave ${data?.length ?? 0} of ${length} bytes`);
    } catch (error) {
      if (errorCode(error) === 'i2c-nak') return undefined;
      if (errorCode(error) === 'gone' || tries === TRIES_PER_TRANSFER) throw error;
    }
  }
}

/** Reads a block until it arrives intact, and gives every attempt. None if the monitor stops answering. */
async function readBlock(
  fetch: EdidBlockReader,
  index: number,
  isIntact: (block: Uint8Array) => boolean,
): Promise<Uint8Array[]> {
  const attempts: Uint8Array[] = [];
  while (attempts.length < READS_PER_BLOCK) {
    const block = await fetch(index);
    if (!block) return [];
    attempts.push(Uint8Array.from(block));
    if (isIntact(block)) break;
  }
  return attempts;
}

/** Noise differs from read to read. A wrong checksum that never does is what the monitor holds. */
async function readBaseBlock(fetch: EdidBlockReader): Promise<Uint8Array | undefined> {
  const isSound = (block: Uint8Array): boolean =>
    (baseBlockFault(block) ?? baseChecksumFault(block)) === undefined;
  const attempts = await readBlock(fetch, 0, (block) => isSound(block) && wrongHeaderBytes(block) === 0);
  const sound = attempts.findLast(isSound);
  const [first] = attempts;
  if (sound || !first || baseBlockFault(first) !== undefined) return sound;
  return attempts.every((block) => Buffer.compare(block, first) === 0) ? first : undefined;
}

/** Whether a monitor answers on a DDC bus. Rejects with the bus's error if five tries all fail in another way. */
export async function probeDdc(bus: DdcBus): Promise<boolean> {
  return (await transfer(bus, 0, 1)) !== undefined;
}

/**
 * Reads a monitor's EDID. Resolves to undefined if nobody answers, or the base block is unusable or differs from
 * read to read, and rejects if the bus keeps failing before that block is in. An extension that stays corrupt is
 * returned as it came, and one that cannot be read ends the EDID: `decodeEdid` warns of both and uses the rest.
 */
export async function readEdidOverDdc(bus: DdcBus): Promise<Uint8Array | undefined> {
  if (!(await probeDdc(bus))) return undefined;
  return readEdidByBlock((index) =>
    transfer(bus, index, BLOCK_BYTES).catch((error: unknown) => {
      if (index === 0 || errorCode(error) === 'gone') throw error;
      return undefined;
    }),
  );
}

/** As `readEdidOverDdc`, for a chip that drives the DDC wires itself. It rejects as soon as `fetch` does. */
export async function readEdidByBlock(fetch: EdidBlockReader): Promise<Uint8Array | undefined> {
  const base = await readBaseBlock(fetch);
  if (!base) return undefined;
  let edid = base;
  const isIntact = (block: Uint8Array): boolean => extensionFault(block) === undefined;
  for (let index = 1; index <= extensionCount(edid); index++) {
    const attempts = await readBlock(fetch, index, isIntact);
    const block = attempts.at(-1);
    if (!block) break;
    edid = new Uint8Array(Buffer.concat([edid, block]));
  }
  return edid;
}
