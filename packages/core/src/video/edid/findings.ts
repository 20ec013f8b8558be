import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Mode } from '../../contracts/video.js';
import { isPossible } from '../modes/timing.js';
import { standardMode, type TimingFormula } from './coded-timings.js';

/** No display is smaller; such a timing is filler or noise. */
const MIN_ACTIVE = 64;

/** What the blocks of one EDID have said so far. */
export class Findings {
  /** The block being read, for warnings. */
  block = 0;
  name: string | undefined;
  hdmi = false;
  hdmi2 = false;
  maxTmdsKHz = 0;
  formula: TimingFormula = { kind: 'gtf' };
  /** Timings that are spelt out, in order. */
  readonly detailed: Mode[] = [];
  /** Timings that are named by a code, a bit or the inputs of a formula. */
  readonly coded: Mode[] = [];
  /** Timings that work as YCbCr 4:2:0. One that is in neither list above works in no other way. */
  readonly ycbcr420: Mode[] = [];
  /** The two-byte standard timings of the block being read. */
  readonly standardCodes: number[] = [];
  /** The codes of the video data blocks in order, unknown ones too: the 4:2:0 capability map counts them. */
  readonly videoCodes: number[] = [];
  readonly ycbcr420OnlyCodes: number[] = [];
  ycbcr420Map: Uint8Array | undefined;
  readonly problems: Diagnosis[] = [];

  /** `revision` is that of the EDID: 3 for version 1.3. */
  constructor(private readonly revision: number) {}

  warn(code: string, text: string, remedy?: string): void {
    const message = `EDID block ${this.block} ${text}`;
    if (this.problems.at(-1)?.message === message) return;
    this.problems.push(diagnose(code, message, { severity: 'warning', remedy }));
  }

  /** Whether a timing can be offered, with a warning if not. Codes that the tables lack give no timing. */
  accepts(mode: Mode | undefined): mode is Mode {
    if (!mode) return false;
    if (isPossible(mode) && Math.min(mode.hactive, mode.vactive) >= MIN_ACTIVE) return true;
    this.warn(
      'edid-bad-timing',
      `has an impossible ${mode.hactive}x${mode.vactive} timing, which is left out`,
    );
    return false;
  }

  addCoded(modes: readonly (Mode | undefined)[]): void {
    this.coded.push(...modes.filter((mode) => this.accepts(mode)));
  }

  /** Called at the end of each block, since a formula may be named after the codes that need it. */
  addStandardModes(): void {
    this.addCoded(
      this.standardCodes.splice(0).map((code) => standardMode(code, this.revision, this.formula)),
    );
  }

  /** Returns the timing as it was added, if it was. */
  addDetailed(stated: Mode): Mode | undefined {
    // Some displays state a sync pulse that outlasts the blanking. Ending it there keeps the line and frame rates.
    const mode = {
      ...stated,
      hsyncLen: stated.hsyncLen + Math.min(0, stated.hbackPorch),
      hbackPorch: Math.max(0, stated.hbackPorch),
      vsyncLen: stated.vsyncLen + Math.min(0, stated.vbackPorch),
      vbackPorch: Math.max(0, stated.vbackPorch),
    };
    if (!this.accepts(mode)) return undefined;
    if (stated.hbackPorch < 0 || stated.vbackPorch < 0) {
      this.warn(
        'edid-bad-timing',
        `has a ${mode.hactive}x${mode.vactive} timing whose sync pulse outlasts the blanking; the pulse is shortened`,
      );
    }
    this.detailed.push(mode);
    return mode;
  }
}
