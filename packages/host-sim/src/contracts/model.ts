import type { DsiMessage, DsiSettings, DtNode, Frame, Level, Link, Mode, SpiPart } from '@firstlight/core';
import type { SpiSettings } from '@firstlight/core/host';
import type { DpSinkOptions, SimDpSink } from './dp-sink.js';
import type { ChipLoans } from './loans.js';

/** One of the chip's pins. Levels are logical, as the driver sees them. */
export interface ChipPin {
  readonly present: boolean;
  readonly level: Level;
  /** How long it has had this level; Infinity if it never changed. */
  readonly forUs: number;
  /** For a pin that is an output of the chip. */
  drive(level: Level): void;
}

/** Which line of a property is meant, and how the pin rests. */
export interface PinOptions {
  readonly index?: number;
  /** Its level on a board that does not wire it to a GPIO. Default: 0. */
  readonly absent?: Level;
  /** Its level before anything drives it. Default: 0. */
  readonly undriven?: Level;
}

/** A supply or a reference clock, at the chip. One that the tree does not name, or the kernel keeps, is always on. */
export interface ChipRail {
  readonly isOn: boolean;
  /** How long it has been so; Infinity if always, and negative while a regulator is still starting up. */
  readonly forUs: number;
}

/** The video on one link of a simulated chain. */
export interface VideoSignal extends Link {
  readonly mode: Mode;
  /** Set on a DSI link. */
  readonly dsi?: DsiSettings;
}

/** Something that answers on an I2C bus. */
export interface I2cTarget {
  /** Asked at each start condition, for every address on the bus. False is "no acknowledge". */
  acknowledges(address: number): boolean;
  write(address: number, bytes: Uint8Array): void;
  read(address: number, length: number): Uint8Array | readonly number[];
  /** The end of a transaction in which it took part. */
  stop?(): void;
}

/** The monitor in a socket. */
export interface SimMonitor {
  readonly isPlugged: boolean;
  readonly edid: Uint8Array;
  /** Its EDID memory, at 0x50 with segments at 0x30. Silent while it is unplugged. */
  readonly ddc: I2cTarget;
}

/** The simulated board, as one chip sees it. */
export interface SimChip {
  readonly node: DtNode;
  readonly compatible: string;
  /** From `SimHost`'s `models` option: faults and starting state that a test chooses. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly nowUs: number;
  /** The video at its input. */
  readonly input: VideoSignal | undefined;
  /** How long there has been video, or none. */
  readonly inputForUs: number;
  /** Whether the DSI host before it can carry commands and runs its clock lane. */
  readonly isDsiLinkUp: boolean;
  /** The monitor at the end of its chain, if that has a socket. */
  readonly monitor: SimMonitor | undefined;
  /** For a DisplayPort transmitter: the panel or the monitor at the end of its chain. Ask anew each time. */
  readonly dpSink: SimDpSink | undefined;
  /** For a chip on an add-on, the model of the connector that it is plugged into. */
  readonly carrier: ChipModel | undefined;
  /** For a chip whose driver provides lines, a supply, a PWM or a backlight. */
  readonly lends: ChipLoans;

  pin(name: string, options?: PinOptions): ChipPin;
  /** Drive it to 1 to raise the interrupt. */
  interrupt(): ChipPin;
  /** The first of these supplies that the node has. */
  rail(...names: string[]): ChipRail;
  referenceClock(name: string): ChipRail & { readonly rateHz: number | undefined };
  /** The light that the node's `backlight` names. Without one, it is always on. */
  backlight(): Pick<ChipRail, 'isOn'>;
  /** Puts `target` on the node's own bus, or on the one that `busProperty` names. */
  joinI2c(target: I2cTarget, busProperty?: string): void;
  /** For an eDP panel: gives it a receiver that runs on `power`. */
  serveDp(power: ChipRail, options?: DpSinkOptions): SimDpSink;
  /** For a DSI host: hands a message to the peripheral's model, and returns its reply. */
  sendDsi(message: DsiMessage): Uint8Array;
  /**
   * For a DSI host whose firmware holds the peripheral's commands, which no model can know: calls the peripheral's
   * `preset` in their place. Undefined if it has none.
   */
  presetDsi(): DsiSettings | undefined;
  /** Calls `listener` before each `onChange`: for a part of a model that has to follow the chip by itself. */
  watch(listener: () => void): void;
  /** Records something that could harm a real chip or leave it dark. */
  violation(code: string, message: string): void;
  /** Tells the simulator that the model changed by itself, outside any of its hooks. */
  changed(): void;
}

/** A chip's behaviour. It is written from the chip's documents, and shares no table with its driver. */
export interface ChipModel {
  /** Called once at the start, and after each change of a pin, a rail, the input or the monitor. */
  onChange?(): void;
  /** One chip-select assertion. Returns the words of each read. */
  spi?(parts: readonly SpiPart[], settings: SpiSettings): readonly (readonly number[])[] | undefined;
  /** A message from its DSI host. Throw to fail it. */
  dsi?(message: DsiMessage): readonly number[] | undefined;
  /**
   * Its DSI host's firmware sets it up, and is taken to have been built for it. Check that it could take commands
   * now, put it into the state that they would leave, and return the link that it needs.
   */
  preset?(): DsiSettings;
  /** What a bridge sends from `port`. Default: its input. */
  output?(input: VideoSignal | undefined, port: number): VideoSignal | undefined;
  /** For the end of a chain. Default: whether video arrives. */
  readonly showsPicture?: boolean;
  /** For a display with a frame memory: what the user would see now, with the display mounted as the tree says. */
  screenshot?(): Frame;
  /** For a DSI host. */
  readonly isDsiLinkUp?: boolean;
  /** False while it cuts the source off from the monitor's DDC. */
  readonly passesDdc?: boolean;
  /** For a connector: false while the chips below its node are physically gone. */
  readonly isPopulated?: boolean;
  /** For a connector: an add-on is put on, or pulled off. */
  plug?(options: { readonly id?: number }): void;
  unplug?(): void;
}

/** What a package's `./model` exports, under the same name as the driver. */
export type ChipModelClass = new (chip: SimChip) => ChipModel;
