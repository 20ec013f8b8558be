import {
  type Ability,
  badProperty,
  carryOn,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type DtNode,
  type ElementState,
  FirstlightError,
  type Gpio,
  hex,
  htotal,
  type I2cDevice,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type RegisterMap,
  type Tasks,
  vtotal,
} from '@firstlight/core';
import { Monitor } from './monitor.js';
import {
  AUDIO_AND_DDC_RESET,
  BLOCK_READY,
  CEC_CLOCK,
  CEC_HOTPLUG_ENABLE,
  CEC_MODULES,
  cecRegisters,
  DDC_CLOCK,
  DDC_DISABLE,
  DDC_MASTER,
  EDID_FLAGS,
  INPUT_MULTIPLEXER,
  MAIN_CONTROL,
  MAIN_RESET,
  MainRegisters,
  PORT_ENABLES,
  PORT_ROUTING,
  SOFT_RESET,
  TDA19988,
  TDA19989,
  TDA19989_N2,
  TDA9989_N2,
  TRANSMITTER_AND_SENSING,
  VERSION_HIGH,
  VERSION_LOW,
} from './registers.js';
import { PLL_DEFAULTS, setupSteps } from './setup.js';

const RESET_MS = 50;
const VERSIONS = [TDA9989_N2, TDA19989, TDA19989_N2, TDA19988];
/** These bits of the version tell of HDCP and a scaler. */
const FEATURE_BITS = 0x30;
const DEFAULT_VIDEO_PORTS = 0x230145;
const MAX_HTOTAL = 8191;
const MAX_VTOTAL = 2047;

function portRoutingOf(node: DtNode): number[] {
  const ports = node.has('video-ports') ? node.u32('video-ports') : DEFAULT_VIDEO_PORTS;
  if (ports === undefined || ports > 0xffffff)
    throw badProperty(node, 'video-ports', 'a number of 24 bits', ports === undefined ? 'empty' : hex(ports));
  return [ports >> 16, (ports >> 8) & 0xff, ports & 0xff];
}

/** NXP TDA9989, TDA19989 and TDA19988: parallel RGB to HDMI or DVI. It has no supply and no reset line to switch. */
@injectable()
export default class Tda998x implements Driver {
  readonly allowsInterlace = true;
  private readonly main: MainRegisters;
  private readonly cec: RegisterMap;
  private readonly monitor: Monitor;
  private readonly portRouting: readonly number[];
  private version = 0;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.interrupt) interrupt: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    this.portRouting = portRoutingOf(node);
    this.main = new MainRegisters(i2c);
    this.cec = cecRegisters(i2c);
    this.monitor = new Monitor(this.main, this.cec, clock, interrupt, tasks);
  }

  get abilities(): Ability[] {
    return this.monitor.interrupt.isUsable ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    const { main, cec } = this;
    await cec.write(CEC_MODULES, TRANSMITTER_AND_SENSING);
    await orUndo(
      async () => {
        await this.reset();
        this.version = await this.readVersion();
        await main.run([DDC_DISABLE, 0], [DDC_CLOCK, 0x27]);
        if (this.version === TDA19989) await main.run({ register: DDC_MASTER, set: 0x01 });
        await cec.write(CEC_CLOCK, 0x82);
        await this.monitor.start();
      },
      () =>
        carryOn(
          () => cec.write(CEC_HOTPLUG_ENABLE, 0),
          () => cec.write(CEC_MODULES, 0),
        ),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.cec.write(CEC_HOTPLUG_ENABLE, 0),
      () => this.main.run({ register: EDID_FLAGS, clear: BLOCK_READY }),
      () => this.cec.write(CEC_MODULES, 0),
    );
  }

  detect(): Promise<ConnectorStatus> {
    return this.monitor.detect();
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): void {
    this.monitor.announce = announce;
  }

  hpdDisable(): void {
    this.monitor.announce = undefined;
  }

  readEdid(): Promise<Uint8Array | undefined> {
    return this.monitor.readEdid(this.version === TDA19988);
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    const maxClockKHz = this.version === TDA19988 ? 165_000 : 150_000;
    if (mode.clockKHz > maxClockKHz) return { code: 'clock-too-high', limit: `at most ${maxClockKHz} kHz` };
    if (htotal(mode) > MAX_HTOTAL || vtotal(mode) > MAX_VTOTAL)
      return {
        code: 'timing-too-large',
        limit: `at most ${MAX_HTOTAL} pixels and ${MAX_VTOTAL} lines, with their blanking`,
      };
    if (mode.doubleClock) return { code: 'no-double-clock', limit: 'no modes that send each pixel twice' };
    return undefined;
  }

  modeSet({ mode, monitor }: ElementState): Promise<void> {
    return this.main.run(...setupSteps(mode, monitor, this.version));
  }

  enable(): Promise<void> {
    return orUndo(
      async () => {
        for (const register of PORT_ENABLES) await this.main.write(register, 0xff);
        for (const [index, byte] of this.portRouting.entries())
          await this.main.write(PORT_ROUTING + index, byte);
      },
      () => this.disable(),
    );
  }

  /** The chip has no switch for its output: it is dark once its inputs are closed. */
  disable(): Promise<void> {
    return carryOn(...PORT_ENABLES.map((register) => () => this.main.write(register, 0)));
  }

  private async reset(): Promise<void> {
    const { main, clock } = this;
    await main.write(SOFT_RESET, AUDIO_AND_DDC_RESET);
    await clock.delayMs(RESET_MS);
    await main.write(SOFT_RESET, 0);
    await clock.delayMs(RESET_MS);
    await main.run(
      { register: MAIN_CONTROL, set: MAIN_RESET },
      { register: MAIN_CONTROL, clear: MAIN_RESET },
      ...PLL_DEFAULTS,
      [INPUT_MULTIPLEXER, 0x24],
    );
  }

  private async readVersion(): Promise<number> {
    const low = await this.main.read(VERSION_LOW);
    const version = (((await this.main.read(VERSION_HIGH)) << 8) | low) & ~FEATURE_BITS;
    if (VERSIONS.includes(version)) return version;
    throw new FirstlightError(
      'wrong-chip',
      `the chip at ${hex(this.i2c.address)} has the version ${hex(version)}, so it is no TDA998x`,
      {
        expected: VERSIONS.map((each) => hex(each)).join(', '),
        seen: hex(version),
        remedy: "Check the node's reg and compatible against the board.",
      },
    );
  }
}
