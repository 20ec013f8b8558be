import { type Clock, errorCode, pollUntil, readEdidByBlock, type RegisterMap } from '@firstlight/core';
import { DDC_ERROR, DDC_IDLE, DDC_STATE, EDID_READY, EDID_SEGMENT, ERRORS, EVENTS } from './registers.js';

const BLOCK_BYTES = 128;
const SEGMENT_BYTES = 256;
const PIECE_BYTES = 64;
const FETCH_POLL = { everyUs: 25_000, timeoutUs: 200_000, failure: 'the EDID' };

/** The chip reads the monitor itself, two blocks at a time, and only while it is powered up. */
export class EdidReader {
  /** The segment that an idle chip holds, if that is known to be of the present monitor. */
  private fetched: number | undefined;

  constructor(
    private readonly main: RegisterMap,
    private readonly edidMap: RegisterMap,
    private readonly clock: Clock,
  ) {}

  /** The chip fetches the first segment unasked. */
  notePowerUp(): void {
    this.fetched = 0;
  }

  forget(): void {
    this.fetched = undefined;
  }

  read(): Promise<Uint8Array | undefined> {
    let lastIndex: number | undefined;
    let bytes: Uint8Array | undefined;
    return readEdidByBlock(async (index) => {
      // A block is asked for again when it came damaged, and then the chip's copy is no use either.
      const isRepeat = index === lastIndex;
      lastIndex = index;
      if (isRepeat) this.forget();
      if (isRepeat || index % 2 === 0) bytes = await this.readSegment(index >> 1);
      const start = (index % 2) * BLOCK_BYTES;
      return bytes?.subarray(start, start + BLOCK_BYTES);
    });
  }

  private async readSegment(segment: number): Promise<Uint8Array | undefined> {
    const isThere = (await this.main.read(DDC_STATE)) === DDC_IDLE && this.fetched === segment;
    if (!isThere && !(await this.fetch(segment))) return undefined;
    const bytes = new Uint8Array(SEGMENT_BYTES);
    for (let offset = 0; offset < SEGMENT_BYTES; offset += PIECE_BYTES)
      bytes.set(await this.edidMap.readBytes(offset, PIECE_BYTES), offset);
    return bytes;
  }

  /** An interrupt is served only after the running hook, so the flags are polled on every board. */
  private async fetch(segment: number): Promise<boolean> {
    const { main } = this;
    this.forget();
    await main.write(EVENTS, EDID_READY);
    await main.write(ERRORS, DDC_ERROR);
    await main.write(EDID_SEGMENT, segment);
    const hasEnded = async (): Promise<boolean> => {
      const isReady = ((await main.read(EVENTS)) & EDID_READY) !== 0;
      const hasFailed = ((await main.read(ERRORS)) & DDC_ERROR) !== 0;
      if (isReady && !hasFailed) this.fetched = segment;
      return isReady || hasFailed;
    };
    await pollUntil(this.clock, hasEnded, FETCH_POLL).catch((error: unknown) => {
      if (errorCode(error) !== 'chip-timeout') throw error;
    });
    return this.fetched === segment;
  }
}
