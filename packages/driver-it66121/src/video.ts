import { aviInfoframe, carryOn, type Clock, type Edid, type Mode, orUndo } from '@firstlight/core';
import * as Chip from './registers.js';

const REFERENCE_RESET_MS = 50;
const MAX_SLOW_KHZ = 80_000;

/** The way from the input pins to the HDMI wires. It follows its input's syncs, so it is told no timing. */
export class VideoPath {
  constructor(
    private readonly registers: Chip.Registers,
    private readonly clock: Clock,
    private readonly board: { readonly isIt6610: boolean; readonly usesBothEdges: boolean },
  ) {}

  async wake(): Promise<void> {
    const { registers } = this;
    if (!this.board.isIt6610) await registers.change(Chip.GATES, { clear: Chip.REFERENCE_CLOCK_OFF });
    await registers.change(Chip.CLOCK_POWER, { clear: Chip.TRANSMIT_CLOCK_DOWN });
    await registers.change(Chip.OUTPUT_STAGE, { clear: Chip.STAGE_DOWN });
    await registers.change(Chip.TRANSMIT_PLL, { clear: Chip.TRANSMIT_PLL_DOWN });
    await registers.change(Chip.INPUT_PLL, { clear: Chip.INPUT_PLL_DOWN });
    await registers.change(Chip.OUTPUT_STAGE, { clear: Chip.STAGE_RESET });
    await registers.change(Chip.TRANSMIT_PLL, { set: Chip.TRANSMIT_PLL_RUNS });
    await registers.change(Chip.INPUT_PLL, { set: Chip.INPUT_PLL_RUNS });
    await registers.change(Chip.RESETS, { set: Chip.REFERENCE_RESET });
    await this.clock.delayMs(REFERENCE_RESET_MS);
  }

  /** It ends with the output stage running, and the picture still muted. */
  setUp(mode: Mode, monitor: Edid | undefined): Promise<void> {
    const { registers } = this;
    const { isIt6610, usesBothEdges } = this.board;
    return orUndo(
      async () => {
        await this.writeInfoframe(mode, monitor);
        await registers.write(Chip.AVI_PACKET, monitor?.hdmi ? Chip.SEND_IN_EACH_FRAME : 0);
        await registers.write(Chip.HDMI_MODE, monitor?.hdmi ? 1 : 0);
        if (!isIt6610) await registers.change(Chip.GATES, { set: Chip.TRANSMIT_CLOCK_OFF });
        await registers.write(Chip.INPUT_FORMAT, usesBothEdges ? Chip.BOTH_CLOCK_EDGES : 0);
        await registers.write(Chip.COLOUR_CONVERSION, 0);
        await registers.write(Chip.OUTPUT_STAGE, Chip.STAGE_RESET);
        await this.tunePlls(mode.clockKHz > MAX_SLOW_KHZ);
        await registers.change(Chip.RESETS, { clear: Chip.REFERENCE_RESET | Chip.VIDEO_RESET });
        if (isIt6610) await registers.change(Chip.TRANSMIT_PLL, { set: Chip.IT6610_TRANSMIT_PLL_ON });
        await registers.write(Chip.OUTPUT_STAGE, 0);
        if (!isIt6610) await registers.change(Chip.GATES, { clear: Chip.TRANSMIT_CLOCK_OFF });
      },
      async () => {
        await registers.change(Chip.GATES, { clear: Chip.BANK_1 });
        await this.stopOutput();
      },
    );
  }

  setMuted(isMuted: boolean): Promise<void> {
    return carryOn(
      () => this.registers.change(Chip.MUTE, isMuted ? { set: Chip.MUTED } : { clear: Chip.MUTED }),
      () => this.registers.write(Chip.CONTROL_PACKET, Chip.SEND_IN_EACH_FRAME),
    );
  }

  /** A muted chip still drives the cable, and keeps the monitor awake. */
  stopOutput(): Promise<void> {
    return this.registers.write(Chip.OUTPUT_STAGE, Chip.STAGE_DOWN | Chip.STAGE_RESET);
  }

  private async writeInfoframe(mode: Mode, monitor: Edid | undefined): Promise<void> {
    const [checksum = 0, ...data] = aviInfoframe(mode, monitor);
    await this.registers.change(Chip.GATES, { set: Chip.BANK_1 });
    await this.registers.write(Chip.AVI_INFOFRAME, ...data.toSpliced(5, 0, checksum));
    await this.registers.change(Chip.GATES, { clear: Chip.BANK_1 });
  }

  private async tunePlls(isFast: boolean): Promise<void> {
    const choose = (register: number, fast: number, slow: number): Promise<void> =>
      this.registers.change(register, isFast ? { set: fast, clear: slow } : { set: slow, clear: fast });
    await choose(Chip.TRANSMIT_PLL, Chip.TRANSMIT_PLL_FAST, Chip.TRANSMIT_PLL_SLOW);
    await choose(Chip.INPUT_PLL, Chip.INPUT_PLL_FAST, Chip.INPUT_PLL_SLOW);
    if (this.board.isIt6610) return;
    await choose(Chip.INPUT_PLL, 0, Chip.IT66121_INPUT_PLL_SLOW);
    await choose(Chip.IT66121_PLL_RANGE, 0, Chip.IT66121_RANGE_SLOW);
  }
}
