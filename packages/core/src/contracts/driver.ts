import type { AuxChannel } from './aux.js';
import type { PixelSink } from './pixels.js';
import type { GpioProvider, PwmProvider, SupplyProvider } from './providers.js';
import type { Edid } from './edid.js';
import type { DsiHost } from './dsi.js';
import type { Firmware } from './firmware.js';
import type { BusFlag, BusFormat, ConnectorStatus, DisplayInfo, Link, Mode, ModeRefusal } from './video.js';

/** Hooks may be synchronous. */
export type MaybePromise<T> = T | Promise<T>;

/** What an element can offer to its chain's connector. */
export type Ability = 'detect' | 'edid' | 'modes' | 'hpd';

/** An element's share of a checked configuration. */
export interface ElementState {
  readonly requestedMode: Mode;
  /** The adjusted mode, from which chips are programmed. */
  readonly mode: Mode;
  readonly input: Link;
  readonly output: Link;
  /** The monitor's EDID, where one was read. */
  readonly monitor?: Edid;
  /** What a panel at the end of the chain says of itself; absent if the chain ends in anything else. */
  readonly panel?: DisplayInfo;
}

/** What a check changes. Only the mode and the input flags travel on towards the source. */
export interface CheckResult {
  readonly mode?: Mode;
  readonly inputFlags?: readonly BusFlag[];
  readonly outputFlags?: readonly BusFlag[];
  readonly refusal?: ModeRefusal;
}

/** The value of a switch, an integer, a choice or a list of integers. */
export type ControlValue = boolean | number | string | readonly number[];

interface Accessors<T> {
  readonly description: string;
  get(): MaybePromise<T>;
  set(value: T): MaybePromise<void>;
}

/** A setting that users can read and change. Core refuses values that do not fit before it calls `set`. */
export type Control =
  | ({ readonly kind: 'switch' } & Accessors<boolean>)
  | ({ readonly kind: 'integer'; readonly min: number; readonly max: number } & Accessors<number>)
  | ({ readonly kind: 'choice'; readonly choices: readonly string[] } & Accessors<string>)
  | ({
      readonly kind: 'integers';
      readonly count: number;
      readonly min: number;
      readonly max: number;
    } & Accessors<readonly number[]>);

/**
 * One chip. Every member is optional. Core runs one asynchronous hook of a driver at a time.
 *
 * The constructor reads and checks properties, and touches no hardware. A hook that powers up and then throws
 * first undoes its own work (see `orUndo`), because its counterpart is not called. A hook that powers down
 * carries on through failures and then throws the first (see `carryOn`). After a failure further along the
 * chain, `postDisable` may follow `preEnable` with no `enable` and `disable` between them.
 */
export interface Driver {
  probe?(): MaybePromise<void>;
  /** Runs after `disable`, `postDisable` and `detach`. Core then releases the driver's handles. */
  remove?(): MaybePromise<void>;
  attach?(): MaybePromise<void>;
  detach?(): MaybePromise<void>;

  /** Which of detect, EDID, modes and hot-plug events this board's wiring allows. Default: all it has hooks for. */
  readonly abilities?: readonly Ability[];
  detect?(): MaybePromise<ConnectorStatus>;
  /** Like `modes`, it may power the display to ask it, and should then keep the answer. */
  readEdid?(): MaybePromise<Uint8Array | undefined>;
  modes?(): MaybePromise<readonly Mode[]>;
  /**
   * Called on every element, so that one which powers the sensing can do so even when another reports.
   * Call `announce` on each edge, without debouncing.
   */
  hpdEnable?(announce: (status: ConnectorStatus) => void): MaybePromise<void>;
  hpdDisable?(): MaybePromise<void>;
  /** The chain's status, once it has settled. */
  hpdNotify?(status: ConnectorStatus): MaybePromise<void>;

  /** Read from the last element of a chain only. `readEdid` and `modes` may change it. */
  readonly display?: DisplayInfo;
  /** Interlaced modes are offered only if every element allows them. */
  readonly allowsInterlace?: boolean;
  /** Like the three hooks after it, this has no side effects. */
  modeValid?(mode: Mode): ModeRefusal | undefined;
  /** Formats that the last element can put out, best first. */
  outputFormats?(mode: Mode): readonly BusFormat[];
  /** Inputs from which it can make `output`, best first. Without this hook its input is "FIXED". */
  inputFormats?(output: BusFormat, mode: Mode): readonly BusFormat[];
  check?(state: ElementState): CheckResult | undefined;

  /** Have the element before this one pre-enabled first, as a DSI peripheral needs its host. */
  readonly preEnablePrevFirst?: boolean;
  /** Set `preEnablePrevFirst` on a panel that follows this element, whether it asks or not. */
  readonly preEnableBeforePanel?: boolean;
  /** Have the element after this one enabled first. */
  readonly enableNextFirst?: boolean;
  /** Comes before `preEnable`, so the chip may have no power yet. */
  modeSet?(state: ElementState): MaybePromise<void>;
  /** No video yet. */
  preEnable?(state: ElementState): MaybePromise<void>;
  /** Video is running. */
  enable?(state: ElementState): MaybePromise<void>;
  /** Video is still running. */
  disable?(): MaybePromise<void>;
  postDisable?(): MaybePromise<void>;
  suspend?(): MaybePromise<void>;
  resume?(): MaybePromise<void>;

  readonly controls?: Readonly<Record<string, Control>>;
  /** Facts for `firstlight ctl status`, without any traffic. */
  status?(): Readonly<Record<string, string | number | boolean | null>>;

  /** These are what the manifest's `provides` announces. */
  readonly firmware?: Firmware;
  readonly dsiHost?: DsiHost;
  readonly auxChannel?: AuxChannel;
  readonly pixels?: PixelSink;
  readonly asGpio?: GpioProvider;
  readonly asPwm?: PwmProvider;
  readonly asSupply?: SupplyProvider;
  readonly asBacklight?: { enable(): Promise<void>; disable(): Promise<void> };
  readonly asNvmem?: { read(offset: number, length: number): Promise<Uint8Array> };
}

/** A class whose parameters carry `@inject`, or one that lists `needs` and takes them as one object. */
export interface DriverClass {
  new (...handles: never[]): Driver;
  readonly needs?: Readonly<Record<string, string | symbol>>;
}
