import type { ChipModel, ChipPin, ChipRail, SimChip, VideoSignal } from '@firstlight/host-sim';

const SAMPLES_ON_RISING_EDGE = /adv7123|ths813[45]/;

/** A chip that passes video on while it has power and is enabled. */
export default class SimpleBridgeModel implements ChipModel {
  private readonly vdd: ChipRail;
  private readonly enable: ChipPin;

  constructor(private readonly chip: SimChip) {
    this.vdd = chip.rail('vdd');
    this.enable = chip.pin('enable', { absent: 1 });
  }

  onChange(): void {
    const { chip, enable, vdd } = this;
    if (!enable.present || enable.level === 0) return;
    if (!vdd.isOn) chip.violation('wrong-order', 'enable is high without power');
    else if (vdd.forUs < 0) chip.violation('short-delay', 'enable went high while the supply was starting');
  }

  output(input: VideoSignal | undefined): VideoSignal | undefined {
    const { chip } = this;
    if (!input || !this.vdd.isOn || this.enable.level === 0) return undefined;
    if (!SAMPLES_ON_RISING_EDGE.test(chip.compatible) || !input.flags.includes('pixdata-sample-negedge'))
      return input;
    chip.violation('wrong-video', 'the pixel data changes on the rising edge, on which the chip samples');
    return undefined;
  }
}
