import { type Ability, type DisplayInfo, type Edid, type Mode, Need } from '@firstlight/core';
import { type DelaysMs, type Timing, typicalMode } from '../table/entry.js';
import { type LcdHandles, NEEDS, requireAux } from './handles.js';
import { bitsPerColorOf, entryFor, idOf, readPanelEdid } from './identity.js';
import { Lcd } from './lcd.js';
import { readHpdDelays, readRotation } from './properties.js';

/** What nearly every known panel needs. */
const UNIDENTIFIED_MS = { unprepare: 500 };
/** No known panel needs more of either. */
const UNKNOWN_MS = { enable: 200, unprepare: 2000 };

/** An `edp-panel`: its EDID says which panel it is. */
export class EdpPanel extends Lcd {
  static readonly needs = { ...NEEDS, backlight: Need.backlight };

  display: DisplayInfo;
  protected delaysMs: DelaysMs;
  private edid: Edid | undefined;
  private correctedTiming: Timing | undefined;

  constructor(io: LcdHandles) {
    super(io);
    requireAux(io);
    this.delaysMs = { ...readHpdDelays(io.node), ...UNIDENTIFIED_MS };
    this.display = { rotationDegrees: readRotation(io.node) };
  }

  /** Core takes the modes from an EDID for as long as one is offered. */
  get abilities(): Ability[] {
    return [this.correctedTiming ? 'modes' : 'edid'];
  }

  async readEdid(): Promise<Uint8Array> {
    this.edid ??= this.identify(await this.ask(() => readPanelEdid(this.io.aux)));
    return this.edid.bytes;
  }

  async modes(): Promise<readonly Mode[]> {
    await this.readEdid();
    const { correctedTiming, edid } = this;
    return correctedTiming ? [{ ...typicalMode(correctedTiming), preferred: true }] : (edid?.modes ?? []);
  }

  private identify(edid: Edid): Edid {
    const entry = entryFor(edid);
    const { widthMm, heightMm } = edid;
    this.display = { ...this.display, widthMm, heightMm, bitsPerColor: bitsPerColorOf(edid) };
    this.delaysMs = entry?.delaysMs ?? { ...this.delaysMs, ...UNKNOWN_MS };
    this.correctedTiming = entry?.timing;
    if (!entry) {
      this.io.log.warn(
        'unknown-edp-panel',
        `the delays of the panel ${idOf(edid)} are not known, so long ones are kept`,
        {
          remedy: "For a quicker start, add its datasheet's delays to the table of @firstlight/panel-edp.",
        },
      );
    }
    return edid;
  }
}
