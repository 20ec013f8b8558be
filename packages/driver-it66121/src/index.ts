import {
  type Ability,
  badProperty,
  type BusFlag,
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
  InterruptLine,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { DdcMaster } from './ddc.js';
import {
  CLEAR_EVENTS,
  EVENT_MASK,
  EVENTS,
  EVENTS_TO_CLEAR,
  HOTPLUG,
  HOTPLUG_PIN_HIGH,
  ID,
  INTERRUPT_ACTIVE,
  Registers,
  STATUS,
} from './registers.js';
import { VideoPath } from './video.js';

const RESET_MS = 20;
const MIN_CLOCK_KHZ = 25_000;
const MAX_CLOCK_KHZ = 148_500;
const IT6610_FLAGS: readonly BusFlag[] = ['de-high', 'pixdata-sample-posedge'];

/** Without the revision. */
const COMPATIBLE_BY_ID = new Map([
  ['54491206', 'ite,it66121'],
  ['54492206', 'ite,it66122'],
  ['00ca1106', 'ite,it6610'],
]);

function busWidthOf(node: DtNode): 12 | 24 {
  const input = endpointsOf(node).find((endpoint) => endpoint.port === 0)?.node;
  if (!input?.has('bus-width')) return 24;
  const width = input.u32('bus-width');
  if (width === 12 || width === 24) return width;
  throw badProperty(input, 'bus-width', '12 or 24', width ?? 'empty');
}

/** ITE IT66121, IT66122 and IT6610: parallel RGB to HDMI or DVI. It has power from probe to removal, to sense the cable. */
@injectable()
export default class It66121 implements Driver {
  private readonly registers: Registers;
  private readonly video: VideoPath;
  private readonly interrupt: InterruptLine;
  private readonly supplies: readonly Supply[];
  private readonly isIt6610: boolean;
  /** Twelve lines carry a pixel on the two edges of a clock. */
  private readonly usesBothEdges: boolean;
  private announce: ((status: ConnectorStatus) => void) | undefined;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.compatible) private readonly compatible: string,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.gpio('reset')) private readonly reset: Gpio,
    @inject(Need.interrupt) interrupt: Gpio,
    @inject(Need.supply('vcn33')) vcn33: Supply,
    @inject(Need.supply('vcn18')) vcn18: Supply,
    @inject(Need.supply('vrf12')) vrf12: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    this.isIt6610 = compatible === 'ite,it6610';
    this.usesBothEdges = busWidthOf(node) === 12;
    this.supplies = [vcn33, vcn18, vrf12];
    this.registers = new Registers(i2c);
    this.video = new VideoPath(this.registers, clock, {
      isIt6610: this.isIt6610,
      usesBothEdges: this.usesBothEdges,
    });
    this.interrupt = new InterruptLine(interrupt, tasks, () => this.takeEvents());
  }

  get abilities(): Ability[] {
    return this.interrupt.isUsable ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  probe(): Promise<void> {
    return orUndo(
      async () => {
        for (const supply of this.supplies) await supply.enable();
        await this.reset.output(0);
        await this.reset.set(1);
        await this.clock.delayMs(RESET_MS);
        await this.reset.set(0);
        await this.checkIdentity();
        await this.interrupt.claim();
      },
      () => this.remove(),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.reset.output(1),
      ...this.supplies.toReversed().map((supply) => () => supply.release()),
    );
  }

  attach(): Promise<void> {
    return this.video.wake();
  }

  async hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    if (this.interrupt.isUsable) await this.registers.change(EVENT_MASK, { clear: HOTPLUG });
    this.announce = announce;
  }

  async hpdDisable(): Promise<void> {
    this.announce = undefined;
    if (this.interrupt.isUsable) await this.registers.change(EVENT_MASK, { set: HOTPLUG });
  }

  async detect(): Promise<ConnectorStatus> {
    return (await this.registers.read(STATUS)) & HOTPLUG_PIN_HIGH ? 'connected' : 'disconnected';
  }

  readEdid(): Promise<Uint8Array | undefined> {
    return new DdcMaster(this.registers, this.clock).readEdid();
  }

  modeValid({ clockKHz }: Mode): ModeRefusal | undefined {
    const [maxKHz, why] = this.usesBothEdges ? [MAX_CLOCK_KHZ / 2, ' on 12 data lines'] : [MAX_CLOCK_KHZ, ''];
    if (clockKHz < MIN_CLOCK_KHZ) return { code: 'clock-too-low', limit: `at least ${MIN_CLOCK_KHZ} kHz` };
    if (clockKHz > maxKHz) return { code: 'clock-too-high', limit: `at most ${maxKHz} kHz${why}` };
    return undefined;
  }

  outputFormats(): BusFormat[] {
    return ['RGB888_1X24'];
  }

  inputFormats(): BusFormat[] {
    return [this.usesBothEdges ? 'RGB888_2X12_LE' : 'RGB888_1X24'];
  }

  check({ mode, output }: ElementState): CheckResult {
    const refusal = this.modeValid(mode);
    if (!this.isIt6610) return { refusal };
    const kept = output.flags.filter((flag) => flag !== 'de-low' && flag !== 'pixdata-sample-negedge');
    return { refusal, inputFlags: [...new Set([...kept, ...IT6610_FLAGS])] };
  }

  modeSet({ mode, monitor }: ElementState): Promise<void> {
    return this.video.setUp(mode, monitor);
  }

  enable(): Promise<void> {
    return orUndo(
      () => this.video.setMuted(false),
      () => this.disable(),
    );
  }

  disable(): Promise<void> {
    return this.video.setMuted(true);
  }

  postDisable(): Promise<void> {
    return this.video.stopOutput();
  }

  private async checkIdentity(): Promise<void> {
    const bytes: number[] = [];
    for (const [offset, mask] of [0xff, 0xff, 0xff, 0x0f].entries())
      bytes.push((await this.registers.read(ID + offset)) & mask);
    const seen = Buffer.from(bytes).toString('hex');
    const found = COMPATIBLE_BY_ID.get(seen);
    // The IT66121 and IT66122 are driven alike, and a board may have either.
    if (found !== undefined && (found === 'ite,it6610') === this.isIt6610) return;
    throw new FirstlightError(
      'wrong-chip',
      `the chip at ${hex(this.i2c.address)} has the ID ${seen}, which is not that of "${this.compatible}"`,
      {
        expected: this.compatible,
        seen,
        remedy: found
          ? `Set the node's compatible to "${found}".`
          : "Check the node's reg and compatible against the board.",
      },
    );
  }

  private async takeEvents(): Promise<void> {
    const { registers } = this;
    if (!((await registers.read(STATUS)) & INTERRUPT_ACTIVE)) return;
    let status: ConnectorStatus | undefined;
    if ((await registers.read(EVENTS)) & HOTPLUG) {
      await registers.change(EVENTS_TO_CLEAR, { set: HOTPLUG });
      status = await this.detect();
    }
    await registers.change(STATUS, { set: CLEAR_EVENTS });
    if (status) this.announce?.(status);
  }
}
