import {
  badProperty,
  carryOn,
  type DtNode,
  type Gpio,
  type I2cBus,
  inject,
  injectable,
  type Log,
  missingProperty,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';
import { Socket } from './socket.js';

// Each kind is a class of its own, so that a property which its binding lacks is never claimed.
const HPD = Need.optionalGpio('hpd');
const DDC = Need.optionalI2cBus('ddc-i2c-bus');

const HDMI_TYPES = ['a', 'b', 'c', 'd', 'e'];

/** An HDMI socket. It has power from probe to remove, because a monitor needs that to signal and to answer. */
@injectable()
export class Hdmi extends Socket {
  constructor(
    @inject(Need.node) node: DtNode,
    @inject(HPD) hpd: Gpio,
    @inject(DDC) ddc: I2cBus | undefined,
    @inject(Need.optionalGpio('ddc-en')) private readonly ddcEnable: Gpio,
    @inject(Need.supply('hdmi-pwr')) private readonly power: Supply,
  ) {
    super({ hpd, ddc });
    if (!node.has('type')) throw missingProperty(node, 'type');
    const type = node.string('type') ?? '';
    if (!HDMI_TYPES.includes(type))
      throw badProperty(node, 'type', `one of ${HDMI_TYPES.join(', ')}`, JSON.stringify(type));
  }

  override async probe(): Promise<void> {
    await super.probe();
    await this.ddcEnable.output(1);
    await orUndo(
      () => this.power.enable(),
      () => this.ddcEnable.set(0),
    );
  }

  remove(): Promise<void> {
    return carryOn(
      () => this.ddcEnable.set(0),
      () => this.power.disable(),
    );
  }
}

/** A DVI socket: digital, analogue or both. */
@injectable()
export class Dvi extends Socket {
  constructor(
    @inject(Need.node) node: DtNode,
    @inject(HPD) hpd: Gpio,
    @inject(DDC) ddc: I2cBus | undefined,
    @inject(Need.log) log: Log,
  ) {
    super({ hpd, ddc });
    if (!node.has('digital') && !node.has('analog')) {
      log.warn('dvi-kind-assumed', 'the DVI socket is neither digital nor analog, so it is taken as DVI-D', {
        remedy: 'Add digital, analog or both to the node.',
      });
    }
  }
}

/** A VGA socket. */
@injectable()
export class Vga extends Socket {
  /** Some cables lack the DDC wires. */
  protected override readonly statusOfSilence = 'unknown';

  constructor(@inject(DDC) ddc: I2cBus | undefined) {
    super({ ddc });
  }
}

/** A DisplayPort socket. It has power from probe to remove. */
@injectable()
export class DisplayPort extends Socket {
  /** An adapter raises HPD with no monitor behind it. The transmitter has to ask over AUX. */
  protected override readonly hpdProvesMonitor = false;

  constructor(
    @inject(HPD) hpd: Gpio,
    @inject(Need.supply('dp-pwr')) private readonly power: Supply,
  ) {
    super({ hpd });
  }

  override async probe(): Promise<void> {
    await super.probe();
    await this.power.enable();
  }

  remove(): Promise<void> {
    return this.power.disable();
  }
}

/** An S-Video or composite socket, which has nothing to drive or sense. */
@injectable()
export class Television extends Socket {
  constructor() {
    super({});
  }
}
