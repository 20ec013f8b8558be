import {
  type Clock,
  type ConnectorStatus,
  errorCode,
  FirstlightError,
  type Gpio,
  InterruptLine,
  orUndo,
  pollUntil,
  readEdidByBlock,
  type RegisterMap,
  type Tasks,
} from '@firstlight/core';
import {
  BLOCK_READY,
  CEC_FLAG,
  CEC_HOTPLUG_CHANGED,
  CEC_HOTPLUG_ENABLE,
  CEC_HOTPLUG_LEVEL,
  CEC_INTERRUPT_STATUS,
  EDID_FLAGS,
  type MainRegisters,
  OTHER_FLAGS,
} from './registers.js';

const EDID_DATA = 0x0900;
const EDID_REQUEST = 0x09fa;
const DDC_ADDRESS = 0x09fb;
const DDC_OFFSET = 0x09fc;
const DDC_SEGMENT_ADDRESS = 0x09fd;
const DDC_SEGMENT = 0x09fe;
const MEMORY_POWER = 0x129b;
const EDID_MEMORY_DOWN = 0x02;

const BLOCK_BYTES = 128;
/** Until this long after the cable has come, the chip ignores a request for a block. */
const SETTLE_US = 100_000;
const BLOCK_POLL = { everyUs: 1000, timeoutUs: 100_000, failure: 'a block of the EDID' };

/** The cable and the EDID. They share the interrupt, and flags that a read clears. */
export class Monitor {
  announce: ((status: ConnectorStatus) => void) | undefined;
  readonly interrupt: InterruptLine;
  private status: ConnectorStatus = 'unknown';
  private settledAtUs = 0;
  /** Whether the flag of the last request is still to come. */
  private isBlockDue = false;

  constructor(
    private readonly main: MainRegisters,
    private readonly cec: RegisterMap,
    private readonly clock: Clock,
    line: Gpio,
    tasks: Tasks,
  ) {
    this.interrupt = new InterruptLine(line, tasks, async () => {
      await this.takeEvents();
    });
  }

  async start(): Promise<void> {
    await this.cec.write(CEC_HOTPLUG_ENABLE, 0);
    await this.cec.read(CEC_HOTPLUG_CHANGED);
    await this.takeAllFlags();
    await this.interrupt.claim();
    if (this.interrupt.isUsable) await this.cec.write(CEC_HOTPLUG_ENABLE, CEC_FLAG);
    await this.main.run({ register: EDID_FLAGS, set: BLOCK_READY });
  }

  async detect(): Promise<ConnectorStatus> {
    const status = (await this.cec.read(CEC_HOTPLUG_LEVEL)) & CEC_FLAG ? 'connected' : 'disconnected';
    if (status === 'connected' && this.status === 'disconnected')
      this.settledAtUs = this.clock.nowUs() + SETTLE_US;
    return (this.status = status);
  }

  /** `hasMemorySwitch` is for the TDA19988, whose EDID memory is kept off between reads. */
  async readEdid(hasMemorySwitch: boolean): Promise<Uint8Array | undefined> {
    await this.settle();
    if (!hasMemorySwitch) return this.readBlocks();
    const switchOff = (): Promise<void> => this.main.run({ register: MEMORY_POWER, set: EDID_MEMORY_DOWN });
    const edid = await orUndo(async () => {
      await this.main.run({ register: MEMORY_POWER, clear: EDID_MEMORY_DOWN });
      return this.readBlocks();
    }, switchOff);
    await switchOff();
    return edid;
  }

  private async settle(): Promise<void> {
    const leftUs = Math.ceil(this.settledAtUs - this.clock.nowUs());
    if (leftUs > 0) await this.clock.delayUs(leftUs);
  }

  /** A cable that went and came back between two polls may be too fresh for the first try, but not for a second. */
  private readBlocks(): Promise<Uint8Array | undefined> {
    return readEdidByBlock(async (index) => {
      const block = await this.readBlock(index);
      return block ?? (this.status === 'connected' ? this.readBlock(index) : undefined);
    });
  }

  private async readBlock(index: number): Promise<Uint8Array | undefined> {
    // The flag of an abandoned request would pass for this one's.
    if (this.isBlockDue) await this.takeBlockFlag();
    this.isBlockDue = true;
    await this.main.run(
      [DDC_ADDRESS, 0xa0],
      [DDC_OFFSET, (index & 1) * BLOCK_BYTES],
      [DDC_SEGMENT_ADDRESS, 0x60],
      [DDC_SEGMENT, index >> 1],
      [EDID_REQUEST, 1],
      [EDID_REQUEST, 0],
    );
    // An interrupt is served only after the running hook, so its work is done here meanwhile.
    const isReady = (): Promise<boolean> =>
      this.interrupt.isUsable ? this.takeEvents() : this.takeBlockFlag();
    try {
      await this.clock.delayUs(BLOCK_POLL.everyUs);
      await pollUntil(this.clock, isReady, BLOCK_POLL);
    } catch (error) {
      if (errorCode(error) !== 'chip-timeout') throw error;
      this.isBlockDue = false;
      return undefined;
    }
    this.isBlockDue = false;
    return this.main.readBytes(EDID_DATA, BLOCK_BYTES);
  }

  /** Resolves to whether a block is ready. */
  private async takeEvents(): Promise<boolean> {
    const pending = await this.cec.read(CEC_INTERRUPT_STATUS);
    // Taken at its word, such a chip would report a new cable during each read of the EDID, without end.
    if (pending === 0xff) {
      throw new FirstlightError('bus-error', "the chip's interrupt status reads as all ones", {
        remedy: "Check the chip's power and its I2C wires.",
      });
    }
    if (!(pending & CEC_FLAG)) return false;
    const hasMoved = ((await this.cec.read(CEC_HOTPLUG_CHANGED)) & CEC_FLAG) !== 0;
    // The read has cleared the flag, so the move is announced whatever fails from here on.
    if (hasMoved) this.status = 'disconnected';
    try {
      await this.detect();
      return await this.takeAllFlags();
    } finally {
      if (hasMoved) {
        if (this.status === 'connected') await this.clock.delayUs(SETTLE_US);
        this.announce?.(this.status);
      }
    }
  }

  private async takeAllFlags(): Promise<boolean> {
    for (const register of OTHER_FLAGS) await this.main.read(register);
    return this.takeBlockFlag();
  }

  private async takeBlockFlag(): Promise<boolean> {
    return ((await this.main.read(EDID_FLAGS)) & BLOCK_READY) !== 0;
  }
}
