import {
  type Backlight,
  type Clock,
  decodeEdid,
  type DtNode,
  type Gpio,
  type I2cBus,
  inject,
  injectable,
  type Log,
  type Mode,
  Need,
  readEdidOverDdc,
  type Supply,
} from '@firstlight/core';
import { describeLvdsPanel, describeSimplePanel } from './description.js';
import { FixedPanel } from './fixed-panel.js';

/** A panel from the table, or a `panel-dpi` that its node describes. */
@injectable()
export default class SimplePanel extends FixedPanel {
  private edidModes: readonly Mode[] | undefined;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.compatible) compatible: string,
    @inject(Need.supply('power')) power: Supply,
    @inject(Need.optionalGpio('enable')) enable: Gpio,
    @inject(Need.backlight) backlight: Backlight,
    @inject(Need.optionalI2cBus('ddc-i2c-bus')) private readonly ddc: I2cBus | undefined,
    @inject(Need.clock) clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    super(describeSimplePanel(node, compatible, log), { power, enable, backlight, clock });
  }

  override async modes(): Promise<readonly Mode[]> {
    this.edidModes ??= this.ddc ? await this.readEdidModes(this.ddc) : [];
    return [...(await super.modes()), ...this.edidModes];
  }

  private async readEdidModes(ddc: I2cBus): Promise<readonly Mode[]> {
    const bytes = await this.whilePowered(() => readEdidOverDdc(ddc));
    if (bytes) {
      const { modes, problems } = decodeEdid(bytes);
      for (const { code, message, remedy } of problems)
        this.log.warn(code, message, { property: 'ddc-i2c-bus', remedy });
      return modes;
    }
    this.log.warn('no-edid', 'no EDID could be read from the panel, so only its known modes are offered', {
      property: 'ddc-i2c-bus',
      severity: 'note',
    });
    return [];
  }
}

/** A `panel-lvds`, which its node describes. */
@injectable()
export class LvdsPanel extends FixedPanel {
  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.supply('power')) power: Supply,
    @inject(Need.optionalGpio('enable')) enable: Gpio,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.backlight) backlight: Backlight,
    @inject(Need.clock) clock: Clock,
  ) {
    super(describeLvdsPanel(node), { power, enable, backlight, clock });
  }

  override async probe(): Promise<void> {
    await super.probe();
    // Never changed again. Linux does so, and boards are written for it: a 0 could put their panel into reset.
    await this.reset.output(1);
  }
}
