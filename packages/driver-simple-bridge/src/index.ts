import {
  type BusFormat,
  carryOn,
  type CheckResult,
  type Driver,
  type Gpio,
  inject,
  injectable,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';

/** How long the data has to be steady before and after the rising edge of the pixel clock. */
type Latch = Readonly<Record<'setupPs' | 'holdPs', number>>;

/** The parts that latch their input. The others ask nothing of it. */
const CLOCKED_DACS = new Map<string, Latch>([
  ['adi,adv7123', { setupPs: 500, holdPs: 1500 }],
  ['ti,ths8134', { setupPs: 3000, holdPs: 0 }],
  ['ti,ths8135', { setupPs: 2000, holdPs: 500 }],
]);

/** A video DAC, amplifier or converter with nothing to program. It keeps the timing that it is given. */
@injectable()
export default class SimpleBridge implements Driver {
  readonly allowsInterlace = true;
  private readonly latch: Latch | undefined;
  private isRunning = false;

  constructor(
    @inject(Need.compatible) compatible: string,
    @inject(Need.supply('vdd')) private readonly vdd: Supply,
    @inject(Need.optionalGpio('enable')) private readonly enableLine: Gpio,
  ) {
    this.latch = CLOCKED_DACS.get(compatible);
  }

  probe(): Promise<void> {
    return this.enableLine.output(0);
  }

  inputFormats(output: BusFormat): BusFormat[] {
    return [output];
  }

  check(): CheckResult | undefined {
    return this.latch && { inputFlags: ['pixdata-sample-posedge'] };
  }

  async enable(): Promise<void> {
    await this.vdd.enable();
    await orUndo(
      () => this.setRunning(true),
      () => this.vdd.disable(),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.setRunning(false),
      () => this.vdd.disable(),
    );
  }

  /** If `disable` could not lower the line, it is still driving a chip that has no power. */
  async postDisable(): Promise<void> {
    if (this.isRunning) await this.setRunning(false);
  }

  status(): Record<string, number> {
    return { ...this.latch };
  }

  private async setRunning(isRunning: boolean): Promise<void> {
    await this.enableLine.set(isRunning ? 1 : 0);
    this.isRunning = isRunning;
  }
}
