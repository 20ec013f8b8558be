import {
  type Ability,
  carryOn,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type ElementState,
  type Gpio,
  type I2cDevice,
  InterruptLine,
  type Mode,
  type ModeRefusal,
  orUndo,
  RegisterMap,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { EdidReader } from './edid.js';
import type { Input } from './input.js';
import { type MapAddresses, registersAt } from './maps.js';
import * as Main from './registers.js';
import { type Write, writeAll } from './registers.js';

const POWER_DOWN_PULSE_MS = 5;
/** RGB and underscan, for every mode and monitor. */
const AVI_BYTES = [0x02, 0x0d, 0x6d, 0x02, ...new Array<number>(12).fill(0)];

export interface Wiring {
  readonly i2c: I2cDevice;
  readonly maps: MapAddresses;
  /** In the order in which they come on. */
  readonly supplies: readonly Supply[];
  readonly powerDown: Gpio;
  readonly interrupt: Gpio;
  readonly clock: Clock;
  readonly tasks: Tasks;
}

/**
 * The HDMI side, which all parts share. The supplies are on from probe to removal, to sense the cable. Powering down
 * resets most registers, so each enable writes the whole set-up; the override keeps a pulled cable from doing the same.
 */
export class Transmitter implements Driver {
  private readonly main: RegisterMap;
  private readonly edid: EdidReader;
  private readonly interrupt: InterruptLine;
  private announce: ((status: ConnectorStatus) => void) | undefined;
  /** Set while the output is on. */
  private shown: ElementState | undefined;

  constructor(
    private readonly wiring: Wiring,
    private readonly input: Input,
  ) {
    const { i2c, maps, clock } = wiring;
    this.main = new RegisterMap(i2c);
    this.edid = new EdidReader(this.main, registersAt(i2c.bus, maps.edid), clock);
    this.interrupt = new InterruptLine(wiring.interrupt, wiring.tasks, () => this.takeEvents());
  }

  get abilities(): Ability[] {
    return this.interrupt.isUsable ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  probe(): Promise<void> {
    const { main, input } = this;
    return orUndo(
      async () => {
        await this.switchOn();
        // Any revision will do: this only shows that the chip answers.
        await main.read(Main.REVISION);
        await writeAll(main, [...input.fixedWrites, [Main.PACKETS_SENT, 0], ...this.addressWrites()]);
        await input.receiver?.probe();
        await writeAll(main, [
          [Main.CEC_POWER, Main.CEC_POWERED_DOWN],
          [Main.HOTPLUG_OVERRIDE, input.hotplugOverride],
          [Main.POWER, Main.POWERED_DOWN],
        ]);
        await this.interrupt.claim();
        await input.receiver?.attach();
      },
      () => this.switchOff(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.main.write(Main.EVENT_ENABLE, 0),
      () => this.switchOff(),
    );
  }

  async attach(): Promise<void> {
    if (this.interrupt.isUsable) await this.main.write(Main.EVENT_ENABLE, Main.HOTPLUG_CHANGED);
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): void {
    this.announce = announce;
  }

  hpdDisable(): void {
    this.announce = undefined;
  }

  async detect(): Promise<ConnectorStatus> {
    const status = await this.sense();
    if (!((await this.main.read(Main.EVENTS)) & Main.HOTPLUG_CHANGED)) return status;
    await this.main.write(Main.EVENTS, Main.HOTPLUG_CHANGED);
    // The cable may have moved after the first look, and its event is now gone.
    return this.followCable();
  }

  async readEdid(): Promise<Uint8Array | undefined> {
    if (this.shown) return this.edid.read();
    const edid = await orUndo(
      async () => {
        await this.powerUp();
        this.edid.notePowerUp();
        await writeAll(this.main, this.addressWrites());
        return this.edid.read();
      },
      () => this.powerDown(),
    );
    await this.powerDown();
    return edid;
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    return this.input.modeValid(mode);
  }

  async enable(state: ElementState): Promise<void> {
    await orUndo(
      () => this.setUp(state),
      () => this.disable(),
    );
    this.edid.notePowerUp();
    this.shown = state;
  }

  disable(): Promise<void> {
    this.shown = undefined;
    return carryOn(
      () => this.powerDown(),
      () => this.input.receiver?.stop(),
    );
  }

  private async setUp({ mode, monitor }: ElementState): Promise<void> {
    const { input } = this;
    await this.powerUp();
    await writeAll(this.main, [
      ...input.fixedWrites,
      ...this.addressWrites(),
      [Main.CEC_POWER, Main.CEC_POWERED_DOWN],
      ...input.setupWrites(mode),
      [Main.OUTPUT_MODE, monitor?.hdmi ? Main.OUTPUT_HDMI : Main.OUTPUT_DVI],
      [Main.AVI_INFOFRAME, ...AVI_BYTES],
      [Main.PACKETS_SENT, Main.SEND_AVI_INFOFRAME],
    ]);
    await input.receiver?.start(mode);
  }

  private addressWrites(): Write[] {
    const { edid, packet, cec } = this.wiring.maps;
    return [
      [Main.EDID_MAP_ADDRESS, edid << 1],
      [Main.PACKET_MAP_ADDRESS, packet << 1],
      [Main.CEC_MAP_ADDRESS, cec << 1],
    ];
  }

  /** The override comes first: without it, a chip with no monitor stays down. */
  private async powerUp(): Promise<void> {
    const { main } = this;
    await main.write(Main.HOTPLUG_OVERRIDE, this.input.hotplugOverride);
    await main.write(Main.POWER, Main.POWERED_UP);
    if (!this.interrupt.isUsable) return;
    await main.write(Main.EVENT_ENABLE, Main.HOTPLUG_CHANGED | Main.EDID_READY);
    await main.write(Main.ERROR_ENABLE, Main.DDC_ERROR);
  }

  private powerDown(): Promise<void> {
    return carryOn(
      () => this.main.write(Main.POWER, Main.POWERED_DOWN),
      () => this.interrupt.isUsable && this.main.write(Main.ERROR_ENABLE, 0),
    );
  }

  private async sense(): Promise<ConnectorStatus> {
    return (await this.main.read(Main.SENSE)) & Main.HOTPLUG_PIN_HIGH ? 'connected' : 'disconnected';
  }

  private async takeEvents(): Promise<void> {
    const { main } = this;
    const events = await main.read(Main.EVENTS);
    const errors = await main.read(Main.ERRORS);
    // The hot-plug event is cleared last, so that a failure before that does not lose it.
    await main.write(Main.ERRORS, errors);
    await main.write(Main.EVENTS, events);
    if (!(events & Main.HOTPLUG_CHANGED)) return;
    const status = await orUndo(
      () => this.followCable(),
      () => this.announce?.('unknown'),
    );
    this.announce?.(status);
  }

  /** The cable has moved, and may lead to another monitor. It announces nothing, since core answers that with `detect`. */
  private async followCable(): Promise<ConnectorStatus> {
    this.edid.forget();
    const status = await this.sense();
    if (status === 'connected' && this.shown) await this.setUp(this.shown);
    return status;
  }

  private async switchOn(): Promise<void> {
    const { supplies, powerDown, clock } = this.wiring;
    for (const supply of supplies) await supply.enable();
    if (!powerDown.present) return;
    await powerDown.output(1);
    await clock.delayMs(POWER_DOWN_PULSE_MS);
    await powerDown.set(0);
  }

  private switchOff(): Promise<void> {
    const { supplies, powerDown } = this.wiring;
    return carryOn(
      () => powerDown.output(1),
      ...supplies.toReversed().map((supply) => () => supply.release()),
    );
  }
}
