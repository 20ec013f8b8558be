import type {
  BoardOverlay,
  ControlInfo,
  ControlValue,
  DeviceHandle,
  FirmwareInfo,
  FirmwareProgress,
  FirmwareUpdateResult,
} from '@firstlight/core';
import type { OutputJson, ProblemJson, RunJson } from './board.js';

/** A request is one line of JSON, and never comes near this. Files are passed by their path. */
export const MAX_REQUEST_BYTES = 64 * 1024;

/** What a running `up` can be asked. A missing `output` means all of them, or the only one. */
export type ControlRequest =
  | { readonly command: 'status' | 'events' | 'suspend' | 'resume' | 'firmware-info' }
  | { readonly command: 'on' | 'off' | 'pattern' | 'save'; readonly output?: string }
  | { readonly command: 'show'; readonly output?: string; readonly file: string }
  | { readonly command: 'mode'; readonly output?: string; readonly mode?: string }
  | { readonly command: 'brightness'; readonly output?: string; readonly value?: number | string }
  | { readonly command: 'controls'; readonly target?: string }
  | { readonly command: 'get'; readonly target: string; readonly control: string }
  | {
      readonly command: 'set';
      readonly target: string;
      readonly control: string;
      readonly value: ControlValue;
    }
  | {
      readonly command: 'overlay-apply';
      readonly file: string;
      /** On a Raspberry Pi, one of its overlays in place of `file`. Empty for the board's own parameters. */
      readonly name?: string;
      /** Each is "name" or "name=value". */
      readonly parameters?: readonly string[];
      readonly target?: string;
      readonly includeDirs?: readonly string[];
    }
  | { readonly command: 'overlay-remove'; readonly overlay: number | string }
  | { readonly command: 'bind' | 'unbind'; readonly node: string }
  | { readonly command: 'plug'; readonly target: string; readonly edid?: string; readonly id?: number }
  | { readonly command: 'unplug'; readonly target: string }
  | {
      readonly command: 'firmware-update';
      readonly node: string;
      readonly image: string;
      readonly dryRun?: boolean;
      readonly force?: boolean;
      /** Also take a file that looks like an archive, text or the like. */
      readonly anyImage?: boolean;
    };

export type DeviceJson = Pick<DeviceHandle, 'node' | 'compatible' | 'status'>;

/** A running board, with its devices and overlays. */
export interface StatusJson extends RunJson {
  readonly devices: readonly DeviceJson[];
  readonly overlays: readonly BoardOverlay[];
}

/** A chip that has firmware. With `error`, it could not be asked. */
export type FirmwareJson = FirmwareInfo &
  Pick<DeviceJson, 'node' | 'compatible'> & { readonly error?: ProblemJson };

/** A control, with its device and its value. */
export type ControlJson = ControlInfo & { readonly node: string; readonly value: ControlValue };

/** The answer to each command. Those that change something answer with the status once it has settled. */
export interface ControlResults extends Record<
  | 'status'
  | 'on'
  | 'off'
  | 'mode'
  | 'show'
  | 'pattern'
  | 'suspend'
  | 'resume'
  | 'overlay-apply'
  | 'overlay-remove'
  | 'bind'
  | 'unbind'
  | 'plug'
  | 'unplug'
  | 'events',
  StatusJson
> {
  brightness: ControlJson;
  get: ControlJson;
  set: ControlJson;
  controls: { readonly controls: readonly ControlJson[] };
  /** With nothing `saved`, the file has not been touched. */
  save: { readonly file: string; readonly saved: readonly ControlJson[] };
  'firmware-info': { readonly devices: readonly FirmwareJson[] };
  'firmware-update': FirmwareUpdateResult & { readonly node: string };
}

/** Sent to a connection that has asked for "events"; progress also to the one that started the update. */
export type ControlEvent =
  | { readonly event: 'output' | 'output-removed' | 'hotplug'; readonly output: OutputJson }
  | { readonly event: 'device'; readonly node: string; readonly bound: boolean }
  | ({ readonly event: 'overlay'; readonly applied: boolean } & BoardOverlay)
  | ({ readonly event: 'firmware'; readonly node: string } & FirmwareProgress)
  | { readonly event: 'problem'; readonly problem: ProblemJson }
  | { readonly event: 'stopped' };

/** One line from the server. Answers come in the order of their requests. */
export type ServerMessage = { readonly version: number } & (
  { readonly result: unknown } | { readonly error: ProblemJson } | ControlEvent
);
