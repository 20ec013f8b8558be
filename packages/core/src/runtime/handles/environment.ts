import type { DtNode } from '@firstlight/devicetree';
import type { AuxAccess } from '../../contracts/aux.js';
import type { Diagnosis } from '../../contracts/diagnosis.js';
import type { Driver } from '../../contracts/driver.js';
import type { DriverOptions, OverlayHandle } from '../../contracts/handles.js';
import type { Host } from '../../contracts/host.js';
import type { TraceOperation } from '../../contracts/trace.js';
import type { Origins } from '../../async/origins.js';
import type { Activity } from '../../async/activity.js';

/** What the registry holds. A "controller" is a bus, GPIO bank, PWM or clock of the kernel's. */
export type Kind =
  'element' | 'supply' | 'backlight' | 'dsi-host' | 'nvmem' | 'aux' | 'gpio' | 'pwm' | 'controller';

export interface Requirement {
  readonly node: DtNode;
  readonly kind: Kind;
}

/** With what only core's own drivers provide. */
export interface AnyDriver extends Driver {
  readonly kernelAux?: AuxAccess;
  readonly supply?: {
    enable(): Promise<void>;
    /** `leaveOn` ends the use without switching off, because a regulator that is always on hangs on it. */
    disable(leaveOn: boolean): Promise<void>;
  };
}

/** A probed device as its consumers see it. */
export interface Supplier {
  readonly node: DtNode;
  readonly driver: AnyDriver;
  readonly isGivenUp: boolean;
  readonly firmwareUpdate: 'stopping-outputs' | 'running' | undefined;
  call<T>(phase: string, work: (driver: AnyDriver) => T | Promise<T>): Promise<T>;
}

/** A driver that an uncaught error can be laid at. */
export interface Culprit {
  /** Of its package; core's own drivers have none. */
  readonly directory: string | undefined;
  /** Absent for a package's own top-level code, which is all of its drivers'. */
  giveUp?(error: unknown): void;
}

/** What devices get from the board that they are on. */
export interface Environment {
  readonly host: Host;
  readonly activity: Activity;
  readonly origins: Origins<Culprit>;
  readonly isEnding: boolean;
  readonly hookTimeoutUs: number;
  /** Lets handles skip building events that nobody hears. */
  readonly isTracing: boolean;
  trace(node: DtNode, phase: string, operation: TraceOperation, failed?: boolean): void;
  report(problem: Diagnosis): void;
  debug(node: DtNode, phase: string, message: string): void;
  optionsFor(node: DtNode): DriverOptions;
  /** As against the kernel, or one of core's own drivers. */
  isProvidedByDriver(node: DtNode, kind: Kind): boolean;
  dsiHostOf(node: DtNode): DtNode | undefined;
  applyOverlay(file: string, target: DtNode): OverlayHandle;
}
