import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  expectVideo,
  type SimChip,
} from '@firstlight/host-sim';

/** An LS037V7DW01. Pins that the board does not wire are strapped so that it runs at 480x640. */
export default class Ls037v7dw01Model implements ChipModel {
  private readonly vdd: ChipRail;
  private readonly ini: ChipPin;
  private readonly resb: ChipPin;
  private readonly mo: ChipPin;
  private wasRaised = { ini: false, resb: false };
  private resetAtUs = -Infinity;
  private stoppedAtUs = -Infinity;

  constructor(private readonly chip: SimChip) {
    this.vdd = chip.rail('envdd', 'power');
    this.ini = chip.pin('enable', { absent: 1 });
    this.resb = chip.pin('reset', { absent: 1 });
    this.mo = chip.pin('mode');
  }

  get showsPicture(): boolean {
    const size = this.mo.level === 0 ? { hactive: 480, vactive: 640 } : { hactive: 240, vactive: 320 };
    return this.vdd.isOn && this.resb.level === 1 && this.ini.level === 1 && expectVideo(this.chip, size);
  }

  onChange(): void {
    const { chip, ini, resb, vdd, wasRaised } = this;
    const isRaised = { ini: ini.present && ini.level === 1, resb: resb.present && resb.level === 1 };
    this.wasRaised = isRaised;
    if (wasRaised.resb && !isRaised.resb) this.resetAtUs = chip.nowUs;
    if (!wasRaised.resb && isRaised.resb)
      expectDelay(chip, 'reset was released', chip.nowUs - this.resetAtUs, 20);
    if (isRaised.ini && resb.level === 0) chip.violation('wrong-order', 'INI is high during reset');

    const lack = !vdd.isOn || vdd.forUs < 0 ? 'power' : chip.input ? undefined : 'video';
    if (isRaised.ini || isRaised.resb) {
      if (lack) chip.violation('wrong-order', `${isRaised.ini ? 'INI' : 'RESB'} is high without ${lack}`);
      else expectDelay(chip, 'the panel was started after its video', chip.inputForUs, 50_000);
      return;
    }
    if (wasRaised.ini || wasRaised.resb) this.stoppedAtUs = chip.nowUs;
    if (lack)
      expectDelay(chip, `${lack} went after the panel was stopped`, chip.nowUs - this.stoppedAtUs, 100_000);
  }
}
