import { type Diagnosis, type DtNode, FirstlightError } from '@firstlight/core';
import { diagnosisOf, placeIn } from '@firstlight/core/host';

/** Whose model it is. */
export interface ModelOrigin {
  readonly node: DtNode;
  readonly compatible: string;
  /** Of its package. */
  readonly directory: string | undefined;
}

type Method = (...values: unknown[]) => unknown;

/** Lays what a model throws at the model's door. It would otherwise come out of a driver's call, as the driver's. */
export class ModelGuard {
  constructor(
    private readonly origin: ModelOrigin,
    private readonly record: (violation: Diagnosis) => void,
  ) {}

  run<T>(member: string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.explain(member, error);
    }
  }

  /** The same object, with each of its methods and getters guarded. */
  around<T extends object>(model: T): T {
    return new Proxy({} as T, {
      get: (_, key) => {
        const name = String(key);
        const member = this.run(name, () => Reflect.get(model, key) as unknown);
        if (typeof member !== 'function') return member;
        return (...values: unknown[]) => this.run(name, () => (member as Method).apply(model, values));
      },
    });
  }

  private explain(member: string, error: unknown): unknown {
    const { node, compatible, directory } = this.origin;
    const { code, message, remedy, node: blamed } = diagnosisOf(error);
    // One with a code is meant, as to fail a message; and a model further down the chain has been named already.
    const isSlip = code === 'unexpected-error' || (code === 'bad-model' && blamed === undefined);
    if (!isSlip) return error;
    const failure = new FirstlightError(
      'bad-model',
      `the model of "${compatible}" throws in ${member}: ${message}`,
      {
        node,
        thrownAt: directory === undefined ? undefined : placeIn(error, directory),
        stack: error instanceof Error ? error.stack : undefined,
        remedy: remedy ?? 'Correct the model. The driver may be right.',
        cause: error,
      },
    );
    // Also as a violation, since a driver may take it for a bus error and go on. A plain Error is how a message is failed.
    const failsAMessage = member === 'dsi' && error instanceof Error && error.name === 'Error';
    if (!failsAMessage) this.record(failure.diagnosis);
    return failure;
  }
}
