import {
  badProperty,
  carryOn,
  type Clock,
  type ConnectorStatus,
  CountedPower,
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
  type Tasks,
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
  private readonly power: CountedPower;
  private state: 'detached' | 'awake' | 'asleep' = 'detached';

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
    @inject(Need.supply('vdd')) vdd: Supply,
    @inject(Need.supply('vccmipirx')) receiver: Supply,
    @inject(Need.supply('vccsysclk')) systemClock: Supply,
    @inject(Need.supply('vcclvdstx')) lvds: Supply,
    @inject(Need.supply('vcchdmitx')) hdmi: Supply,
    @inject(Need.supply('vcclvdspll')) lvdsPll: Supply,
    @inject(Need.supply('vcchdmipll')) hdmiPll: Supply,
  ) {
    this.lanes = lanesOf(node);
    this.power = new CountedPower(tasks, {
      on: () => this.powerOn(),
      off: () => this.powerOff(),
      lingerMs: 1000,
    });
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
    await this.power.hold();
    this.state = 'awake';
  }

  async detach(): Promise<void> {
    await this.suspend().finally(() => (this.state = 'detached'));
  }

  async suspend(): Promise<void> {
    if (this.state !== 'awake') return;
    this.state = 'asleep';
    await this.power.release({ linger: false });
  }

  async resume(): Promise<void> {
    if (this.state === 'asleep') await this.attach();
  }

  /** The picture and `detect` hold the power too, since a resume may have failed. */
  preEnable(): Promise<void> {
    return this.power.hold();
  }

  postDisable(): Promise<void> {
    return this.power.release({ linger: false });
  }

  async detect(): Promise<ConnectorStatus> {
    const cable = await this.power.during(() => this.main.read(R.CABLE));
    return cable & R.CABLE_PRESENT ? 'connected' : 'disconnected';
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

  private powerOn(): Promise<void> {
    return orUndo(
      async () => {
        for (const supply of this.supplies) await supply.enable();
        await this.reset.set(0);
        await this.clock.delayMs(20);
        await this.send(this.i2c.address, R.MAIN_POWER_ON);
        await this.send(R.DSI_ADDRESS, R.dsiPowerOn(this.lanes));
      },
      () => this.powerOff(),
    );
  }

  private powerOff(): Promise<void> {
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
