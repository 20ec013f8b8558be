import {
  carryOn,
  type Clock,
  type Driver,
  type Dsi,
  type ElementState,
  type Gpio,
  inject,
  injectable,
  type Mode,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';

const PPI_STARTPPI = 0x0104;
const PPI_LPTXTIMECNT = 0x0114;
const PPI_D0S_ATMR = 0x0144;
const PPI_D1S_ATMR = 0x0148;
const PPI_D0S_CLRSIPOCOUNT = 0x0164;
const PPI_D1S_CLRSIPOCOUNT = 0x0168;
const DSI_STARTDSI = 0x0204;
const DSI_LANEENABLE = 0x0210;
const LCDCTRL = 0x0420;
const HSYNC_AND_BACK_PORCH = 0x0424;
const WIDTH_AND_FRONT_PORCH = 0x0428;
const VSYNC_AND_BACK_PORCH = 0x042c;
const HEIGHT_AND_FRONT_PORCH = 0x0430;
const SPICMR = 0x0450;
const SYSCTRL = 0x0464;

const CLOCK_LANE_AND_LANE_0 = 0x3;
const SETTLING_COUNT = 5;
const LOW_POWER_BIT_TIME = 3;
const RGB888_WITH_OWN_TIMING = 0x0010_0150;
const HSYNC_LOW = 0x2_0000;
const VSYNC_LOW = 0x8_0000;
const SYSTEM_CLOCKS = 0x040f;
const START = 1;

const OUT_OF_RESET_MS = 5;
const CLOCKS_SETTLE_MS = 100;
const START_MS = 100;

function halves(low: number, high: number): number {
  return high * 0x1_0000 + low;
}

/** Toshiba TC358762: one lane of DSI to parallel RGB. It is set up through DSI, and nothing can be read. */
@injectable()
export default class Tc358762 implements Driver {
  readonly preEnablePrevFirst = true;

  constructor(
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.supply('vddc')) private readonly vddc: Supply,
    /** Logical 1 lets the chip run. */
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  async probe(): Promise<void> {
    await this.reset.output(0);
    await this.dsi.attach({
      lanes: 1,
      format: 'RGB888',
      flags: ['video', 'sync-pulse', 'hsync-end', 'low-power-commands'],
    });
  }

  async preEnable(): Promise<void> {
    await this.vddc.enable();
    if (!this.reset.present) return;
    await orUndo(
      () => this.reset.set(1),
      () => this.postDisable(),
    );
    await this.clock.delayMs(OUT_OF_RESET_MS);
  }

  async enable({ mode }: ElementState): Promise<void> {
    await this.write(DSI_LANEENABLE, CLOCK_LANE_AND_LANE_0);
    await this.write(PPI_D0S_CLRSIPOCOUNT, SETTLING_COUNT);
    await this.write(PPI_D1S_CLRSIPOCOUNT, SETTLING_COUNT);
    await this.write(PPI_D0S_ATMR, 0);
    await this.write(PPI_D1S_ATMR, 0);
    await this.write(PPI_LPTXTIMECNT, LOW_POWER_BIT_TIME);
    await this.write(SPICMR, 0);
    const polarities = (mode.hsync === 'low' ? HSYNC_LOW : 0) | (mode.vsync === 'low' ? VSYNC_LOW : 0);
    await this.write(LCDCTRL, RGB888_WITH_OWN_TIMING | polarities);
    await this.write(SYSCTRL, SYSTEM_CLOCKS);
    await this.writeTiming(mode);
    await this.clock.delayMs(CLOCKS_SETTLE_MS);
    await this.write(PPI_STARTPPI, START);
    await this.write(DSI_STARTDSI, START);
    await this.clock.delayMs(START_MS);
  }

  postDisable(): Promise<void> {
    return carryOn(
      () => this.reset.set(0),
      () => this.vddc.release(),
    );
  }

  private async writeTiming(mode: Mode): Promise<void> {
    await this.write(HSYNC_AND_BACK_PORCH, halves(mode.hsyncLen, mode.hbackPorch));
    await this.write(WIDTH_AND_FRONT_PORCH, halves(mode.hactive, mode.hfrontPorch));
    await this.write(VSYNC_AND_BACK_PORCH, halves(mode.vsyncLen, mode.vbackPorch));
    await this.write(HEIGHT_AND_FRONT_PORCH, halves(mode.vactive, mode.vfrontPorch));
  }

  private write(register: number, value: number): Promise<void> {
    const packet = Buffer.alloc(6);
    packet.writeUInt16LE(register, 0);
    packet.writeUInt32LE(value, 2);
    return this.dsi.genericWrite(...packet);
  }
}
