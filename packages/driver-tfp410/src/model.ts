import { type BusFlag, endpointsOf } from '@firstlight/core';
import type { ChipModel, ChipPin, SimChip, VideoSignal } from '@firstlight/host-sim';

/** A TFP410, whose straps are as the tree describes them. On I2C it is taken to be programmed already. */
export default class Tfp410Model implements ChipModel {
  private readonly powerDown: ChipPin;
  private readonly wrongEdge: BusFlag;
  private readonly wrongFormat: string;

  constructor(private readonly chip: SimChip) {
    const { node } = chip;
    const straps = endpointsOf(node).find(({ port }) => port === 0)?.node;
    const isStrapped =
      !node.has('reg') || !node.parent?.parent || node.parent.compatible.includes('simple-bus');
    const samplesOnFallingEdge = isStrapped && straps?.u32('pclk-sample') !== 1;
    this.powerDown = chip.pin('powerdown', { undriven: 1 });
    this.wrongEdge = samplesOnFallingEdge ? 'pixdata-sample-posedge' : 'pixdata-sample-negedge';
    this.wrongFormat = isStrapped && straps?.u32('bus-width') === 12 ? 'RGB888_1X24' : 'RGB888_2X12_LE';
  }

  output(input: VideoSignal | undefined): VideoSignal | undefined {
    if (!input || this.powerDown.level === 1) return undefined;
    const fault = this.faultOf(input);
    if (fault === undefined) return { mode: input.mode, format: 'FIXED', flags: [] };
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  private faultOf({ mode, format, flags }: VideoSignal): string | undefined {
    if (mode.clockKHz < 25_000 || mode.clockKHz > 165_000)
      return `the pixel clock is ${mode.clockKHz} kHz, outside 25 to 165 MHz`;
    if (flags.includes(this.wrongEdge)) return 'the pixel data changes on the edge on which the chip samples';
    return format === this.wrongFormat ? `${format} arrives on a bus of the other width` : undefined;
  }
}
