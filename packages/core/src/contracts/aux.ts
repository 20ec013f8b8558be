import type { Bytes, I2cMessage } from './handles.js';

/** One request on a DisplayPort AUX channel. */
export interface AuxRequest {
  /** 0x0 I2C write, 0x1 I2C read, 0x2 I2C write status, each with 0x4 for "no stop"; 0x8 native write, 0x9 native read. */
  readonly command: number;
  /** In the DPCD, or on I2C. */
  readonly address: number;
  /** 0 to 16 bytes to read or write. With 0, an I2C request sends only the address. */
  readonly length: number;
  /** For a write with data. */
  readonly write?: Uint8Array;
}

/** What the sink made of a request. "none" is silence. */
export interface AuxReply {
  readonly outcome: 'ack' | 'nack' | 'defer' | 'i2c-nack' | 'i2c-defer' | 'none';
  /** Of a read. It may be shorter than was asked for. */
  readonly data?: Uint8Array;
  /** Of a write: how many bytes were taken. Default: all. */
  readonly written?: number;
}

/** Offered by a bridge whose manifest provides "aux". It may be called before the bridge's pre-enable. */
export interface AuxChannel {
  /** One try. It throws only for a fault of the bridge, which core then does not retry. */
  transfer(request: AuxRequest): Promise<AuxReply>;
  /** Whether the sink's hot-plug line rose in time, counted from when the bridge is up. Absent if it cannot tell. */
  waitForHpd?(timeoutUs: number): Promise<boolean>;
}

/** A sink's registers and I2C bus, with splitting and retries done. What does not get through fails with "aux-failed". */
export interface AuxAccess {
  readDpcd(address: number, length: number): Promise<Uint8Array>;
  writeDpcd(address: number, bytes: Bytes): Promise<void>;
  /** As on an `I2cBus`, so `readEdidOverDdc` takes this. A refusal or silence is "i2c-nak". */
  transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]>;
  waitForHpd?(timeoutUs: number): Promise<boolean>;
}

/** A panel's handle on the AUX channel of the node above its `aux-bus`: a bridge's, or the SoC's. */
export interface Aux extends AuxAccess {
  /** False for a panel that is on no `aux-bus`; every call then fails. */
  readonly present: boolean;
  /** Known from the probe on. */
  readonly canWaitForHpd: boolean;
  waitForHpd(timeoutUs: number): Promise<boolean>;
}
