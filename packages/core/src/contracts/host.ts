import type { DtNode } from '@firstlight/devicetree';
import type { AuxAccess } from './aux.js';
import type { PwmState } from './providers.js';
import type { Diagnosis } from './diagnosis.js';
import type { DsiHost } from './dsi.js';
import type { I2cMessage, Level, SpiMode, SpiPart } from './handles.js';
import type { NodeMatch, OutputPlan } from './plan.js';
import type { ConnectorStatus, DisplayInfo, Link, Mode, ModeRefusal } from './video.js';

/** Real or virtual time. */
export interface HostClock {
  /** Monotonic. */
  nowUs(): number;
  /** Never resolves early. */
  delayUs(us: number): Promise<void>;
  /** For polls and time-outs: unlike a delay, it does not make virtual time jump. Returns its cancellation. */
  schedule(afterUs: number, callback: () => void): () => void;
}

interface Closable {
  close(): Promise<void>;
}

/** Core serialises transfers, so a host sees one at a time on each bus. */
export interface HostI2cBus extends Closable {
  /** Fails with "i2c-nak" for an unacknowledged address. Resolves to the data of each read. */
  transfer(messages: readonly I2cMessage[]): Promise<Uint8Array[]>;
}

/** The device tree's settings, with the driver's overrides. */
export interface SpiSettings {
  readonly mode: SpiMode;
  readonly speedHz: number | undefined;
  readonly chipSelectHigh: boolean;
  readonly threeWire: boolean;
  readonly lsbFirst: boolean;
}

/** One chip select. Each transfer is one assertion, and resolves to the words of each read. */
export interface HostSpiDevice extends Closable {
  transfer(parts: readonly SpiPart[], settings: SpiSettings): Promise<number[][]>;
  /** Words of 8 bits, in as many transfers as the bus needs. Without it, core uses `transfer`. */
  writeBytes?(bytes: Uint8Array, settings: SpiSettings): Promise<void>;
}

/** A line on a real controller, with nexus nodes and quirks already resolved. */
export interface GpioSpec {
  readonly controller: DtNode;
  /** The tree's number for it; with three cells, bank * 32 + pin. A host converts it where its kernel counts otherwise. */
  readonly line: number;
  /** Set if `line` comes from an interrupt specifier, which some controllers number otherwise. */
  readonly isInterrupt?: true;
  readonly activeLow: boolean;
  readonly drive: 'push-pull' | 'open-drain' | 'open-source';
  readonly bias?: 'pull-up' | 'pull-down' | 'none';
}

/** Levels here are physical: core applies `activeLow`. */
export interface HostGpio extends Closable {
  output(level: Level): Promise<void>;
  /** Resolves to whether the line can interrupt. If it can, `onEdge` is called on both edges until it is closed. */
  input(onEdge: (level: Level) => void): Promise<boolean>;
  set(level: Level): Promise<void>;
  /** Before `output` or `input`, reads the line without changing its direction. */
  get(): Promise<Level>;
}

/** One channel of a PWM controller. */
export interface HostPwm extends Closable {
  read(): Promise<PwmState>;
  apply(state: PwmState): Promise<void>;
}

/** The AUX channel of the SoC's own transmitter. */
export interface HostAux extends AuxAccess, Closable {}

/** A supply or clock that the kernel keeps. Where user space cannot switch it, these do nothing. */
export interface HostSwitch {
  enable(): Promise<void>;
  disable(): Promise<void>;
}

/** A backlight that the kernel drives. */
export interface HostBacklight extends HostSwitch, Closable {
  readonly maxBrightness: number;
  brightness(): Promise<number>;
  setBrightness(brightness: number): Promise<void>;
}

/** How far up a chain is: "prepared" lies between the pre-enables and the enables. */
export type ChainStage = 'off' | 'prepared' | 'enabled';

