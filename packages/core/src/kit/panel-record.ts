import type { DsiSettings } from '../contracts/dsi.js';
import type { Level, SpiMode } from '../contracts/handles.js';
import type { DisplayInfo, Mode } from '../contracts/video.js';
import type { DcsName } from './dcs.js';

/** A command and its parameters. The command may be given by its name in `Dcs`. */
export type PanelCommand = readonly number[] | readonly [DcsName, ...number[]];

/** Reads as many bytes as `expect` has, and fails with "wrong-chip" if they differ. */
export interface PanelRead {
  /** The SPI words or I2C bytes that ask, or one DCS command. */
  readonly read: PanelCommand;
  readonly expect: readonly number[];
  /** For each byte, the bits that count. Default: all. */
  readonly mask?: readonly number[];
  /** On SPI, the clocks between the request and the answer. Default: 0. */
  readonly dummyBits?: number;
}

/** One line of a datasheet's power sequence. */
export type PanelStep =
  /** Switches a supply on. For `preEnable` and `enable`. */
  | { readonly on: string }
  /** Switches a supply off. For `disable` and `postDisable`. */
  | { readonly off: string }
  | { readonly pin: string; readonly level: Level }
  | { readonly delayMs: number }
  /** One chip select of SPI words, one I2C write, or one DCS command with its parameters. */
  | { readonly write: PanelCommand }
  | PanelRead
  /** A generic DSI write. */
  | { readonly genericWrite: readonly number[] };

/** The bus over which a panel takes its commands. */
export type PanelBus =
  | { readonly type: 'i2c' }
  | ({ readonly type: 'dsi' } & DsiSettings)
  | {
      readonly type: 'spi';
      /** The length of a word, 8 to 32. */
      readonly bits: number;
      /** Set in every word of a write but the first: 0x100 for the usual 9-bit command and data framing. */
      readonly dataFlag?: number;
      /** Default: as the device tree says. */
      readonly mode?: SpiMode;
      readonly maxSpeedHz?: number;
    };

/** A panel that is only timings and sequences. It is plain data, so a package can export it and import nothing. */
export interface PanelRecord {
  /** The first is the preferred one, unless another says that it is. */
  readonly modes: readonly Mode[];
  /** The node's `rotation` is added to it. */
  readonly display?: DisplayInfo;
  /** Absent for a panel that takes no commands. */
  readonly bus?: PanelBus;
  /**
   * By name: "reset" is `reset-gpios`, and "mode:1" the second line of `mode-gpios`. A pin has the logical level
   * `whenOff` from probe on, and again whenever the panel is off.
   */
  readonly pins?: Readonly<Record<string, { readonly whenOff: Level; readonly optional?: boolean }>>;
  /** By name: "vdd" is `vdd-supply`. One that the node lacks counts as always on. */
  readonly supplies?: readonly string[];
  /** Whether the node's `backlight` goes on after `enable`, and off before `disable`. Default: true. */
  readonly backlight?: boolean;
  /** Before there is video. */
  readonly preEnable?: readonly PanelStep[];
  /** Once video is running. */
  readonly enable?: readonly PanelStep[];
  /** While video is still running. Pins and supplies of `enable` that it does not name are put back after it. */
  readonly disable?: readonly PanelStep[];
  /** After video has stopped. Pins and supplies that it leaves on are put back after it, in reverse. */
  readonly postDisable?: readonly PanelStep[];
}
