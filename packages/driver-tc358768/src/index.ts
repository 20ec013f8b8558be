import {
  type BusFormat,
  carryOn,
  type CheckResult,
  type Clock,
  type Driver,
  type DsiHost,
  type DsiPeripheral,
  type DtNode,
  type ElementState,
  endpointsOf,
  FirstlightError,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  type Mode,
  type ModeRefusal,
  Need,
  orUndo,
  type ReferenceClock,
  refreshHz,
  type Supply,
} from '@firstlight/core';
import { CommandPort } from './commands.js';
import * as reg from './registers.js';
import { setUp } from './setup.js';
import { type LinkTiming, linkTiming } from './timing.js';

const MAX_LANES = 4;
const FORMAT_BY_LINES = new Map([
  [16, 'RGB565_1X16'],
  [18, 'RGB666_1X18'],
]);

const POWER_SETTLE_US = 200;
const RESET_SETTLE_MS = 1;
/** Or a whole frame, where that is longer. */
const FRAME_END_MS = 50;

const NO_PERIPHERAL: ModeRefusal = { code: 'no-dsi-peripheral', limit: 'only a DSI device on its output' };

function objectionTo({ lanes, flags, format }: DsiPeripheral): string | undefined {
  if (!Number.isInteger(lanes) || lanes < 1 || lanes > MAX_LANES)
    return `1 to ${MAX_LANES} lanes, not ${lanes}`;
  if (!flags.includes('video')) return 'video mode only';
  return format === 'RGB888' ? undefined : `RGB888 only, not ${format}`;
}

/** Toshiba TC358768 and TC358778: parallel RGB to MIPI DSI, and the DSI host of what follows. */
@injectable()
export default class Tc358768 implements Driver {
  readonly preEnableBeforePanel = true;

  readonly dsiHost: DsiHost = {
    attach: (peripheral) => this.accept(peripheral),
    detach: () => {
      this.peripheral = undefined;
      this.log.withdraw('dsi-channel-ignored');
      this.log.withdraw('dsi-clock-continuous');
    },
    transfer: async (message) => {
      if (!this.commands) {
        throw new FirstlightError('dsi-link-down', 'a DSI message came while the bridge is off', {
          remedy: "In the peripheral's driver, set preEnablePrevFirst and send nothing before preEnable.",
        });
      }
      await this.commands.send(message);
      return new Uint8Array();
    },
  };

  private readonly registers: reg.Registers;
  /** In the order in which they come on. */
  private readonly power: readonly Supply[];
  private peripheral: DsiPeripheral | undefined;
  /** There while the link is up. */
  private commands: CommandPort | undefined;
  private frameMs = 0;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.referenceClock('refclk')) private readonly refclk: ReferenceClock,
    @inject(Need.supply('vddc')) vddc: Supply,
    @inject(Need.supply('vddmipi')) vddmipi: Supply,
    @inject(Need.supply('vddio')) vddio: Supply,
    @inject(Need.optionalGpio('reset')) private readonly reset: Gpio,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    this.registers = new reg.Registers(i2c);
    this.power = [refclk, vddc, vddmipi, vddio];
  }

  probe(): Promise<void> {
    return this.reset.output(1);
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    const timing = this.timingOf(mode);
    return 'code' in timing ? timing : undefined;
  }

  inputFormats(): BusFormat[] {
    const input = endpointsOf(this.node).find(({ port }) => port === 0)?.node;
    const lines = input?.u32('bus-width') ?? input?.u32('data-lines') ?? 24;
    return [FORMAT_BY_LINES.get(lines) ?? 'RGB888_1X24'];
  }

  check({ mode }: ElementState): CheckResult {
    return {
      refusal: this.modeValid(mode),
      mode: { ...mode, hsync: mode.hsync ?? 'high', vsync: mode.vsync ?? 'high' },
      inputFlags: ['de-high', 'pixdata-sample-posedge', 'sync-sample-negedge'],
    };
  }

  async preEnable({ mode }: ElementState): Promise<void> {
    const { registers, clock, peripheral } = this;
    const timing = this.timingOf(mode);
    // An element nearer the source may have adjusted the mode since the check.
    if ('code' in timing || !peripheral) {
      const { code, limit } = 'code' in timing ? timing : NO_PERIPHERAL;
      throw new FirstlightError(code, `the bridge takes ${limit}`);
    }
    await orUndo(
      async () => {
        await this.powerUp();
        await setUp({ registers, clock }, mode, peripheral, timing);
      },
      () => this.postDisable(),
    );
    this.commands = new CommandPort(registers, clock);
    this.frameMs = 1000 / refreshHz(mode);
  }

  async enable(): Promise<void> {
    await this.registers.update(reg.INPUT_CONTROL, reg.STOP_AFTER_FRAME | reg.RESET_POINTERS, false);
    await this.registers.update(reg.CONFIGURATION, reg.RGB_INPUT_ON, true);
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.registers.update(reg.INPUT_CONTROL, reg.STOP_AFTER_FRAME, true),
      () => this.clock.delayMs(Math.max(FRAME_END_MS, this.frameMs)),
      () => this.registers.update(reg.CONFIGURATION, reg.RGB_INPUT_ON, false),
      () => this.registers.update(reg.INPUT_CONTROL, reg.RESET_POINTERS, true),
    );
  }

  postDisable(): Promise<void> {
    this.commands = undefined;
    return carryOn(() => this.reset.set(1), ...this.power.toReversed().map((each) => () => each.release()));
  }

  private async powerUp(): Promise<void> {
    // The last power-down may have failed to move the line.
    await this.reset.set(1);
    for (const each of this.power) await each.enable();
    if (this.reset.present) await this.clock.delayUs(POWER_SETTLE_US);
    await this.reset.set(0);
    await this.clock.delayMs(RESET_SETTLE_MS);
  }

  private timingOf(mode: Mode): LinkTiming | ModeRefusal {
    return this.peripheral ? linkTiming(this.refclk.rateHz, mode, this.peripheral) : NO_PERIPHERAL;
  }

  private accept(peripheral: DsiPeripheral): void {
    const { node, channel, flags } = peripheral;
    const objection = this.peripheral
      ? `one device, and has ${this.peripheral.node}`
      : objectionTo(peripheral);
    if (objection !== undefined) {
      throw new FirstlightError('dsi-unsupported', `the bridge refuses ${node}: it takes ${objection}`, {
        remedy: 'This peripheral needs another DSI host.',
      });
    }
    if (channel !== 0)
      this.log.warn(
        'dsi-channel-ignored',
        `${node} is on virtual channel ${channel}, but the bridge sends on 0`,
      );
    if (flags.includes('non-continuous-clock'))
      this.log.warn(
        'dsi-clock-continuous',
        `${node} lets the DSI clock stop, but the bridge keeps it running`,
      );
    this.peripheral = peripheral;
  }
}
