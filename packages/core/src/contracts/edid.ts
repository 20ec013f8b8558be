import type { Diagnosis } from './diagnosis.js';
import type { Mode } from './video.js';

/** What a monitor says of itself. */
export interface Edid {
  /** The EDID as it was given, damaged blocks included. */
  readonly bytes: Uint8Array;
  /** The maker's three-letter PNP ID, such as "SAM". */
  readonly manufacturer: string;
  /** The maker's number for the model. */
  readonly productCode: number;
  /** The model's name in printable ASCII, or "" if it gives none. */
  readonly name: string;
  /** Whether it is an HDMI sink. Any other takes DVI signalling only. */
  readonly hdmi: boolean;
  /** Whether it declares the capabilities of HDMI 2.0 or later. */
  readonly hdmi2: boolean;
  /** The first detailed timing. It is also the first of `modes`. */
  readonly preferred: Mode | undefined;
  /** Each timing once, best first. */
  readonly modes: readonly Mode[];
  /** Those of `modes` that it takes as YCbCr 4:2:0, whether or not it takes them as RGB too. */
  readonly ycbcr420Modes: readonly Mode[];
  /** The CTA-861 video codes that it lists. */
  readonly vics: readonly number[];
  /** The highest TMDS character rate, which at 8 bits a colour is the highest pixel clock over HDMI. */
  readonly maxTmdsKHz?: number;
  readonly widthMm?: number;
  readonly heightMm?: number;
  /** Warnings about the parts that were repaired or left out. */
  readonly problems: readonly Diagnosis[];
}
