import {
  badProperty,
  carryOn,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type Dsi,
  type DtNode,
  type ElementState,
  endpointsOf,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  missingProperty,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  RegisterMap,
  type Supply,
} from '@firstlight/core';
import * as R from './registers.js';

const MAX_CLOCK_KHZ = 150_000;
const MAX_LANE_KBPS = 1_500_000;
const BITS_PER_PIXEL = 24;

function lanesOf(node: DtNode): number {
  const input = endpointsOf(node).find(({ port }) => port === 0)?.node;
  if (!input) throw missingProperty(node, 'port@0');
  const lanes = input.u32s('data-lanes')?.length;
  if (lanes === undefined) throw missingProperty(input, 'data-lanes');
  if (lanes < 1 || lanes > 4)
    throw badProperty(input, 'data-lanes', 'a list of 1 to 4', `a list of ${lanes} lanes`);
  return lanes;
}

/** Lontium LT8912B: MIPI DSI to HDMI or DVI. It has power while it is attached. The EDID is its connector's to read. */
@injectable()
export default class Lt8912b implements Driver {
  private readonly main: RegisterMap;
  private readonly lanes: number;
  /** In the order in which they go on. */
  private readonly supplies: readonly Supply[];
  private isAttached = false;
  private isPowered = false;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.supply('vdd')) vdd: Supply,
    @inject(Need.supply('vccmipirx')) receiver: Supply,
    @inject(Need.supply('vccsysclk')) systemClock: Supply,
    @inject(Need.supply('vcclvdstx')) lvds: Supply,
    @inject(Need.supply('vcchdmitx')) hdmi: Supply,
    @inject(Need.supply('vcclvdspll')) lvdsPll: Supply,
    @inject(Need.supply('vcchdmipll')) hdmiPll: Supply,
  ) {
    this.lanes = lanesOf(node);
    this.main = new RegisterMap(i2c);
    this.supplies = [vdd, receiver, systemClock, lvds, hdmi, lvdsPll, hdmiPll];
  }

  async probe(): Promise<void> {
    await this.reset.output(1);
    await this.dsi.attach({
      lanes: this.lanes,
      format: 'RGB888',
      flags: ['video', 'no-eot', 'low-power-commands'],
    });
  }

  async attach(): Promise<void> {
    await this.powerOn();
    this.isAttached = true;
  }

  detach(): Promise<void> {
    this.isAttached = false;
    return this.powerOff();
  }

  async suspend(): Promise<void> {
    if (this.isAttached) await this.powerOff();
  }

  async resume(): Promise<void> {
    if (this.isAttached) await this.powerOn();
  }

  /** A resume may have failed. */
  preEnable(): Promise<void> {
    return this.powerOn();
  }

  async detect(): Promise<ConnectorStatus> {
    await this.powerOn();
    return (await this.main.read(R.CABLE)) & R.CABLE_PRESENT ? 'connected' : 'disconnected';
  }

  modeValid({ clockKHz, hactive, vactive, hsyncLen, vsyncLen }: Mode): ModeRefusal | undefined {
    const maxKHz = Math.min(MAX_CLOCK_KHZ, (this.lanes * MAX_LANE_KBPS) / BITS_PER_PIXEL);
    if (clockKHz > maxKHz)
      return { code: 'clock-too-high', limit: `at most ${maxKHz} kHz with the ${this.lanes} of data-lanes` };
    if (hactive > 1920 || vactive > 1080) return { code: 'mode-too-large', limit: 'at most 1920x1080' };
    if (Math.max(hsyncLen, vsyncLen) > 0xff)
      return { code: 'timing-too-large', limit: 'syncs of at most 255' };
    return undefined;
  }

  /** The picture ends with the DSI stream, so there is nothing to disable. */
  async enable({ mode, monitor }: ElementState): Promise<void> {
    await this.send(R.DSI_ADDRESS, R.dsiTimings(mode));
    await this.main.update(R.POLARITIES, R.VSYNC_HIGH, mode.vsync === 'high' ? R.VSYNC_HIGH : 0);
    await this.main.update(R.POLARITIES, R.HSYNC_HIGH, mode.hsync === 'high' ? R.HSYNC_HIGH : 0);
    await this.main.update(R.SIGNALLING, R.HDMI, monitor?.hdmi ? R.HDMI : 0);
    await this.send(R.DSI_ADDRESS, R.DSI_SYNTHESISER);
    await this.main.write(R.RESETS, R.RECEIVER_IN_RESET);
    await this.clock.delayMs(10);
    await this.main.write(R.RESETS, R.ALL_RUNNING);
    await this.send(this.i2c.address, R.MAIN_LVDS_ON);
  }

  private async powerOn(): Promise<void> {
    if (this.isPowered) return;
    await orUndo(
      async () => {
        for (const supply of this.supplies) await supply.enable();
        await this.reset.set(0);
        await this.clock.delayMs(20);
        await this.send(this.i2c.address, R.MAIN_POWER_ON);
        await this.send(R.DSI_ADDRESS, R.dsiPowerOn(this.lanes));
      },
      () => this.powerOff(),
    );
    this.isPowered = true;
  }

  private powerOff(): Promise<void> {
    this.isPowered = false;
    return carryOn(
      () => this.reset.set(1),
      () => this.clock.delayMs(20),
      ...this.supplies.toReversed().map((supply) => () => supply.release()),
    );
  }

  private async send(address: number, writes: R.Writes): Promise<void> {
    for (const write of writes) await this.i2c.bus.transfer([{ address, write }]);
  }
}
