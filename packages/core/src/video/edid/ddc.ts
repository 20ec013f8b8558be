import { errorCode, FirstlightError } from '../../contracts/diagnosis.js';
import type { I2cBus, I2cMessage } from '../../contracts/handles.js';
import { baseBlockFault, BLOCK_BYTES, extensionCount, extensionFault } from './blocks.js';

type DdcBus = Pick<I2cBus, 'transfer'>;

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

/** Reads a block until it arrives intact. If it never does, the result is the last attempt. */
async function readBlock(bus: DdcBus, index: number): Promise<Uint8Array | undefined> {
  const faultOf = index === 0 ? baseBlockFault : extensionFault;
  for (let reads = 1; ; reads++) {
    const block = await transfer(bus, index, BLOCK_BYTES);
    if (!block || faultOf(block) === undefined || reads === READS_PER_BLOCK) return block;
  }
}

/** Whether a monitor answers on a DDC bus. Rejects with the bus's error if five tries all fail in another way. */
export async function probeDdc(bus: DdcBus): Promise<boolean> {
  return (await transfer(bus, 0, 1)) !== undefined;
}

/**
 * Reads a monitor's EDID. Resolves to undefined if nobody answers or the base block stays corrupt, and rejects if
 * the bus keeps failing before that block is in. An extension that stays corrupt is returned as it came, and
 * one that cannot be read ends the EDID: `decodeEdid` warns of both and uses the rest.
 */
export async function readEdidOverDdc(bus: DdcBus): Promise<Uint8Array | undefined> {
  if (!(await probeDdc(bus))) return undefined;
  const base = await readBlock(bus, 0);
  if (!base || baseBlockFault(base) !== undefined) return undefined;
  let edid = Uint8Array.from(base);
  for (let index = 1; index <= extensionCount(edid); index++) {
    const block = await readBlock(bus, index).catch((error: unknown) => {
      if (errorCode(error) === 'gone') throw error;
      return undefined;
    });
    if (!block) break;
    edid = new Uint8Array(Buffer.concat([edid, block]));
  }
  return edid;
}
