import type { AuxReply, AuxRequest } from '@firstlight/core';

/** The main link of a DisplayPort connection. */
export interface DpLink {
  readonly lanes: number;
  /** Of each lane, such as 2700. */
  readonly rateMbps: number;
}

/** The DisplayPort receiver of a panel or a monitor, as a transmitter's model sees it. */
export interface SimDpSink {
  /** Its hot-plug line. While that is low it answers nothing. */
  readonly hpd: boolean;
  /** How long the line has been high: 0 while it is low, Infinity if always. */
  readonly hpdForUs: number;
  /** The line is high, and DPCD 0x600 has not sent it to sleep. */
  readonly isAwake: boolean;
  /** The most that it can show. Undefined where it takes any depth. */
  readonly bitsPerColor: number | undefined;
  readonly maxLanes: number;
  /** By its DPCD, slowest first. */
  readonly ratesMbps: readonly number[];
  /** What the last training gave. A failed one, sleep and a fall of the line end it. */
  readonly link: DpLink | undefined;

  /** One try on AUX. */
  transfer(request: AuxRequest): AuxReply;
  /** A byte of its DPCD, with no transfer. */
  peek(address: number): number;
  /** True if it is awake, has those lanes and that rate, and no test has chosen otherwise. */
  train(link: DpLink): boolean;
  /** Whether the trained link has room for this video. */
  carries(clockKHz: number, bitsPerPixel: number): boolean;
}

/** What a sink holds. A test overrides each with the option `dp` of the panel's or the socket's model. */
export interface DpSinkOptions {
  /** Bytes by address, on top of those of a plain sink. */
  readonly dpcd?: Readonly<Record<number, number>>;
  /** A panel's; without one, I2C is refused. A monitor's comes from `SimHost`. */
  readonly edid?: Uint8Array;
  readonly bitsPerColor?: number;
  /** From power to HPD. Infinity is never. Default: 0. */
  readonly hpdAfterUs?: number;
  /** HPD stays low for this many of the first times that power comes. */
  readonly failedStarts?: number;
  readonly failsTrainingAtMbps?: readonly number[];
  /** Sees every request. An outcome replaces the reply, and a number cuts it to that many bytes. */
  readonly fault?: (request: AuxRequest) => Exclude<AuxReply['outcome'], 'ack'> | number | undefined;
}
