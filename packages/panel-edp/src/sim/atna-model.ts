import { buildEdid, type ChipPin, type SimChip } from '@firstlight/host-sim';
import {
  AUX_BACKLIGHT_DPCD,
  chosenEdid,
  FULL_HD,
  modesIn,
  PanelModel,
  USUAL_START_US,
} from './panel-model.js';

const IDENTITY = {
  manufacturer: 'SDC',
  productCode: 0x4152,
  name: 'ATNA33XC20',
  bitsPerColor: 8,
  widthMm: 294,
  heightMm: 165,
};
const LIMITS_MS = { poweredOnToEnable: 400, disable: 20, unprepare: 500 };
const DARK_TO_POWER_OFF_MS = 150;

/** Samsung's OLED panels, whose light is their enable line. */
export class AtnaModel extends PanelModel {
  private readonly enable: ChipPin;
  private hasEmitted = false;
  private needsPowerCycle = false;

  constructor(chip: SimChip) {
    const edid = chosenEdid(chip) ?? buildEdid(FULL_HD, IDENTITY);
    const sink = { edid, dpcd: AUX_BACKLIGHT_DPCD, hpdAfterUs: USUAL_START_US };
    super(chip, { modes: modesIn(edid), limitsMs: LIMITS_MS, sink });
    this.enable = chip.pin('enable');
  }

  override get showsPicture(): boolean {
    return this.isLit && !this.needsPowerCycle && super.showsPicture;
  }

  protected get isLit(): boolean {
    return this.enable.level === 1;
  }

  override onChange(): void {
    super.onChange();
    if (this.isLit && this.needsPowerCycle)
      this.chip.violation('wrong-order', 'enable rose a second time without a power cycle');
    // A supply that has always been on may be one that the board cannot switch.
    if (!this.isLit && this.hasEmitted && this.runningForUs < Infinity) this.needsPowerCycle = true;
    this.hasEmitted ||= this.isLit && this.isPowered;
  }

  protected override onStop(): void {
    super.onStop();
    if (this.hasEmitted && !this.isLit)
      this.expect('the power went after enable', this.darkForUs, DARK_TO_POWER_OFF_MS);
    this.hasEmitted = this.needsPowerCycle = false;
  }
}