/** A chain, as a source that starts its sequence sees it. */
export interface LedChain {
  /**
   * Asks for a pass, and resolves when the chain has gone as far as it will; it never rejects. The source's own
   * `prepare`, `start`, `stop` and `unprepare` are called in their places as ever, and may call this but not await it.
   * `mode` is what the source is going to send; without one, core chooses. Leaving "off" retries after a failure.
   * `adjusted` is what the source's hardware makes of that mode, if it differs; the chips are programmed from it.
   */
  moveTo(stage: ChainStage, mode?: Mode, adjusted?: Mode): Promise<void>;
  /** Keeps the board from counting as settled until `work` ends, as while a kernel is about to call its hooks. */
  waitFor(work: Promise<unknown>): void;
  /** For what goes wrong outside any call of core's. */
  report(problem: Diagnosis): void;
  /** Whether the whole board is going down, and not only this chain. */
  readonly isEnding: boolean;
}

/** What is at the end of a chain, and what the whole chain can carry to it. */
export interface Sink {
  readonly status: ConnectorStatus;
  readonly edid: Uint8Array | undefined;
  readonly display: DisplayInfo | undefined;
  /** What the source may send, best first. Once the user has asked for a mode, only that. */
  setups(): { readonly mode: Mode; readonly link: Link }[];
}

/** Stands for the kernel's part of one output. Its optional members serve where no element offers the same. */
export interface Source extends Closable {
  detect?(): Promise<ConnectorStatus>;
  readEdid?(): Promise<Uint8Array | undefined>;
  modes?(): Promise<readonly Mode[]>;
  /** Announces cable events until the source is closed. */
  watch?(announce: (status: ConnectorStatus) => void): void;
  modeValid?(mode: Mode): ModeRefusal | undefined;
  /**
   * For a source that starts or stops the sequence itself, as for a compositor's blanking. Called once, before
   * anything else; the chain is wanted "enabled" until the source says otherwise, which it may do at once.
   */
  lead?(chain: LedChain): void;
  /** Told before the first `prepare`, and whenever the cable, the monitor or the user's mode has changed. */
  offer?(sink: Sink): Promise<void>;
  /** Before the first pre-enable: the timing generator, and a DSI link, come up. */
  prepare(mode: Mode, link: Link): Promise<void>;
  /** Between pre-enable and enable: video starts. */
  start(): Promise<void>;
  /** After the last enable. */
  shown?(): Promise<void>;
  stop(): Promise<void>;
  unprepare(): Promise<void>;
}

/**
 * The machine beneath the drivers. Opening something moves no pin, and fails with a diagnosis if it is not there.
 * Everything that is opened is closed.
 */
export interface Host {
  readonly clock: HostClock;
  /** Told at the start, and whenever overlays change the outputs. */
  follow?(outputs: readonly OutputPlan[]): void;
  /** Told as a node's driver is imported; the simulator puts the chip's model on the board here. */
  adopt?(match: NodeMatch): Promise<void>;
  /** Told before each probe, when any earlier driver of the node has let go of it. */
  beforeProbe?(node: DtNode, compatible: string): void;
  /** Whether the kernel drives this regulator, backlight or other device beside the chain, so that core must leave its pins alone. */
  kernelDrives(node: DtNode): boolean;
  /** `bus` is a controller or a multiplexer's channel. */
  openI2c(bus: DtNode): Promise<HostI2cBus>;
  openSpi(controller: DtNode, device: DtNode): Promise<HostSpiDevice>;
  /** `consumer` names the user, for the kernel's listings. */
  openGpio(spec: GpioSpec, consumer: string): Promise<HostGpio>;
  openPwm(controller: DtNode, channel: number): Promise<HostPwm>;
  openBacklight(node: DtNode): Promise<HostBacklight>;
  kernelSupply(node: DtNode): HostSwitch;
  kernelClock(node: DtNode): HostSwitch;
  /** The SoC's own DSI host. */
  kernelDsiHost(node: DtNode): DsiHost;
  /** `node` is the one above an `aux-bus`. */
  openAux?(node: DtNode): Promise<HostAux>;
  openSource(output: OutputPlan): Promise<Source>;
}
