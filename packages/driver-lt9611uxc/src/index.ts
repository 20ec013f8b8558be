import {
  type Ability,
  carryOn,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type Dsi,
  type DtNode,
  type ElementState,
  endpointsOf,
  FirstlightError,
  type Gpio,
  hex,
  htotal,
  type I2cDevice,
  inject,
  injectable,
  InterruptLine,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  refreshHz,
  type RegisterMap,
  type Supply,
  type Tasks,
  vtotal,
} from '@firstlight/core';
import { inHold } from './hold.js';

const REVISION = 0x8100;
const FIRMWARE_VERSION = 0xb021;
const EVENTS = 0xb022;
const STATE = 0xb023;
/** Bits of both. */
const EDID_READY = 0x01;
const CABLE = 0x02;
const EDID_SELECT = 0xb00b;
const EDID_OFFSET = 0xb00a;
const EDID_DATA = 0xb0b0;
const TIMINGS = 0xd00d;

const FIRST_VERSION_THAT_SENSES = 0x40;
const EDID_TIMEOUT_US = 500_000;
const BLOCK_BYTES = 128;

/** What the firmware has settings for, by refresh rate. */
const SIZES_BY_HZ = new Map([
  [60, '1920x1080 1366x768 1360x768 1280x1024 1280x800 1280x720 1152x864 1024x768 800x600 720x480 640x480'],
  [50, '1280x720 720x576'],
  [30, '1920x1080 1280x720'],
  [25, '1920x1080'],
]);

function checkInputs(node: DtNode): void {
  if (!endpointsOf(node).some(({ port, remote }) => port === 1 && remote?.available)) return;
  throw new FirstlightError(
    'dual-dsi',
    'DSI input B is linked, and firstlight drives only one link, into input A',
    {
      node,
      remedy:
        'Have one DSI host send the whole picture to port@0, and take the link to port@1 out of the tree.',
    },
  );
}

function statusIn(state: number): ConnectorStatus {
  return state & CABLE ? 'connected' : 'disconnected';
}

/** Lontium LT9611UXC: MIPI DSI to HDMI or DVI. Its firmware does all but power it and state the timings. */
@injectable()
export default class Lt9611uxc implements Driver {
  private revision = '';
  private version = 0;
  private announce: ((status: ConnectorStatus) => void) | undefined;
  private readonly interrupt: InterruptLine;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.gpio('reset')) private readonly running: Gpio,
    @inject(Need.optionalGpio('enable')) private readonly socketPower: Gpio,
    @inject(Need.interrupt) line: Gpio,
    @inject(Need.supply('vdd')) private readonly vdd: Supply,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    checkInputs(node);
    this.interrupt = new InterruptLine(line, tasks, () => this.takeEvents());
  }

  get abilities(): Ability[] {
    return this.interrupt.isUsable ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    await orUndo(
      async () => {
        await this.powerOn();
        await this.identify();
        if (this.version >= FIRST_VERSION_THAT_SENSES) await this.interrupt.claim();
        await this.dsi.attach({ lanes: 4, format: 'RGB888', flags: ['video', 'sync-pulse', 'hsync-end'] });
      },
      () => this.remove(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.running.output(0),
      // A probe that follows at once must not cut the reset short.
      () => this.clock.delayMs(20),
      () => this.vcc.release(),
      () => this.vdd.release(),
      () => this.socketPower.output(0),
    );
  }

  status(): Record<string, string> {
    return { revision: this.revision, firmware: hex(this.version) };
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): void {
    this.announce = announce;
  }

  hpdDisable(): void {
    this.announce = undefined;
  }

  async detect(): Promise<ConnectorStatus> {
    return this.version < FIRST_VERSION_THAT_SENSES ? 'connected' : statusIn(await this.readState());
  }

  /** The chip keeps the first two blocks. */
  async readEdid(): Promise<Uint8Array | undefined> {
    const deadlineUs = this.clock.nowUs() + EDID_TIMEOUT_US;
    while (!((await this.readState()) & EDID_READY)) if (this.clock.nowUs() > deadlineUs) return undefined;
    const base = await this.readBlock(0);
    const hasExtension = base[126] !== 0;
    return hasExtension ? Uint8Array.of(...base, ...(await this.readBlock(1))) : base;
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    const sizes = SIZES_BY_HZ.get(Math.round(refreshHz(mode)))?.split(' ');
    if (!sizes?.includes(`${mode.hactive}x${mode.vactive}`))
      return {
        code: 'mode-not-listed',
        limit: 'only the modes that its firmware knows, such as 1920x1080@60 and 1280x720@60',
      };
    if (mode.vsyncLen > 0xff || Math.max(mode.hsyncLen, mode.vfrontPorch, mode.hfrontPorch) > 0xfff)
      return {
        code: 'timing-too-large',
        limit: 'a vertical sync of at most 255, and front porches and a horizontal sync of at most 4095',
      };
    return undefined;
  }

  modeSet({ mode }: ElementState): Promise<void> {
    return this.inHold(async (registers) => {
      let register = TIMINGS;
      for (const value of [vtotal(mode), mode.vactive, htotal(mode), mode.hactive]) {
        await registers.write(register++, value >> 8);
        await registers.write(register++, value & 0xff);
      }
      await registers.write(register++, mode.vsyncLen);
      for (const value of [mode.hsyncLen, mode.vfrontPorch, mode.hfrontPorch]) {
        await registers.update(register++, 0x0f, value >> 8);
        await registers.write(register++, value & 0xff);
      }
    });
  }

  private inHold<T>(work: (registers: RegisterMap) => Promise<T>): Promise<T> {
    return inHold(this.i2c, this.clock, work);
  }

  private async powerOn(): Promise<void> {
    await this.running.output(1);
    await this.socketPower.output(0);
    await this.socketPower.set(1);
    if (this.socketPower.present) await this.clock.delayMs(20);
    await this.vdd.enable();
    await this.clock.delayMs(1);
    await this.vcc.enable();
    for (const [level, ms] of [
      [1, 20],
      [0, 20],
      [1, 300],
    ] as const) {
      await this.running.set(level);
      await this.clock.delayMs(ms);
    }
  }

  private async identify(): Promise<void> {
    this.revision = await this.inHold(async (registers) => {
      const parts = [];
      for (const offset of [0, 1, 2]) parts.push(hex(await registers.read(REVISION + offset)).slice(2));
      return parts.join('.');
    });
    this.version = await this.inHold((registers) => registers.read(FIRMWARE_VERSION));
    if (this.version !== 0) return;
    throw new FirstlightError('no-firmware', 'the chip has no firmware', {
      remedy: "Flash it with the vendor's tool or Linux's driver; this driver never writes the flash.",
    });
  }

  private readState(): Promise<number> {
    return this.inHold((registers) => registers.read(STATE));
  }

  private readBlock(index: number): Promise<Uint8Array> {
    return this.inHold(async (registers) => {
      await registers.write(EDID_SELECT, 0x10);
      await registers.write(EDID_OFFSET, index * BLOCK_BYTES);
      return registers.readBytes(EDID_DATA, BLOCK_BYTES);
    });
  }

  private takeEvents(): Promise<void> {
    return this.inHold(async (registers) => {
      const events = await registers.read(EVENTS);
      const state = await registers.read(STATE);
      if (events & CABLE) this.announce?.(statusIn(state));
      if (events !== 0) await registers.write(EVENTS, 0);
    });
  }
}
