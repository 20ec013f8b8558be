import {
  type Ability,
  type BusFormat,
  carryOn,
  type Clock,
  type ConnectorStatus,
  type Driver,
  type Gpio,
  inject,
  injectable,
  type Level,
  Need,
} from '@firstlight/core';

/** Entries of the plain `gpios` property. Any further ones are the DDC wires, which are not ours. */
const CT_CP_HPD = 0;
const LS_OE = 1;
const HPD = 2;

/** The converter takes this long to reach 90% of 5 V. */
const CONVERTER_START_US = 300;

function statusAt(hpdLevel: Level): ConnectorStatus {
  return hpdLevel === 1 ? 'connected' : 'disconnected';
}

/** TI TPD12S015: level shifters and the 5 V converter of an HDMI socket. Video passes through unchanged. */
@injectable()
export default class Tpd12s015 implements Driver {
  readonly allowsInterlace = true;
  /** The lines are often on an I2C expander, where lowering one can fail. */
  private readonly raised = new Set<Gpio>();
  private stopWatching: (() => void) | undefined;

  constructor(
    @inject(Need.optionalGpio('', CT_CP_HPD)) private readonly converter: Gpio,
    @inject(Need.optionalGpio('', LS_OE)) private readonly levelShifters: Gpio,
    @inject(Need.gpio('', HPD)) private readonly hpd: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
  ) {}

  get abilities(): Ability[] {
    return this.hpd.canInterrupt ? ['detect', 'hpd'] : ['detect'];
  }

  async probe(): Promise<void> {
    await this.converter.output(0);
    await this.levelShifters.output(0);
    await this.hpd.input();
  }

  remove(): Promise<void> {
    return carryOn(...[...this.raised].reverse().map((line) => () => this.lower(line)));
  }

  attach(): Promise<void> {
    return this.raise(this.levelShifters);
  }

  detach(): Promise<void> {
    return this.lower(this.levelShifters);
  }

  /** Also runs where the line is polled or another element reports: nothing can be sensed without the 5 V. */
  async hpdEnable(announce: (status: ConnectorStatus) => void): Promise<void> {
    if (this.converter.present) await this.raise(this.converter);
    this.stopWatching = this.hpd.watch((level) => announce(statusAt(level)));
  }

  hpdDisable(): Promise<void> {
    this.stopWatching?.();
    return this.lower(this.converter);
  }

  async detect(): Promise<ConnectorStatus> {
    return statusAt(await this.hpd.get());
  }

  inputFormats(output: BusFormat): BusFormat[] {
    return [output];
  }

  /** Only the converter is known to need the wait, but the one known driver has it after the level shifters. */
  private async raise(line: Gpio): Promise<void> {
    await line.set(1);
    this.raised.add(line);
    await this.clock.delayUs(CONVERTER_START_US);
  }

  private async lower(line: Gpio): Promise<void> {
    await line.set(0);
    this.raised.delete(line);
  }
}
