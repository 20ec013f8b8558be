import {
  badProperty,
  carryOn,
  type Clock,
  type Driver,
  type DtNode,
  type ElementState,
  FirstlightError,
  type Gpio,
  hex,
  type I2cDevice,
  inject,
  injectable,
  type Log,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';
import { Dimmer } from './dimmer.js';
import { brightnessWrite, LAST_PAGE, setupWrites, type Write } from './setup.js';

/** The supply rises within 10 ms, and reset has to end 3 to 30 ms after it has. */
const RESET_EARLIEST_MS = 13;
const RESET_LATEST_MS = 30;
/** A process can be held up at any time, but seldom thrice running. */
const START_TRIES = 3;
const BOOT_MS = 20;
const BACKLIGHT_OFF_MS = 200;
const SUPPLY_FALL_MS = 10;
const LEAST_OFF_MS = 500;

const LAST_BASE_ADDRESS = 0x7f - LAST_PAGE;

function readLanes(node: DtNode, maxLanes: number): number {
  const lanes = node.has('lane-count') ? node.u32('lane-count') : maxLanes;
  if (!lanes) throw badProperty(node, 'lane-count', 'at least 1', lanes ?? 'empty');
  return Math.min(lanes, maxLanes);
}

/** Parade PS8622 and PS8625: eDP to 18-bit LVDS. Both its lines mean the opposite of their names in the tree. */
@injectable()
export default class Ps8622 implements Driver {
  readonly asBacklight: Dimmer | undefined;
  readonly controls: Driver['controls'];
  private readonly maxLanes: number;
  private readonly lanes: number;

  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.compatible) compatible: string,
    @inject(Need.i2c) private readonly i2c: I2cDevice,
    @inject(Need.gpio('sleep')) private readonly awake: Gpio,
    @inject(Need.gpio('reset')) private readonly running: Gpio,
    @inject(Need.supply('vdd12')) private readonly vdd12: Supply,
    @inject(Need.clock) private readonly clock: Clock,
    @inject(Need.log) private readonly log: Log,
  ) {
    if (i2c.address > LAST_BASE_ADDRESS)
      throw badProperty(
        node,
        'reg',
        `at most ${hex(LAST_BASE_ADDRESS)}, to leave room for the chip's pages`,
        hex(i2c.address),
      );
    this.maxLanes = compatible === 'parade,ps8625' ? 2 : 1;
    this.lanes = readLanes(node, this.maxLanes);
    if (node.has('use-external-pwm')) return;
    this.asBacklight = new Dimmer(node, async (level) => {
      if (vdd12.held) await this.write(brightnessWrite(level));
    });
    this.controls = { brightness: this.asBacklight.control };
  }

  async probe(): Promise<void> {
    await this.awake.output(1);
    await this.running.output(1);
  }

  modeSet({ output }: ElementState): void {
    // A panel for jeida-24 only loses its lowest bits.
    if (output.format !== 'RGB888_1X7X4_SPWG') return;
    this.log.warn('wrong-bus-format', 'the panel takes vesa-24, and this bridge sends only jeida-18', {
      remedy: 'If the colours are wrong, strap the panel for 18 bits.',
    });
  }

  async preEnable(): Promise<void> {
    if (this.vdd12.held) return;
    await orUndo(
      async () => {
        await this.start();
        await this.clock.delayMs(BOOT_MS);
        const { maxLanes, lanes } = this;
        for (const write of setupWrites({ maxLanes, lanes, brightness: this.asBacklight?.level }))
          await this.write(write);
      },
      () => this.postDisable(),
    );
  }

  /** The panel needs its video for a while after its backlight has gone off. */
  disable(): Promise<void> {
    return this.clock.delayMs(BACKLIGHT_OFF_MS);
  }

  async postDisable(): Promise<void> {
    if (!this.vdd12.held) return;
    await carryOn(
      () => this.awake.set(0),
      () => this.vdd12.disable(),
      () => this.clock.delayMs(SUPPLY_FALL_MS),
      () => this.running.set(0),
      () => this.clock.delayMs(LEAST_OFF_MS),
    );
  }

  /** A delay has no upper limit, so the clock has to confirm the window. A miss costs a power cycle. */
  private async start(triesLeft = START_TRIES): Promise<void> {
    await this.running.set(0);
    await this.vdd12.enable();
    const poweredAtUs = this.clock.nowUs();
    const elapsedMs = (): number => (this.clock.nowUs() - poweredAtUs) / 1000;
    await this.awake.set(1);
    await this.clock.delayMs(RESET_EARLIEST_MS);
    if (elapsedMs() <= RESET_LATEST_MS) await this.running.set(1);
    const tookMs = elapsedMs();
    if (tookMs <= RESET_LATEST_MS) return;
    const message = `reset has to end within ${RESET_LATEST_MS} ms of power, and ${Math.ceil(tookMs)} ms passed`;
    if (triesLeft === 1) {
      throw new FirstlightError('missed-reset-window', `${message} on the last of ${START_TRIES} tries`, {
        remedy: 'Lighten the load on the machine, or raise the priority of firstlight with nice or chrt.',
      });
    }
    this.log.debug(message);
    await this.postDisable();
    await this.start(triesLeft - 1);
  }

  private async write([page, register, value]: Write): Promise<void> {
    await this.i2c.bus.transfer([{ address: this.i2c.address + page, write: [register, value] }]);
  }
}
