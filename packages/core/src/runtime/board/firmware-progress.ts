import type { DtNode } from '@firstlight/devicetree';
import { diagnosisOf, FirstlightError } from '../../contracts/diagnosis.js';
import type { FirmwareProgress, FirmwareReport } from '../../contracts/firmware.js';
import { hex } from '../../text/hex.js';

const RETRY =
  'Leave the board powered and run the update again; the chip takes one without working firmware.';

const BUS_FAILURES = ['bus-error', 'i2c-nak'];

/** What a failure leaves in the flash, and the way out. */
const AFTERMATH = {
  untouched: {
    flash: 'The flash is untouched.',
    remedy: "Check the chip's supplies, reset line and bus, then run the update again.",
  },
  incomplete: {
    flash: 'The flash is erased or partly written, and holds no usable firmware.',
    remedy: RETRY,
  },
  unverified: { flash: 'The flash is written, but nothing shows that the image works.', remedy: RETRY },
  wrong: {
    flash: 'The flash is written, but does not hold the image.',
    remedy: `${RETRY} If it fails at the same address again, the flash is worn or write-protected.`,
  },
};

/** Follows what a driver reports of one update: passes it on, cancels while that is safe, and explains a failure. */
export class FirmwareTracker {
  private last: FirmwareProgress = { step: 'prepare', fraction: 0, erased: false };

  constructor(
    private readonly node: DtNode,
    private readonly signal: AbortSignal | undefined,
    private readonly onProgress: (progress: FirmwareProgress) => void,
  ) {}

  /** Most comparisons end at the first difference, so they get no share of the bar. */
  readonly comparing: FirmwareReport = (next) => this.advance({ ...next, step: 'compare', fraction: 0 });

  readonly writing: FirmwareReport = (next) => this.advance(next);

  throwIfCancelled(): void {
    if (!this.signal?.aborted || this.last.erased) return;
    throw new FirstlightError('cancelled', 'the update was cancelled; the flash is untouched', {
      node: this.node,
    });
  }

  finish(): void {
    this.onProgress({ step: 'done', fraction: 1, erased: this.last.erased });
  }

  /** Keeps the cause's code, and adds the step, the address, the state of the flash and the way to recover. */
  explain(cause: unknown): unknown {
    const problem = diagnosisOf(cause, this.node);
    if (problem.code === 'cancelled') return cause;
    const { step, address } = this.last;
    const place = address === undefined ? '' : ` at flash address ${hex(address, 6)}`;
    const { flash, remedy: recovery } = AFTERMATH[this.flashState(problem.code)];
    // With the flash untouched there is nothing to recover, and a driver that refuses knows why.
    const isRefusal = !this.last.erased && !BUS_FAILURES.includes(problem.code);
    const remedy = (isRefusal ? problem.remedy : undefined) ?? recovery;
    const message = `the update failed in step "${step}"${place}: ${problem.message.replace(/\.$/, '')}. ${flash}`;
    return new FirstlightError(problem.code, message, { ...problem, remedy, cause });
  }

  private flashState(code: string): keyof typeof AFTERMATH {
    const { step, erased } = this.last;
    if (!erased) return 'untouched';
    if (code === 'firmware-mismatch') return 'wrong';
    return step === 'verify' || step === 'restart' ? 'unverified' : 'incomplete';
  }

  private advance(next: Omit<FirmwareProgress, 'erased'>): void {
    this.throwIfCancelled();
    const { fraction, erased } = this.last;
    this.last = {
      ...next,
      fraction: next.fraction > fraction ? Math.min(next.fraction, 1) : fraction,
      erased: erased || next.step === 'erase' || next.step === 'program',
    };
    this.onProgress({ ...this.last });
  }
}
