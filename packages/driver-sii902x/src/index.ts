import {
  type Ability,
  aviInfoframe,
  badProperty,
  type BusFormat,
  carryOn,
  type CheckResult,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type DtNode,
  type ElementState,
  endpointsOf,
  FirstlightError,
  type Gpio,
  hex,
  type I2cDevice,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  refreshHz,
  RegisterMap,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { readEdidThroughChip } from './ddc.js';
import { Hotplug } from './hotplug.js';
import {
  AVI_INFOFRAME,
  CHIP_ID,
  FULLY_ON,
  INPUT_BUS,
  INPUT_RGB_AUTO_RANGE,
  OUTPUT_HDMI,
  OUTPUT_OFF,
  POWER,
  POWER_STATE,
  REGISTER_SET,
  SII9022_ID,
  SYSTEM_CONTROL,
  VIDEO_MODE,
} from './registers.js';

const MIN_CLOCK_KHZ = 25_000;
const MAX_CLOCK_KHZ = 165_000;
const RESET_PULSE_US = 150;

const FORMAT_BY_BUS_WIDTH = new Map([
  [16, 'RGB565_1X16'],
  [18, 'RGB666_1X18'],
  [24, 'RGB888_1X24'],
]);

function inputFormatOf(node: DtNode): BusFormat {
  const input = endpointsOf(node).find((endpoint) => endpoint.port === 0)?.node;
  if (!input?.has('bus-width')) return 'RGB888_1X24';
  const width = input.u32('bus-width');
  const format = FORMAT_BY_BUS_WIDTH.get(width ?? 0);
  if (format === undefined) throw badProperty(input, 'bus-width', '16, 18 or 24', width ?? 'empty');
  return format;
}

/** Silicon Image SiI9022: parallel RGB to HDMI or DVI. It has power from probe to removal, to sense the cable. */
@injectable()
export default class Sii902x implements Driver {
  private readonly registers: RegisterMap;
  private readonly hotplug: Hotplug;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.interrupt) interrupt: Gpio,
    @inject(Need.supply('iovcc')) private readonly iovcc: Supply,
    @inject(Need.supply('cvcc12')) private readonly cvcc12: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    // Only to refuse a wrong width before any pin moves: an overlay may still change the port.
    inputFormatOf(node);
    this.registers = new RegisterMap(i2c);
    this.hotplug = new Hotplug(this.registers, interrupt, tasks);
  }

  get abilities(): Ability[] {
    return this.hotplug.hasInterrupt ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    await this.reset.output(0);
    await orUndo(
      async () => {
        await this.iovcc.enable();
        await this.cvcc12.enable();
        await this.pulseReset();
        await this.registers.write(REGISTER_SET, 0);
        await this.checkIdentity();
        await this.hotplug.start();
      },
      () => this.powerOff(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.disable(),
      () => this.hotplug.stop(),
      () => this.powerOff(),
    );
  }

  detect(): Promise<ConnectorStatus> {
    return this.hotplug.detect();
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    return this.hotplug.listen(announce);
  }

  hpdDisable(): void {
    this.hotplug.stopListening();
  }

  readEdid(): Promise<Uint8Array | undefined> {
    return readEdidThroughChip(this.i2c, this.clock);
  }

  modeValid({ clockKHz }: Mode): ModeRefusal | undefined {
    if (clockKHz < MIN_CLOCK_KHZ) return { code: 'clock-too-low', limit: `at least ${MIN_CLOCK_KHZ} kHz` };
    if (clockKHz > MAX_CLOCK_KHZ) return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
    return undefined;
  }

  inputFormats(): BusFormat[] {
    return [inputFormatOf(this.node)];
  }

  check({ mode }: ElementState): CheckResult {
    return {
      refusal: this.modeValid(mode),
      inputFlags: ['de-high', 'pixdata-sample-negedge', 'sync-sample-negedge'],
    };
  }

  async modeSet({ mode, monitor }: ElementState): Promise<void> {
    await this.registers.update(SYSTEM_CONTROL, OUTPUT_HDMI, monitor?.hdmi ? OUTPUT_HDMI : 0);
    const words = [Math.floor(mode.clockKHz / 10), Math.round(refreshHz(mode)), mode.hactive, mode.vactive];
    const lowByteFirst = words.flatMap((word) => [word & 0xff, word >> 8]);
    await this.registers.write(VIDEO_MODE, ...lowByteFirst, INPUT_BUS, INPUT_RGB_AUTO_RANGE);
    await this.registers.write(AVI_INFOFRAME, ...aviInfoframe(mode, monitor));
  }

  async enable(): Promise<void> {
    await this.registers.update(POWER, POWER_STATE, FULLY_ON);
    await this.registers.update(SYSTEM_CONTROL, OUTPUT_OFF, 0);
  }

  disable(): Promise<void> {
    return this.registers.update(SYSTEM_CONTROL, OUTPUT_OFF, OUTPUT_OFF);
  }

  private async pulseReset(): Promise<void> {
    if (!this.reset.present) return;
    await this.reset.set(1);
    await this.clock.delayUs(RESET_PULSE_US);
    await this.reset.set(0);
  }

  /** The three bytes after the first are revisions and the power state, which vary. */
  private async checkIdentity(): Promise<void> {
    const [id = 0] = await this.registers.readBytes(CHIP_ID, 4);
    if (id === SII9022_ID) return;
    throw new FirstlightError(
      'wrong-chip',
      `the chip at ${hex(this.i2c.address)} has the ID ${hex(id)}, so it is no SiI9022`,
      {
        expected: hex(SII9022_ID),
        seen: hex(id),
        remedy: "Check the node's reg and compatible against the board.",
      },
    );
  }

  private powerOff(): Promise<void> {
    return carryOn(
      () => this.reset.set(1),
      () => this.iovcc.release(),
      () => this.cvcc12.release(),
    );
  }
}
