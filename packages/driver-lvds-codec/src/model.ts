import { endpointsOf } from '@firstlight/core';
import { BaseModel, type ChipPin, type SimChip, type VideoSignal } from '@firstlight/host-sim';

/** A chip that passes video on while it has power and is not powered down. */
abstract class Converter extends BaseModel {
  protected readonly powerdown: ChipPin;

  constructor(chip: SimChip, supplyName: string) {
    super(chip, {
      supplies: [supplyName],
      reset: { pin: 'powerdown', runsAt: 0 },
      powerToReleaseUs: 0,
      resetToPowerOffUs: 0,
    });
    this.powerdown = chip.pin('powerdown', { undriven: 1 });
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || !this.isRunning) return undefined;
    const objection = this.objectionTo(input);
    // The board's wiring decides the format that comes out.
    if (objection === undefined) return { ...input, format: 'FIXED' };
    this.chip.violation('wrong-video', objection);
    return undefined;
  }

  protected abstract objectionTo(input: VideoSignal): string | undefined;
}

/** An encoder checks the edge on which its pixels come, and a decoder their bit order. */
export default class LvdsCodecModel extends Converter {
  constructor(chip: SimChip) {
    super(chip, 'power');
  }

  protected objectionTo({ format, flags }: VideoSignal): string | undefined {
    const { node, compatible } = this.chip;
    if (compatible === 'lvds-decoder') {
      const mapping = endpointsOf(node)[0]?.node.string('data-mapping');
      const isOtherOrder = (format === 'RGB888_1X7X4_SPWG') !== (mapping === 'vesa-24');
      return mapping && format.includes('_1X7X') && isOtherOrder
        ? `${format} arrives at a decoder for ${mapping}`
        : undefined;
    }
    const wrongEdge = node.u32('pclk-sample') === 1 ? 'pixdata-sample-negedge' : 'pixdata-sample-posedge';
    return node.has('pclk-sample') && flags.includes(wrongEdge)
      ? `the source sends for ${wrongEdge}, against pclk-sample`
      : undefined;
  }
}

/** Also checks the output-enable pin, and the clock for the number of links. */
export class Thc63lvd1024 extends Converter {
  private readonly outputEnable: ChipPin;

  constructor(chip: SimChip) {
    super(chip, 'vcc');
    this.outputEnable = chip.pin('oe', { absent: 1 });
  }

  override onChange(): void {
    const isDown = !this.isPowered || this.powerdown.level === 1;
    if (this.outputEnable.present && this.outputEnable.level === 1 && isDown)
      this.chip.violation('wrong-order', 'the outputs are enabled while the chip is not running');
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    return this.outputEnable.level === 1 ? super.output(input) : undefined;
  }

  protected objectionTo({ mode }: VideoSignal): string | undefined {
    const second = endpointsOf(this.chip.node).find(({ port }) => port === 1)?.remote;
    const [minMHz, maxMHz] = second?.available ? [40, 150] : [8, 135];
    const clockMHz = mode.clockKHz / 1000;
    return clockMHz < minMHz || clockMHz > maxMHz
      ? `${clockMHz} MHz is outside ${minMHz} to ${maxMHz} MHz`
      : undefined;
  }
}
