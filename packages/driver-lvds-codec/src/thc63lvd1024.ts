import {
  carryOn,
  type CheckResult,
  type Driver,
  type DtNode,
  type ElementState,
  endpointsOf,
  type Gpio,
  inject,
  injectable,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';

const SECOND_INPUT_PORT = 1;
const SINGLE_LINK = { minKHz: 8000, maxKHz: 135_000, links: 'one LVDS link' };
const DUAL_LINK = { minKHz: 40_000, maxKHz: 150_000, links: 'two LVDS links' };

/** THine THC63LVD1024: one or two LVDS links to parallel RGB. */
@injectable()
export class Thc63lvd1024 implements Driver {
  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.optionalGpio('powerdown')) private readonly powerdown: Gpio,
    @inject(Need.optionalGpio('oe')) private readonly outputEnable: Gpio,
  ) {}

  async probe(): Promise<void> {
    await this.outputEnable.output(0);
    await this.powerdown.output(1);
  }

  modeValid({ clockKHz }: Mode): ModeRefusal | undefined {
    const isDual = endpointsOf(this.node).some(
      ({ port, remote }) => port === SECOND_INPUT_PORT && remote?.available,
    );
    const { minKHz, maxKHz, links } = isDual ? DUAL_LINK : SINGLE_LINK;
    if (clockKHz < minKHz) return { code: 'clock-too-low', limit: `at least ${minKHz} kHz on ${links}` };
    if (clockKHz > maxKHz) return { code: 'clock-too-high', limit: `at most ${maxKHz} kHz on ${links}` };
    return undefined;
  }

  check({ mode }: ElementState): CheckResult {
    return { refusal: this.modeValid(mode) };
  }

  async enable(): Promise<void> {
    await this.vcc.enable();
    await orUndo(
      async () => {
        await this.powerdown.set(0);
        await this.outputEnable.set(1);
      },
      () => this.disable(),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.outputEnable.set(0),
      () => this.powerdown.set(1),
      () => this.vcc.release(),
    );
  }
}
