import { BaseModel, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const SAMPLES_ON_RISING_EDGE = /adv7123|ths813[45]/;

/** A chip that passes video on while it has power and is enabled. */
export default class SimpleBridgeModel extends BaseModel {
  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd'],
      reset: { pin: 'enable', runsAt: 1 },
      powerToReleaseUs: 0,
      resetToPowerOffUs: 0,
    });
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const { chip } = this;
    if (!input || !this.isRunning) return undefined;
    if (!SAMPLES_ON_RISING_EDGE.test(chip.compatible) || !input.flags.includes('pixdata-sample-negedge'))
      return input;
    chip.violation('wrong-video', 'the pixel data changes on the rising edge, on which the chip samples');
    return undefined;
  }
}
