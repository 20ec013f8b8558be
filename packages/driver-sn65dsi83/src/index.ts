import {
  type BusFormat,
  carryOn,
  type CheckResult,
  type Clock,
  type Driver,
  type Dsi,
  type DtNode,
  type ElementState,
  FirstlightError,
  type Gpio,
  hex,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  pollUntil,
  RegisterMap,
  type Supply,
} from '@firstlight/core';
import { ERRORS, LvdsClock, Register } from './registers.js';
import { OUTPUT_FORMATS, refusalOf, setupWrites, type Wiring } from './setup.js';
import { readDsiLanes, readLvdsWiring } from './wiring.js';

/** After either edge of the enable line. */
const ENABLE_SETTLE_MS = 10;
const PLL_START_MS = 3;
const PLL_POLL = { everyUs: 250, timeoutUs: 100_000 };
const SOFT_RESET_MS = 10;
const ERROR_WATCH_MS = 1;

function pllFailure(): FirstlightError {
  return new FirstlightError(
    'pll-not-locked',
    `the PLL did not lock within ${PLL_POLL.timeoutUs / 1000} ms`,
    {
      remedy:
        "It runs from the DSI clock lane. Check that the DSI host keeps that running, at the mode's rate.",
    },
  );
}

/** TI SN65DSI83 and SN65DSI84: MIPI DSI to one LVDS link, or on the SN65DSI84 to two. */
@injectable()
export default class Sn65dsi83 implements Driver {
  /** The PLL runs from the DSI clock lane. */
  readonly preEnablePrevFirst = true;
  private readonly registers: RegisterMap;
  private readonly dsiLanes: number;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.compatible) private readonly compatible: string,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.dsi) private readonly dsi: Dsi,
    @inject(Need.optionalGpio('enable')) private readonly enableLine: Gpio,
    @inject(Need.supply('vcc')) private readonly vcc: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    this.registers = new RegisterMap(i2c);
    this.dsiLanes = readDsiLanes(node);
    // Refuses wrong LVDS settings before any pin moves.
    this.readWiring();
  }

  async probe(): Promise<void> {
    await this.enableLine.output(0);
    await this.clock.delayMs(ENABLE_SETTLE_MS);
    await this.dsi.attach({
      lanes: this.dsiLanes,
      format: 'RGB888',
      flags: ['video', 'burst', 'no-hfp', 'no-hbp', 'no-hsa', 'no-eot'],
    });
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    return refusalOf(mode, this.readWiring());
  }

  inputFormats(): BusFormat[] {
    return ['RGB888_1X24'];
  }

  check({ mode }: ElementState): CheckResult {
    return { refusal: this.modeValid(mode) };
  }

  async preEnable({ mode, output }: ElementState): Promise<void> {
    if (!OUTPUT_FORMATS.has(output.format)) {
      this.log.warn('assumed-bus-format', `the display asks for ${output.format}, so it gets vesa-24`, {
        remedy: 'If the colours are wrong, describe it as a panel-lvds with its data-mapping.',
      });
    }
    const writes = setupWrites(mode, output, this.readWiring());
    await this.vcc.enable();
    await orUndo(
      async () => {
        await this.enableLine.set(1);
        await this.clock.delayMs(ENABLE_SETTLE_MS);
        for (const write of writes) await this.registers.write(...write);
        await this.startPll();
        await this.registers.write(Register.softReset, 1);
        await this.clock.delayMs(SOFT_RESET_MS);
      },
      () => this.powerOff(),
    );
  }

  /** Errors from before the video began mean nothing. Those that come back are worth a warning. */
  async enable(): Promise<void> {
    await this.registers.write(Register.errors, await this.registers.read(Register.errors));
    await this.clock.delayMs(ERROR_WATCH_MS);
    const errors = await this.registers.read(Register.errors);
    if (errors === 0) return;
    const names = [...ERRORS].filter(([bit]) => errors & bit).map(([, name]) => name);
    this.log.warn('dsi-link-errors', `the chip reports errors: ${[hex(errors), ...names].join(', ')}`, {
      remedy: "If the picture is wrong, check data-lanes, the DSI wires and the DSI host's clock rate.",
    });
  }

  disable(): Promise<void> {
    return this.powerOff();
  }

  /** Has work to do only where a failure came between `preEnable` and the end of `enable`. */
  postDisable(): Promise<void> {
    return this.powerOff();
  }

  /** An overlay may bring another panel while the driver stays bound. */
  private readWiring(): Wiring {
    return { dsiLanes: this.dsiLanes, ...readLvdsWiring(this.node, this.compatible === 'ti,sn65dsi84') };
  }

  private async startPll(): Promise<void> {
    const isLocked = async (): Promise<boolean> =>
      ((await this.registers.read(Register.lvdsClock)) & LvdsClock.pllLocked) !== 0;
    await this.registers.write(Register.pllEnable, 1);
    await this.clock.delayMs(PLL_START_MS);
    await orUndo(
      () => pollUntil(this.clock, isLocked, { ...PLL_POLL, failure: pllFailure }),
      () => this.registers.write(Register.pllEnable, 0),
    );
  }

  private async powerOff(): Promise<void> {
    if (!this.vcc.held) return;
    await carryOn(
      () => this.enableLine.set(0),
      () => this.clock.delayMs(ENABLE_SETTLE_MS),
      () => this.vcc.disable(),
    );
  }
}
