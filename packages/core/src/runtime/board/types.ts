import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { Control, ControlValue } from '../../contracts/driver.js';
import type { FirmwareInfo, FirmwareProgress } from '../../contracts/firmware.js';
import type { Frame } from '../../contracts/pixels.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { TraceEvent } from '../../contracts/trace.js';
import type { BusFlag, BusFormat, ConnectorStatus, DisplayInfo, Link, Mode } from '../../contracts/video.js';
import type { Edid } from '../../contracts/edid.js';
import type { OutputJson } from './json.js';
import type { ModeRequest } from '../../video/modes/request.js';

/**
 * "standby" is an alternative that is not the active one. "incomplete" lacks a driver or a part, and its
 * problems say which. "off" and "suspended" are so on request.
 */
export type OutputState = 'on' | 'off' | 'suspended' | 'disconnected' | 'standby' | 'incomplete' | 'failed';

/** One display output of a running board. */
export interface Output {
  /** Such as "HDMI-A-1". It changes only with the output's type, when an add-on brings or takes its display. */
  readonly id: string;
  readonly plan: OutputPlan;
  readonly state: OutputState;
  /** Errors first. */
  readonly problems: readonly Diagnosis[];
  readonly status: ConnectorStatus;
  readonly monitor: Edid | undefined;
  readonly display: DisplayInfo | undefined;
  /** The display's modes that pass the whole chain, best first. */
  readonly modes: readonly Mode[];
  readonly refusedModes: readonly { readonly mode: Mode; readonly reason: Diagnosis }[];
  /** While it is on: what the source sends. */
  readonly mode: Mode | undefined;
  readonly busFormat: BusFormat | undefined;
  readonly busFlags: readonly BusFlag[];
  /** While it is on: the input of each element of the chain. */
  readonly links: readonly Link[];
  /** The device whose "brightness" control dims this output. */
  readonly dimmer: DeviceHandle | undefined;

  /** Switches its alternatives off first, and tries again whatever has failed. Rejects if it ends as "failed". */
  on(): Promise<void>;
  off(): Promise<void>;
  /** A refusal changes nothing. Without a request, goes back to the best mode. */
  setMode(request?: ModeRequest | Mode | string): Promise<void>;
  /**
   * For a display with a frame memory. The frame is copied at once, scaled to fit, and kept for when the output is on.
   * Resolves when it has been sent, or a newer one in its place. A bad frame leaves the picture as it was.
   */
  show(frame: Frame): Promise<void>;
  /** Asks for the cable's status now, without waiting for a poll. */
  refresh(): Promise<void>;
  /** As the command's `--json` has it. */
  toJSON(): OutputJson;
}

type Described<C> = C extends Control ? Omit<C, 'get' | 'set'> & { readonly name: string } : never;

/** What a control is called and which values it takes. */
export type ControlInfo = Described<Control>;

/** How `updateFirmware` goes about it. */
export interface FirmwareUpdateOptions {
  /** Stop after checking the image. */
  readonly dryRun?: boolean;
  /** Write it even if the chip holds it already. */
  readonly force?: boolean;
  readonly onProgress?: (progress: FirmwareProgress) => void;
  /** Cancels the update, but only while nothing has been erased. */
  readonly signal?: AbortSignal;
}

/** An update that did not fail. */
export interface FirmwareUpdateResult {
  readonly outcome: 'updated' | 'already-installed' | 'dry-run';
  /** The driver's description of the image. */
  readonly image: string;
  /** Ids of the outputs that were, or would be, dark for the update. */
  readonly stoppedOutputs: readonly string[];
  /** Absent after a dry run. */
  readonly firmware?: FirmwareInfo;
}

/** A probed device. Once it is removed, whatever would reach the driver fails with "gone". */
export interface DeviceHandle {
  readonly node: string;
  readonly compatible: string;
  readonly controls: readonly ControlInfo[];
  readonly status: Readonly<Record<string, string | number | boolean | null>>;
  readonly hasFirmware: boolean;
  get(control: string): Promise<ControlValue>;
  /** Takes text too, as a user would type it: "on", "128", "1,2,3". */
  set(control: string, value: ControlValue): Promise<void>;
  firmwareInfo(): Promise<FirmwareInfo>;
  /** Stops the outputs behind the chip and restores them afterwards. A second update gets "busy". */
  updateFirmware(image: Uint8Array, options?: FirmwareUpdateOptions): Promise<FirmwareUpdateResult>;
}

/** An overlay on the live tree. */
export interface BoardOverlay {
  readonly id: number;
  readonly name: string;
  /** Path of the connector whose driver applied it, and alone removes it. */
  readonly owner?: string;
}

/** What `Board.on` can listen to. */
export interface BoardEvents {
  trace: TraceEvent;
  /** Its state, mode or id has changed, or it has been added. */
  output: Output;
  'output-removed': Output;
  /** The cable's status or the monitor has changed. Comes before the output is lit or darkened. */
  hotplug: Output;
  device: { readonly node: string; readonly bound: boolean };
  overlay: BoardOverlay & { readonly applied: boolean };
  firmware: FirmwareProgress & { readonly node: string };
  problem: Diagnosis;
  /** `t` and `phase` are as in a trace. */
  debug: { readonly t: number; readonly node: string; readonly phase: string; readonly message: string };
}
