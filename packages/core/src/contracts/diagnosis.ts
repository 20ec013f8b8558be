import type { DtNode } from '@firstlight/devicetree';

/** A line of a driver's or a model's code. */
export interface CodePlace {
  readonly file: string;
  readonly line: number;
}

/** What went wrong, where, and what to try. `code` is stable; the texts are for people. */
export interface Diagnosis {
  readonly code: string;
  readonly message: string;
  /** Path of the device-tree node at fault. */
  readonly node?: string;
  /** Where that node or property stands, when the tree was read from source. */
  readonly file?: string;
  readonly line?: number;
  readonly expected?: string;
  readonly seen?: string;
  readonly remedy?: string;
  /** The line of the driver or model that failed. */
  readonly thrownAt?: CodePlace;
  /** The stack of what the driver or model threw. */
  readonly stack?: string;
  /** Absent means "error". A warning or a note keeps no output from coming up. */
  readonly severity?: 'error' | 'warning' | 'note';
}

/** The rest of a diagnosis. A `DtNode` also gives its file and line. */
export interface DiagnosisDetails extends Omit<Diagnosis, 'code' | 'message' | 'node'> {
  readonly node?: DtNode | string;
  /** A property of `node`, whose line is then reported instead of the node's. */
  readonly property?: string;
  readonly cause?: unknown;
}

/** Makes a diagnosis, with the file and line of its node. */
export function diagnose(code: string, message: string, details: DiagnosisDetails = {}): Diagnosis {
  const { node, property, expected, seen, remedy, thrownAt, stack, severity } = details;
  const location =
    typeof node === 'object'
      ? ((property === undefined ? undefined : node.locationOf(property)) ?? node.location)
      : undefined;
  const optional = {
    node: typeof node === 'object' ? node.path : node,
    file: details.file ?? location?.file,
    line: details.line ?? (details.file === undefined ? location?.line : undefined),
    expected,
    seen,
    remedy,
    thrownAt,
    stack,
    severity,
  };
  return {
    code,
    message,
    ...Object.fromEntries(Object.entries(optional).filter(([, value]) => value !== undefined)),
  };
}

/** Recognise it by `code`, never by `instanceof`: a driver may have brought its own copy of core. */
export class FirstlightError extends Error {
  readonly code: string;
  readonly diagnosis: Diagnosis;

  constructor(code: string, message: string, details: DiagnosisDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.name = 'FirstlightError';
    this.code = code;
    this.diagnosis = diagnose(code, message, details);
  }
}

interface ErrorShape extends Partial<Readonly<Record<'expected' | 'seen' | 'remedy', unknown>>> {
  readonly code?: unknown;
  readonly message?: unknown;
  readonly diagnosis?: Diagnosis;
}

/** The `code` of anything thrown, if it has one. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as ErrorShape | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

function asText(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
}

/** Turns anything thrown into a diagnosis, blaming `node` where it names none itself. */
export function diagnosisOf(error: unknown, node?: DtNode): Diagnosis {
  const { diagnosis, message, expected, seen, remedy } = (error ?? {}) as ErrorShape;
  if (diagnosis)
    return diagnosis.node === undefined
      ? { ...diagnose('', '', { node, file: diagnosis.file }), ...diagnosis }
      : diagnosis;
  // A plain JavaScript driver names its fault by putting a code such as "wrong-chip" on an Error.
  const code = /^[a-z][a-z0-9-]*$/.exec(errorCode(error) ?? '')?.[0] ?? 'unexpected-error';
  return diagnose(code, typeof message === 'string' ? message : String(error), {
    node,
    expected: asText(expected),
    seen: asText(seen),
    remedy: asText(remedy),
  });
}

/** False for a warning or a note. */
export function isError(problem: Diagnosis): boolean {
  return (problem.severity ?? 'error') === 'error';
}

/** Makes a diagnosis throwable. */
export function errorFrom(diagnosis: Diagnosis): FirstlightError {
  return new FirstlightError(diagnosis.code, diagnosis.message, diagnosis);
}
