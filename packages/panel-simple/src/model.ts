import type { DtNode } from '@firstlight/core';
import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectVideo,
  type SimChip,
  type VideoSignal,
} from '@firstlight/host-sim';

const EDID_ADDRESS = 0x50;
/** How far a bridge may move the clock to suit its PLL. */
const CLOCK_TOLERANCE = 0.05;

/** The LVDS formats that a receiver makes sense of. JEIDA's fourth pair carries only the lowest bits. */
const READABLE_FORMATS = new Map([
  ['jeida-18', /^RGB666_1X7X3|JEIDA$/],
  ['jeida-24', /^RGB666_1X7X3|JEIDA$/],
  ['vesa-24', /^RGB888_1X7X4_SPWG$/],
]);

function rangeOf(timing: DtNode, property: string): { min: number; typical: number; max: number } {
  const [min = 0, typical = min, max = min] = timing.u32s(property) ?? [];
  return { min: Math.min(min, typical), typical, max: Math.max(max, typical) };
}

/**
 * Checks the order of supply, enable and video, and the video against a node that describes itself. It knows no
 * panel by name. Option `edid`: the bytes, 256 at most, that it serves on `ddc-i2c-bus`.
 */
export default class PanelModel implements ChipModel {
  private readonly power: ChipRail;
  private readonly enable: ChipPin;

  constructor(private readonly chip: SimChip) {
    this.power = chip.rail('power');
    this.enable = chip.pin('enable', { absent: 1 });
    const { edid } = chip.options;
    if (edid instanceof Uint8Array) this.serveEdid(edid);
  }

  get showsPicture(): boolean {
    const { input } = this.chip;
    return input !== undefined && this.isOn && this.takesTiming(input) && this.takesFormat(input);
  }

  private get hasPower(): boolean {
    return this.power.isOn && this.power.forUs >= 0;
  }

  private get isOn(): boolean {
    return this.hasPower && this.enable.level === 1;
  }

  onChange(): void {
    const { chip, enable } = this;
    if (enable.present && enable.level === 1 && !this.hasPower)
      chip.violation('wrong-order', 'the enable line is active while the panel has no power');
    if (chip.input && !this.isOn)
      chip.violation(
        'wrong-order',
        `video arrives while the panel ${this.hasPower ? 'is not enabled' : 'has no power'}`,
      );
  }

  private takesTiming({ mode }: VideoSignal): boolean {
    const { chip } = this;
    // A named panel may have refused the node's timing, and one with an EDID has further modes.
    const isDescribed = chip.compatible.startsWith('panel-') && chip.options.edid === undefined;
    const timing = isDescribed ? chip.node.child('panel-timing') : undefined;
    if (!timing) return true;
    const size = { hactive: rangeOf(timing, 'hactive').typical, vactive: rangeOf(timing, 'vactive').typical };
    if (!expectVideo(chip, size)) return false;
    const { min, typical, max } = rangeOf(timing, 'clock-frequency');
    const clockHz = mode.clockKHz * 1000;
    if (clockHz >= min * (1 - CLOCK_TOLERANCE) && clockHz <= max * (1 + CLOCK_TOLERANCE)) return true;
    chip.violation('wrong-video', `a clock of ${clockHz} Hz arrives at a panel for ${typical} Hz`);
    return false;
  }

  private takesFormat({ format }: VideoSignal): boolean {
    const mapping = this.chip.node.string('data-mapping') ?? '';
    const isLvds = format.includes('_1X7X');
    if (!isLvds || READABLE_FORMATS.get(mapping)?.test(format) !== false) return true;
    this.chip.violation('wrong-video', `${format} arrives at a panel for ${mapping}`);
    return false;
  }

  private serveEdid(edid: Uint8Array): void {
    let offset = 0;
    this.chip.joinI2c(
      {
        acknowledges: (address) => address === EDID_ADDRESS && this.hasPower,
        write: (_, [first = offset]) => (offset = first),
        read: (_, length) => edid.subarray(offset, offset + length),
      },
      'ddc-i2c-bus',
    );
  }
}

/** The same model, under the name of the `panel-lvds` driver. */
export const LvdsPanel = PanelModel;
