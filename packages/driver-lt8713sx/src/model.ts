import {
  type ChipModel,
  type ChipPin,
  type ChipRail,
  expectDelay,
  type SimChip,
  type SimFlash,
  type VideoSignal,
} from '@firstlight/host-sim';
import { FlashController } from './model/flash-controller.js';

const SETTLE_US = 20_000;

/**
 * The LT8713SX. All that it does is inferred from the vendor's driver. Options: `flash`, its content at the start
 * (default: valid firmware); `eraseUs`, as below.
 */
export default class Lt8713sxModel implements ChipModel {
  readonly flash: SimFlash;
  /** How long the flash is busy after an erase, for each block in turn; the last figure serves the remaining blocks. */
  eraseUs: readonly number[];
  private readonly controller: FlashController;
  private readonly reset: ChipPin;
  private readonly enable: ChipPin;
  private readonly rails: readonly ChipRail[];
  private state: 'off' | 'reset' | 'up' = 'off';
  private resetAtUs = -Infinity;
  private isPowerCut = false;
  private hasBooted = false;
  private isHalted = false;
  private page = 0;
  private offset = 0;

  constructor(private readonly chip: SimChip) {
    const { flash, eraseUs } = chip.options;
    this.eraseUs = Array.isArray(eraseUs) ? eraseUs.map(Number) : [80_000];
    this.controller = new FlashController(
      chip,
      flash instanceof Uint8Array ? flash : undefined,
      (address) => this.eraseUs[address >> 15] ?? this.eraseUs.at(-1) ?? 0,
    );
    this.flash = this.controller.flash;
    this.reset = chip.pin('reset', { undriven: 1 });
    this.enable = chip.pin('enable', { absent: 1 });
    this.rails = [chip.rail('vdd'), chip.rail('vcc')];
    chip.joinI2c({
      acknowledges: (address) => address === chip.node.u32('reg') && this.isListening(),
      write: (_, bytes) => this.receive(bytes),
      read: (_, length) => Array.from({ length }, () => this.read()),
    });
  }

  /** A fault that is not the driver's, and so no violation: the hub loses power until `restorePower`. */
  cutPower(): void {
    this.isPowerCut = true;
    this.restart();
    this.chip.changed();
  }

  restorePower(): void {
    this.isPowerCut = false;
    this.restart();
    this.chip.changed();
  }

  /** Each output gets the input as it is: the model knows nothing of MST. */
  output(input: VideoSignal | undefined): VideoSignal | undefined {
    return this.hasBooted && !this.isHalted && !this.controller.hasOverwrittenRam ? input : undefined;
  }

  onChange(): void {
    const { chip, reset } = this;
    const hasPower = this.enable.level === 1 && this.rails.every(({ isOn }) => isOn);
    if (reset.present && reset.level === 0 && !hasPower)
      chip.violation('wrong-order', 'reset is released while the hub has no power');
    const state = hasPower ? (reset.level === 1 ? 'reset' : 'up') : 'off';
    if (state === this.state) return;
    if (state === 'reset') this.resetAtUs = this.state === 'up' ? chip.nowUs : -Infinity;
    if (state === 'up' && reset.present) {
      expectDelay(chip, 'reset was released after power', this.poweredForUs, SETTLE_US);
      expectDelay(chip, 'reset was released after it was asserted', chip.nowUs - this.resetAtUs, SETTLE_US);
    }
    this.state = state;
    this.restart();
  }

  private get poweredForUs(): number {
    return Math.min(this.enable.forUs, ...this.rails.map(({ forUs }) => forUs));
  }

  private restart(): void {
    this.controller.reset();
    this.page = 0;
    this.isHalted = false;
    this.hasBooted = this.state === 'up' && !this.isPowerCut && this.controller.holdsFirmware;
  }

  private isListening(): boolean {
    const { chip, state } = this;
    if (state === 'off') chip.violation('unpowered-traffic', 'the hub was addressed without power');
    if (state === 'reset') chip.violation('traffic-in-reset', 'the hub was addressed during reset');
    if (state !== 'up' || this.isPowerCut) return false;
    // Once the halt has been accepted the wait is over, and an update has 300,000 more transactions.
    if (!this.isHalted)
      expectDelay(
        chip,
        'the hub was addressed after its start',
        Math.min(this.reset.forUs, this.poweredForUs),
        SETTLE_US,
      );
    return true;
  }

  private receive(bytes: Uint8Array): void {
    const value = bytes[1];
    this.offset = bytes[0] ?? this.offset;
    if (bytes.length > 2)
      this.chip.violation('bad-frame', 'a burst was written, which the hub is not known to take');
    if (value === undefined) return;
    if (this.offset === 0xff) this.page = value;
    if (this.offset === 0xff || this.page !== 0xe0) return;
    if (this.offset === 0xee) this.isHalted = value === 0x01;
    else if (this.isHalted) this.controller.write(this.offset, value);
  }

  private read(): number {
    if (this.offset === 0xff) return this.page;
    return this.page === 0xe0 ? this.controller.registers.readUInt8(this.offset) : 0;
  }
}
