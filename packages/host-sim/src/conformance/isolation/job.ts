import { type Diagnosis, DriverSet, readConfiguration } from '@firstlight/core';
import { readDriverPackage } from '@firstlight/core/host';
import { parseDts, writeDts } from '@firstlight/devicetree';
import type { DriverReport } from '../rules/report.js';
import type { CheckOptions, Setting } from '../trial/setting.js';

/** A setting, in a form that can pass to another thread. */
export interface Job extends Pick<CheckOptions, 'models' | 'firmware'> {
  readonly isFirstlightJob: true;
  readonly directory: string;
  readonly boardSource: string;
  readonly driverDirectories: readonly string[];
  readonly configurationFile: string | undefined;
  /** The worker counts it up for as long as its event loop turns. */
  readonly pulse: Int32Array;
}

/** From the worker to its supervisor. */
export type News =
  | { readonly kind: 'output'; readonly chunk: string | Uint8Array }
  /** Before each trial. `when` describes its fault. */
  | { readonly kind: 'progress'; readonly report: DriverReport; readonly when: string | undefined }
  | { readonly kind: 'exit'; readonly stack: string | undefined }
  | { readonly kind: 'report'; readonly report: DriverReport }
  | { readonly kind: 'refusal'; readonly problem: Diagnosis };

/** Stands for the board's file, whose lines the worker does not know. */
export const BOARD_COPY = '<board>';

export function jobFor({ driver, others, tree, configuration, models, firmware }: Setting): Job {
  return {
    isFirstlightJob: true,
    directory: driver.directory,
    boardSource: writeDts(tree),
    driverDirectories: others.map(({ directory }) => directory),
    configurationFile: configuration?.file,
    models,
    firmware,
    pulse: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
  };
}

export function optionsOf(job: Job): CheckOptions {
  const { boardSource, driverDirectories, configurationFile, models, firmware } = job;
  return {
    board: parseDts(boardSource, { file: BOARD_COPY }),
    drivers: new DriverSet(driverDirectories.map((directory) => readDriverPackage(directory))),
    configuration: configurationFile === undefined ? undefined : readConfiguration(configurationFile),
    models,
    firmware,
  };
}
