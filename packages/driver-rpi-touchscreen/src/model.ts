import { hex } from '@firstlight/core';
import { BaseModel, expectDelay, type LentLine, type LentSwitch, type SimChip } from '@firstlight/host-sim';

const ID = 0x80;
const PORT_B = 0x82;
const PORT_C = 0x83;
const DUTY = 0x86;
/** The bridge's register, low byte first, and its value, high byte first. The last write passes them on. */
const PASSED_ON = [0x8c, 0x8d, 0x90, 0x91] as const;
const WRITABLE = [0x81, PORT_B, PORT_C, 0x85, DUTY, ...PASSED_ON];

const BRIDGE_POWER_MANAGEMENT = 0x047c;
const PACE_US = 5000;

/**
 * The ATtiny, which has power whenever the display is plugged in. The option `id` is what register 0x80 reads as.
 * Line 0 counts as high once the bridge is out of reset and has had its power management cleared.
 */
export default class AttinyModel extends BaseModel {
  readonly registers = new Map<number, number>();
  /** What it has passed on since the bridge left reset. */
  readonly bridgeRegisters = new Map<number, number>();
  private readonly supply: LentSwitch;
  private readonly backlight: LentSwitch;
  private readonly bridgeLine: LentLine;
  private readonly touchLine: LentLine;
  private pointer = 0;
  private pointedAtUs = -Infinity;
  private isInTransaction = false;
  private suppliedAtUs = -Infinity;
  /** Of the last write that the bridge has to do with. */
  private bridgeStepAtUs = -Infinity;

  constructor(chip: SimChip) {
    super(chip);
    this.supply = chip.lends.supply();
    this.backlight = chip.lends.backlight();
    this.bridgeLine = chip.lends.line(0);
    this.touchLine = chip.lends.line(1);
    this.drivePins();
    this.serveI2c({
      write: (bytes) => this.take(bytes),
      read: () => [this.answer()],
      stop: () => (this.isInTransaction = false),
    });
  }

  get isSupplyOn(): boolean {
    return this.registers.get(PORT_B) === 0x80;
  }

  get isLit(): boolean {
    return this.hasPortC(0x01) && (this.registers.get(DUTY) ?? 0) > 0;
  }

  private get isBridgeOutOfReset(): boolean {
    return this.hasPortC(0x0c);
  }

  private hasPortC(bits: number): boolean {
    return ((this.registers.get(PORT_C) ?? 0) & bits) === bits;
  }

  private take(bytes: Uint8Array): void {
    const { chip } = this;
    const [register = 0, value] = bytes;
    this.isInTransaction = true;
    this.pointer = register;
    this.pointedAtUs = chip.nowUs;
    if (value === undefined) return;
    if (bytes.length > 2 || !WRITABLE.includes(register)) {
      chip.violation('bad-frame', `${bytes.length - 1} bytes came for register ${hex(register)}`);
      return;
    }
    const was = { supplied: this.isSupplyOn, outOfReset: this.isBridgeOutOfReset };
    this.registers.set(register, value);
    if (this.isSupplyOn && !was.supplied) this.suppliedAtUs = chip.nowUs;
    if (this.isBridgeOutOfReset && !was.outOfReset) this.releaseBridge();
    if (!this.isBridgeOutOfReset || !this.isSupplyOn) this.bridgeRegisters.clear();
    if (PASSED_ON.some((each) => each === register)) this.passOn(register);
    this.drivePins();
  }

  private answer(): number {
    const { chip } = this;
    if (this.isInTransaction) chip.violation('bad-frame', 'a read came after a repeated start');
    else expectDelay(chip, "a read came after its register's number", chip.nowUs - this.pointedAtUs, PACE_US);
    return this.pointer === ID ? Number(chip.options.id ?? 0xc3) : (this.registers.get(this.pointer) ?? 0);
  }

  private releaseBridge(): void {
    const { chip } = this;
    if (this.isSupplyOn)
      expectDelay(chip, 'the bridge left reset after power', chip.nowUs - this.suppliedAtUs, 80_000);
    else chip.violation('wrong-order', 'the bridge left reset without power');
    this.bridgeStepAtUs = chip.nowUs;
  }

  private passOn(written: number): void {
    const { chip } = this;
    expectDelay(chip, 'a byte for the bridge came after the last', chip.nowUs - this.bridgeStepAtUs, PACE_US);
    this.bridgeStepAtUs = chip.nowUs;
    if (written !== PASSED_ON[3]) return;
    const [addressLow = 0, addressHigh = 0, high = 0, low = 0] = PASSED_ON.map((each) =>
      this.registers.get(each),
    );
    if (!this.isSupplyOn)
      chip.violation('unpowered-traffic', 'a write was passed on to a bridge without power');
    else if (!this.isBridgeOutOfReset)
      chip.violation('traffic-in-reset', 'a write was passed on to a bridge in reset');
    else this.bridgeRegisters.set((addressHigh << 8) | addressLow, (high << 8) | low);
  }

  private drivePins(): void {
    this.bridgeLine.drive(this.bridgeRegisters.get(BRIDGE_POWER_MANAGEMENT) === 0 ? 1 : 0);
    this.touchLine.drive(this.hasPortC(0x02) ? 1 : 0);
    this.supply.set(this.isSupplyOn);
    this.backlight.set(this.isLit);
  }
}
