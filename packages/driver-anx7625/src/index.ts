import {
  type Ability,
  type AuxAccess,
  auxAccess,
  type AuxChannel,
  carryOn,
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
  errorCode,
  FirstlightError,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  readEdidOverDdc,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { AuxPort } from './aux-port.js';
import { Hotplug } from './hotplug.js';
import { setUpDsi, setUpParallel } from './input.js';
import { Power } from './power.js';
import { FirmwareControl, HDCP_ON, Register, Registers } from './registers.js';
import { adjusted, refusalOf } from './timing.js';
import { leadsToSocket, readDsiLanes } from './wiring.js';

const LINK = { lanes: 2, rateMbps: 5400 };
const HPD_TIMEOUT_MS = 500;
const COMPRESSION_ON = 0x01;
const TRANSMITTER_ON = 0x01;
const VIDEO_ON = 0x80;

const DPCD_POWER = 0x600;
const AWAKE = 1;
const GO_TO_SLEEP = { command: 0x8, address: DPCD_POWER, length: 1, write: Uint8Array.of(2) };
const READ_MANUFACTURER = [
  { address: 0x50, write: [8] },
  { address: 0x50, readLength: 2 },
];
const IVO_IN_EDID = [0x26, 0xcf];

function noHpd(): FirstlightError {
  return new FirstlightError(
    'sink-no-hpd',
    `the display did not raise hot-plug within ${HPD_TIMEOUT_MS} ms`,
    {
      remedy: "Check the display's supply and cable.",
    },
  );
}

/** Analogix ANX7625: MIPI DSI or parallel RGB to eDP or DisplayPort. Its firmware trains the link. */
@injectable()
export default class Anx7625 implements Driver {
  readonly auxChannel: AuxChannel = {
    transfer: (request) => this.power.during(() => this.auxPort.transfer(request)),
    waitForHpd: (timeoutUs) => this.power.during(() => this.hotplug.waitForSink(timeoutUs)),
  };

  private readonly registers: Registers;
  private readonly power: CountedPower;
  private readonly auxPort: AuxPort;
  /** For use while the power is held. */
  private readonly sink: AuxAccess;
  private readonly hotplug: Hotplug;
  private readonly dsiLanes: number | undefined;
  /** The reasons, beside a picture, for which the power is held. */
  private readonly holds = new Set<'no line' | 'socket'>();
  private monitor: { readonly limits: DpLimits; readonly bitsPerPixel: number } | undefined;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.optionalGpio('enable')) private readonly enableLine: Gpio,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.interrupt) private readonly interrupt: Gpio,
    @inject(Need.supply('vdd10')) vdd10: Supply,
    @inject(Need.supply('vdd18')) vdd18: Supply,
    @inject(Need.supply('vdd33')) vdd33: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    const wires = { supplies: [vdd10, vdd18, vdd33], enable: enableLine, reset };
    this.dsiLanes = readDsiLanes(node);
    this.registers = new Registers(i2c.bus);
    this.power = new CountedPower(tasks, new Power(wires, this.registers, clock));
    this.auxPort = new AuxPort(this.registers, clock);
    this.sink = auxAccess(this.auxPort, clock);
    this.hotplug = new Hotplug(node, this.registers, interrupt, clock, tasks);
  }

  get abilities(): Ability[] {
    if (!leadsToSocket(this.node)) return [];
    return this.interrupt.canInterrupt ? ['detect', 'edid', 'hpd'] : ['detect', 'edid'];
  }

  async probe(): Promise<void> {
    await this.enableLine.output(0);
    await this.reset.output(0);
    if (leadsToSocket(this.node)) await this.interrupt.input();
    if (this.dsiLanes !== undefined) {
      await this.dsi.attach({
        lanes: this.dsiLanes,
        format: 'RGB888',
        flags: ['video', 'sync-pulse', 'hsync-end', 'packet-end-aligned'],
      });
    }
    await this.resume();
  }

  /** Without both of its lines the chip cannot be restarted at will, so it is kept running. */
  async resume(): Promise<void> {
    if (!this.enableLine.present || !this.reset.present) await this.hold('no line');
  }

  suspend(): Promise<void> {
    return this.release('no line');
  }

  remove(): Promise<void> {
    return this.release('no line');
  }

  /** A chip without power senses no plug. */
  async hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    if (!leadsToSocket(this.node)) return;
    await this.hold('socket');
    await orUndo(
      () => this.hotplug.listen(announce),
      () => this.release('socket'),
    );
  }

  hpdDisable(): Promise<void> {
    this.hotplug.stopListening();
    return this.release('socket');
  }

  detect(): Promise<ConnectorStatus> {
    return this.power.during(() => this.hotplug.detect());
  }

  /** Also learns the monitor's link, so that only modes which fit it are offered. */
  readEdid(): Promise<Uint8Array | undefined> {
    return this.power.during(async () => {
      const bytes = await readEdidOverDdc(this.sink);
      this.monitor = bytes && {
        limits: await DpLink.readLimits(this.sink, LINK),
        bitsPerPixel: DpLink.bitsPerPixel({ monitor: { bytes } }),
      };
      return bytes;
    });
  }

  modeValid(requested: Mode): ModeRefusal | undefined {
    const { monitor } = this;
    const mode = adjusted(requested);
    return refusalOf(mode) ?? (monitor && DpLink.refusal(mode, monitor.bitsPerPixel, monitor.limits));
  }

  check({ mode }: ElementState): CheckResult {
    return { mode: adjusted(mode), refusal: this.modeValid(mode) };
  }

  async enable(state: ElementState): Promise<void> {
    await this.power.hold();
    await orUndo(
      () => this.startVideo(state),
      () => this.power.release({ linger: false }),
    );
  }

  disable(): Promise<void> {
    const { registers } = this;
    return carryOn(
      () => registers.clear(Register.transmitter, TRANSMITTER_ON),
      () => registers.clear(Register.videoControl, VIDEO_ON),
      () => registers.set(Register.firmwareControl, FirmwareControl.muted),
      () => registers.clear(Register.firmwareControl, FirmwareControl.inputOn),
      // One try, whatever the reply: the monitor may have been pulled.
      () => this.auxPort.transfer(GO_TO_SLEEP),
      () => this.power.release({ linger: false }),
    );
  }

  private async startVideo(state: ElementState): Promise<void> {
    const { registers, sink, dsiLanes: lanes } = this;
    const { mode } = state;
    if (!(await this.hotplug.waitForSink(HPD_TIMEOUT_MS * 1000))) throw noHpd();
    await sink.writeDpcd(DPCD_POWER, [AWAKE]);
    // The firmware would not tell of a link that is too slow.
    DpLink.assertFits(mode, DpLink.bitsPerPixel(state), await DpLink.readLimits(sink, LINK));
    const isIvo = lanes !== undefined && (await this.isIvo(state));

    await registers.clear(Register.hdcpControl, HDCP_ON);
    await registers.clear(Register.compression, COMPRESSION_ON);
    if (lanes === undefined) await setUpParallel(registers, mode);
    else await setUpDsi(registers, this.clock, { mode, lanes, isIvo });
    await registers.set(Register.firmwareControl, FirmwareControl.inputOn);
    await registers.clear(Register.firmwareControl, FirmwareControl.muted);
  }

  /** A panel's driver may keep the EDID to itself, or never read it; and a panel need not have one. */
  private async isIvo({ monitor }: ElementState): Promise<boolean> {
    if (monitor) return monitor.manufacturer === 'IVO';
    try {
      const [maker] = await this.sink.transfer(READ_MANUFACTURER);
      return IVO_IN_EDID.every((byte, index) => maker?.[index] === byte);
    } catch (error) {
      // The same code from the chip's own bus is met again by the next write.
      if (errorCode(error) === 'i2c-nak') return false;
      throw error;
    }
  }

  private async hold(reason: 'no line' | 'socket'): Promise<void> {
    if (!this.holds.has(reason)) await this.power.hold();
    this.holds.add(reason);
  }

  private async release(reason: 'no line' | 'socket'): Promise<void> {
    if (this.holds.delete(reason)) await this.power.release({ linger: false });
  }
}
