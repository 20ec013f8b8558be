import {
  type Ability,
  type AuxAccess,
  auxAccess,
  type AuxChannel,
  type AuxReply,
  type AuxRequest,
  type CheckResult,
  type Clock,
  type ConnectorStatus,
  CountedPower,
  type DpLimits,
  DpLink,
  type Driver,
  type Dsi,
  type DtNode,
  type ElementState,
  type Gpio,
  type GpioProvider,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type PwmProvider,
  readEdidOverDdc,
  type ReferenceClock,
  RegisterMap,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { transferAux } from './aux-transfer.js';
import { dsiCode } from './clocks.js';
import { Hotplug } from './hotplug.js';
import { MainLink, MAX_RATE_MBPS } from './link.js';
import { Pins } from './pins.js';
import { Power } from './power.js';
import { ClockBits, Register } from './registers.js';
import { refusalOf, startVideo, stopVideo } from './video.js';
import { assertOneDsiLink, readOutput } from './wiring.js';

/** What Qualcomm's SoCs give it, whose trees name no rate. */
const ASSUMED_REFERENCE_HZ = 19_200_000;
const BEFORE_VIDEO_US = 100;
const HPD_FILTER_US = 400_000;

/** TI SN65DSI86: MIPI DSI to eDP or DisplayPort, with four GPIOs and a PWM to lend. */
@injectable()
export default class Sn65dsi86 implements Driver {
  readonly auxChannel: AuxChannel = { transfer: (request) => this.transfer(request) };
  readonly asGpio: GpioProvider;
  readonly asPwm: PwmProvider;

  private readonly registers: RegisterMap;
  private readonly chip: Power;
  private readonly power: CountedPower;
  private readonly sink: AuxAccess;
  private readonly link: MainLink;
  private readonly hotplug: Hotplug;
  private readonly pins: Pins;
  private isSensing = false;
  private monitor: { readonly limits: DpLimits; readonly bitsPerPixel: number } | undefined;
  private shown: ElementState | undefined;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.optionalGpio('enable')) private readonly enableLine: Gpio,
    @inject(Need.interrupt) private readonly interrupt: Gpio,
    @inject(Need.supply('vcca')) vcca: Supply,
    @inject(Need.supply('vcc')) vcc: Supply,
    @inject(Need.supply('vccio')) vccio: Supply,
    @inject(Need.supply('vpll')) vpll: Supply,
    @inject(Need.optionalReferenceClock('refclk', ASSUMED_REFERENCE_HZ))
    private readonly refclk: ReferenceClock,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
    @inject(Need.log) log: Log,
  ) {
    assertOneDsiLink(node);
    const { isSocket, sink } = readOutput(node);
    if (!refclk.present && (isSocket || sink[0] === 'edp-panel')) {
      log.warn(
        'no-reference-clock',
        'without refclk the chip has no AUX until video runs, so no EDID can be read',
        {
          remedy: 'Give it clocks and clock-names = "refclk"; or else name the panel by its own compatible.',
        },
      );
    }
    const wires = { supplies: [vcca, vcc, vccio, vpll], enable: enableLine, refclk, interrupt };
    this.registers = new RegisterMap(i2c);
    this.chip = new Power(node, wires, this.registers, clock);
    this.power = new CountedPower(tasks, this.chip);
    this.sink = auxAccess(this.auxChannel, clock);
    this.link = new MainLink(this.registers, this.sink, clock);
    this.hotplug = new Hotplug(this.registers, interrupt, tasks);
    const pwmClockHz = (): number | undefined => (refclk.present ? refclk.rateHz : this.chip.referenceHz);
    this.pins = new Pins(this.registers, this.power, pwmClockHz);
    this.asGpio = this.asPwm = this.pins;
  }

  get abilities(): Ability[] {
    if (!readOutput(this.node).isSocket) return [];
    return this.interrupt.canInterrupt ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    await this.enableLine.output(0);
    if (readOutput(this.node).isSocket) await this.interrupt.input();
    await this.power.during(async () => {
      const runsFromDsi = (await this.registers.read(Register.clock)) & ClockBits.fromDsi;
      await this.dsi.attach({
        lanes: 4,
        format: 'RGB888',
        flags: runsFromDsi ? ['video'] : ['video', 'non-continuous-clock'],
      });
    });
  }

  remove(): Promise<void> {
    return this.pins.sleep();
  }

  suspend(): Promise<void> {
    return this.pins.sleep();
  }

  resume(): Promise<void> {
    return this.pins.wake();
  }

  /** A chip without power senses no plug. */
  async hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    if (!readOutput(this.node).isSocket) return;
    await this.power.hold();
    await orUndo(
      () =>
        this.hotplug.listen(async (status) => {
          announce(status);
          if (status === 'connected') await this.retrain();
        }),
      () => this.power.release({ linger: false }),
    );
    this.isSensing = true;
  }

  async hpdDisable(): Promise<void> {
    if (!this.isSensing) return;
    this.isSensing = false;
    await this.releaseAfter(() => this.hotplug.stopListening());
  }

  detect(): Promise<ConnectorStatus> {
    return this.power.during(async () => {
      const leftUs = this.chip.onSinceUs + HPD_FILTER_US - this.clock.nowUs();
      if (leftUs > 0) await this.clock.delayUs(leftUs);
      return this.hotplug.detect();
    });
  }

  /** Also learns the monitor's link, so that only modes which fit it are offered. */
  async readEdid(): Promise<Uint8Array | undefined> {
    const bytes = this.refclk.present ? await readEdidOverDdc(this.sink) : undefined;
    this.monitor = bytes && {
      limits: await this.link.readLimits(readOutput(this.node)),
      bitsPerPixel: DpLink.bitsPerPixel({ monitor: { bytes } }),
    };
    return bytes;
  }

  /** A panel's depth is known only in `check`. */
  modeValid(mode: Mode): ModeRefusal | undefined {
    return this.refusal(mode, this.monitor?.bitsPerPixel ?? 18);
  }

  check(state: ElementState): CheckResult {
    return { refusal: this.refusal(state.mode, DpLink.bitsPerPixel(state)) };
  }

  async preEnable({ mode }: ElementState): Promise<void> {
    const clockCode = this.refclk.present ? undefined : dsiCode(mode);
    await this.power.hold();
    await orUndo(
      async () => {
        if (clockCode !== undefined) {
          await this.chip.openAux(clockCode);
          await this.pins.followClock();
        }
        await this.clock.delayUs(BEFORE_VIDEO_US);
      },
      () => {
        this.chip.loseDsiClock();
        return this.power.release({ linger: false });
      },
    );
  }

  /** What a failure leaves of the link, `postDisable` takes down. */
  async enable(state: ElementState): Promise<void> {
    await this.link.bringUp(readOutput(this.node), state.mode, DpLink.bitsPerPixel(state));
    await startVideo(this.registers, this.clock, state.mode);
    this.shown = state;
  }

  disable(): Promise<void> {
    this.shown = undefined;
    return stopVideo(this.registers);
  }

  postDisable(): Promise<void> {
    this.chip.loseDsiClock();
    return this.releaseAfter(() => this.link.takeDown());
  }

  private refusal(mode: Mode, bitsPerPixel: number): ModeRefusal | undefined {
    const limits = this.monitor?.limits ?? {
      lanes: readOutput(this.node).lanes.length,
      rateMbps: MAX_RATE_MBPS,
    };
    return refusalOf(mode, this.refclk.present) ?? DpLink.refusal(mode, bitsPerPixel, limits);
  }

  private async transfer(request: AuxRequest): Promise<AuxReply> {
    if (!this.refclk.present && this.chip.referenceHz === undefined) return { outcome: 'none' };
    return this.power.during(() => transferAux(this.registers, this.clock, request));
  }

  /** A monitor that was away for a moment has lost the link, though the output never went off. */
  private async retrain(): Promise<void> {
    const { shown } = this;
    if (!shown) return;
    await stopVideo(this.registers);
    await this.link.takeDown();
    await this.enable(shown);
  }

  /** A chip that has not heard its last orders should not stay on. */
  private async releaseAfter(work: () => Promise<void>): Promise<void> {
    await orUndo(work, () => this.power.release({ linger: false }));
    await this.power.release();
  }
}
