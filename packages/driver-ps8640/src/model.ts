import type { AuxReply } from '@firstlight/core';
import { BaseModel, expectDelay, type SimChip, type SimDpSink, type VideoSignal } from '@firstlight/host-sim';

const STATUS_OF: Record<AuxReply['outcome'], number> = {
  ack: 0,
  nack: 1,
  defer: 2,
  'i2c-nack': 5,
  'i2c-defer': 6,
  none: 7,
};
const SHORT_ACK = 3;

/** Its registers are numbered 0xPRR, for register RR of page P. */
export default class Ps8640Model extends BaseModel {
  readonly registers = new Uint8Array(0x800);
  private sendQueue: number[] = [];
  private replyQueue: number[] = [];
  /** Since power came. */
  private starts = 0;
  private startedAtUs = -Infinity;
  private stoppedAtUs = -Infinity;
  private hpdFirstReadAtUs: number | undefined;
  private video: 'never' | 'on' | 'spent' = 'never';

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd12', 'vdd33'],
      powerLine: { pin: 'powerdown', runsAt: 0 },
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 2000,
      startToListenUs: 200_000,
    });
    for (let page = 0; page < 8; page++) {
      const base = page << 8;
      this.serveRegisters({
        address: (chip.node.u32('reg') ?? 0) + page,
        isFifo: (register) => [0x081, 0x082].includes(base + register),
        read: (register) => this.read(base + register),
        write: (register, value) => this.write(base + register, value),
      });
    }
  }

  override onChange(): void {
    if (this.isPowered) return;
    this.starts = 0;
    this.video = 'never';
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const sink = this.chip.dpSink;
    if (!input || !this.isRunning || this.video !== 'on' || !sink?.hpd) return undefined;

    // The firmware's part: the best link that trains.
    const lanes = Math.min(sink.maxLanes, 2);
    const rates = sink.ratesMbps.filter((mbps) => mbps <= 3240).reverse();
    if (!rates.some((rateMbps) => sink.train({ lanes, rateMbps }))) return undefined;
    const fault = this.videoFault(input, sink);
    if (fault === undefined) return input;
    this.chip.violation('wrong-video', fault);
    return undefined;
  }

  protected override onStart(): void {
    const { chip } = this;
    if (++this.starts === 2) {
      expectDelay(chip, 'the second reset came after the first', this.stoppedAtUs - this.startedAtUs, 50_000);
      expectDelay(chip, 'the second reset ended after its start', chip.nowUs - this.stoppedAtUs, 50_000);
    }
    this.startedAtUs = chip.nowUs;
    this.registers[0x2f3] = 1;
  }

  protected override onStop(): void {
    this.stoppedAtUs = this.chip.nowUs;
    this.registers.fill(0);
    this.sendQueue = [];
    this.replyQueue = [];
    this.hpdFirstReadAtUs = undefined;
    if (this.video === 'on') this.video = 'spent';
  }

  protected override listens(bus: 'i2c' | 'spi' | 'dsi'): boolean {
    if (!super.listens(bus)) return false;
    if (this.starts < 2) this.chip.violation('wrong-order', 'an I2C transfer came before the second reset');
    return this.starts >= 2;
  }

  private videoFault({ dsi, mode }: VideoSignal, sink: SimDpSink): string | undefined {
    if (dsi?.lanes !== 4 || dsi.format !== 'RGB888') return 'the chip takes RGB888 on four DSI lanes';
    if (mode.clockKHz * 24 > 4 * 1_500_000) return `${mode.clockKHz} kHz is too fast for the DSI lanes`;
    if (this.byte(0x2f3) & 1) return 'the chip still takes factory commands over DSI';
    const fits = sink.carries(mode.clockKHz, (sink.bitsPerColor ?? 6) > 6 ? 24 : 18);
    return fits ? undefined : `${mode.clockKHz} kHz does not fit the link`;
  }

  private byte(register: number): number {
    return this.registers[register] ?? 0;
  }

  private read(register: number): number {
    if (register === 0x082) return this.replyQueue.shift() ?? 0;
    if (register !== 0x2a7) return this.byte(register);
    if (!this.chip.dpSink?.hpd) return 0;
    this.hpdFirstReadAtUs ??= this.chip.nowUs;
    return 0x02;
  }

  private write(register: number, value: number): void {
    if (register === 0x081) this.sendQueue.push(value);
    else if (register === 0x076 && value === 0xff) [this.sendQueue, this.replyQueue] = [[], []];
    else if (register === 0x083 && value & 1) this.sendAux();
    else if (register === 0x3ff && this.byte(0x3fe) === 0x13) this.switchVideo(value === 0x1c);
    else this.registers[register] = value;
  }

  private isReadyFor(what: string): boolean {
    const { chip, hpdFirstReadAtUs } = this;
    if (hpdFirstReadAtUs !== undefined)
      return expectDelay(chip, `${what} came after hot-plug was read`, chip.nowUs - hpdFirstReadAtUs, 50_000);
    chip.violation('wrong-order', `${what} came before hot-plug was read as high`);
    return false;
  }

  private switchVideo(isOn: boolean): void {
    if (!isOn) this.video = this.video === 'on' ? 'spent' : this.video;
    else if (this.video === 'spent')
      this.chip.violation('wrong-order', 'video was switched on again without a power cycle');
    else if (this.isReadyFor('video on')) this.video = 'on';
  }

  private sendAux(): void {
    const command = this.byte(0x07f) >> 4;
    const address = ((this.byte(0x07f) & 0x0f) << 16) | (this.byte(0x07e) << 8) | this.byte(0x07d);
    const length = this.byte(0x080) & 0x80 ? 0 : this.byte(0x080) + 1;
    const write = Uint8Array.from(this.sendQueue.splice(0, length));
    const sink = this.isReadyFor('an AUX transfer') ? this.chip.dpSink : undefined;
    const reply = sink?.transfer({ command, address, length, ...(write.length > 0 && { write }) });
    const { outcome = 'none', data, written = length } = reply ?? {};
    const count = data?.length ?? written;
    this.replyQueue.push(...(data ?? []));
    this.registers[0x084] =
      outcome === 'ack' && count < length ? (SHORT_ACK << 5) | count : STATUS_OF[outcome] << 5;
  }
}
