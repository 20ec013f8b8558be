import {
  type Ability,
  aviInfoframe,
  type BusFormat,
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
  type I2cDevice,
  inject,
  injectable,
  type Log,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  RegisterMap,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { Hotplug } from './hotplug.js';
import * as R from './registers.js';

const MAX_CLOCK_KHZ = 297_000;
/** With one input. */
const MAX_WIDTH = 2000;
const MAX_HEIGHT = 2160;
/** The chip has no segment pointer. */
const EDID_BYTES = 256;

function inputOf(node: DtNode): 'A' | 'B' {
  const linked = endpointsOf(node).filter(({ remote }) => remote?.available);
  const [hasA, hasB] = [0, 1].map((port) => linked.some((endpoint) => endpoint.port === port));
  if (!(hasA && hasB)) return hasB ? 'B' : 'A';
  throw new FirstlightError('dual-dsi', 'both DSI inputs are linked, and firstlight drives only one link', {
    node,
    remedy:
      'Have one DSI host send the whole picture: take the other link, and its dual mode, out of the tree.',
  });
}

/** Lontium LT9611: MIPI DSI to HDMI or DVI. It has power from probe to removal, to sense the cable. */
@injectable()
export default class Lt9611 implements Driver {
  private readonly registers: RegisterMap;
  private readonly hotplug: Hotplug;
  private readonly input: 'A' | 'B';
  private isAsleep = false;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.gpio('reset')) private readonly running: Gpio,
    @inject(Need.optionalGpio('enable')) private readonly socketPower: Gpio,
    @inject(Need.interrupt) private readonly interrupt: Gpio,
    @inject(Need.supply('vdd')) private readonly vdd: Supply,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
    @inject(Need.log) private readonly log: Log,
  ) {
    this.input = inputOf(node);
    this.registers = new RegisterMap(i2c, { pageRegister: R.PAGE });
    this.hotplug = new Hotplug(this.registers, interrupt, tasks);
  }

  get abilities(): Ability[] {
    return this.interrupt.canInterrupt ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    await orUndo(
      async () => {
        await this.powerOn();
        await this.registers.write(R.REGISTER_ACCESS, 1);
        this.log.debug(`revision ${hex(await this.registers.read(R.REVISION))}`);
        await this.hotplug.start();
        // It includes the set-up of the hot-plug interrupt.
        await this.send(R.SYSTEM_SET_UP);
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

  detect(): Promise<ConnectorStatus> {
    return this.hotplug.detect();
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    return this.hotplug.listen(announce);
  }

  hpdDisable(): void {
    this.hotplug.stopListening();
  }

  async readEdid(): Promise<Uint8Array | undefined> {
    if (this.isAsleep) await this.send(R.SYSTEM_SET_UP);
    await this.send(R.DDC_SET_UP);
    const idle = (): Promise<void> => this.registers.write(R.DDC_CONTROL, R.DDC_IDLE);
    const bytes = await orUndo(() => this.fetchEdid(), idle);
    await idle();
    return bytes;
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    const {
      clockKHz,
      hactive,
      hfrontPorch,
      hsyncLen,
      hbackPorch,
      vactive,
      vfrontPorch,
      vsyncLen,
      vbackPorch,
    } = mode;
    if (clockKHz > MAX_CLOCK_KHZ) return { code: 'clock-too-high', limit: `at most ${MAX_CLOCK_KHZ} kHz` };
    if (hactive > MAX_WIDTH || vactive > MAX_HEIGHT)
      return { code: 'mode-too-large', limit: `at most ${MAX_WIDTH}x${MAX_HEIGHT} on one DSI link` };
    if (Math.max(hsyncLen, vfrontPorch, vsyncLen + vbackPorch) > 0xff)
      return {
        code: 'timing-too-large',
        limit:
          'at most 255 for the horizontal sync, the vertical front porch, and the vertical sync with its back porch',
      };
    if (Math.max(hfrontPorch, hsyncLen + hbackPorch) > 0xfff)
      return {
        code: 'timing-too-large',
        limit: 'at most 4095 for the horizontal front porch, and for the sync with its back porch',
      };
    return undefined;
  }

  inputFormats(): BusFormat[] {
    return ['RGB888_1X24'];
  }

  preEnable(): Promise<void> {
    return orUndo(
      () => this.send(R.WAKE),
      () => this.postDisable(),
    );
  }

  async enable({ mode, monitor }: ElementState): Promise<void> {
    await this.send(
      R.input(this.input),
      R.pll(mode),
      R.timings(mode),
      R.clockRecovery(mode),
      R.SYSTEM_SET_UP,
    );
    this.isAsleep = false;
    await this.send(
      R.RECEIVERS,
      R.signalling(aviInfoframe(mode, monitor), monitor?.hdmi ?? false),
      R.OUTPUT_STAGE,
    );
    // The recovered pixel clock settles.
    await this.clock.delayMs(500);
    await orUndo(
      () => this.registers.write(R.OUTPUT, R.OUTPUT_ON),
      () => this.disable(),
    );
  }

  disable(): Promise<void> {
    return this.registers.write(R.OUTPUT, R.OUTPUT_OFF);
  }

  postDisable(): Promise<void> {
    this.isAsleep = true;
    return carryOn(...R.SLEEP.map((write) => () => this.send([write])));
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
      [1, 100],
    ] as const) {
      await this.running.set(level);
      await this.clock.delayMs(ms);
    }
  }

  /** Undefined if the monitor does not answer. */
  private async fetchEdid(): Promise<Uint8Array | undefined> {
    const bytes = new Uint8Array(EDID_BYTES);
    for (let offset = 0; offset < EDID_BYTES; offset += R.DDC_PIECE_BYTES) {
      await this.send([[R.DDC_OFFSET, offset]], R.DDC_START);
      await this.clock.delayMs(5);
      if (!((await this.registers.read(R.DDC_STATUS)) & R.DDC_DONE)) return undefined;
      for (let at = offset; at < offset + R.DDC_PIECE_BYTES; at++)
        bytes[at] = await this.registers.read(R.DDC_DATA);
    }
    const hasExtension = bytes[126] !== 0;
    return hasExtension ? bytes : bytes.slice(0, 128);
  }

  private async send(...tables: readonly R.Writes[]): Promise<void> {
    for (const [register, value] of tables.flat()) await this.registers.write(register, value);
  }
}
