import { BaseModel, type SimChip, type SimFlash, type VideoSignal } from '@firstlight/host-sim';
import { FlashController } from './model/flash-controller.js';

/**
 * The LT8713SX. All that it does is inferred from the vendor's driver. Options: `flash`, its content at the start
 * (default: valid firmware); `eraseUs`, as below.
 */
export default class Lt8713sxModel extends BaseModel {
  readonly flash: SimFlash;
  /** How long the flash is busy after an erase, for each block in turn; the last figure serves the remaining blocks. */
  eraseUs: readonly number[];
  private readonly controller: FlashController;
  private isPowerCut = false;
  private hasBooted = false;
  private isHalted = false;
  private page = 0;
  private offset = 0;

  constructor(chip: SimChip) {
    super(chip, {
      supplies: ['vdd', 'vcc'],
      powerLine: { pin: 'enable', runsAt: 1 },
      reset: { pin: 'reset', runsAt: 0 },
      powerToReleaseUs: 20_000,
      resetPulseUs: 20_000,
      startToListenUs: 20_000,
      resetToPowerOffUs: 0,
    });
    const { flash, eraseUs } = chip.options;
    this.eraseUs = Array.isArray(eraseUs) ? eraseUs.map(Number) : [80_000];
    this.controller = new FlashController(
      chip,
      flash instanceof Uint8Array ? flash : undefined,
      (address) => this.eraseUs[address >> 15] ?? this.eraseUs.at(-1) ?? 0,
    );
    this.flash = this.controller.flash;
    this.serveI2c({
      write: (bytes) => this.receive(bytes),
      read: (length) => Array.from({ length }, () => this.read()),
    });
  }

  /** A fault that is not the driver's, and so no violation: the hub loses power until `restorePower`. */
  cutPower(): void {
    this.isPowerCut = true;
    this.onStop();
    this.chip.changed();
  }

  restorePower(): void {
    this.isPowerCut = false;
    this.onStop();
    if (this.isRunning) this.onStart();
    this.chip.changed();
  }

  /** Each output gets the input as it is: the model knows nothing of MST. */
  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    return this.hasBooted && !this.isHalted && !this.controller.hasOverwrittenRam ? input : undefined;
  }

  protected override onStart(): void {
    this.hasBooted = !this.isPowerCut && this.controller.holdsFirmware;
  }

  protected override onStop(): void {
    this.controller.reset();
    this.page = 0;
    this.isHalted = this.hasBooted = false;
  }

  protected override listens(): boolean {
    // Once the halt has been accepted the wait is over, and an update has 300,000 more transactions.
    return (this.isHalted || super.listens('i2c')) && !this.isPowerCut;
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
