import {
  type Backlight,
  carryOn,
  type Clock,
  type Control,
  Dcs,
  type DisplayInfo,
  type Driver,
  type DriverOptions,
  type DtNode,
  type Frame,
  type Gpio,
  type Log,
  type Mode,
  orUndo,
  type PixelSink,
  type Rectangle,
  type SpiDevice,
  type Supply,
} from '@firstlight/core';
import { Chip, SLEEP_CHANGE_US } from './chip.js';
import type { Description, SetUpStep } from './description.js';
import { BYTES_PER_PIXEL, Encoder } from './encoder.js';
import { AddressBit, mirrored, movedWindow, type Window } from './geometry.js';
import { commandOf, FORMAT_CODES, type Registers, registersAfter } from './set-up.js';
import { Adjustments, type Settings } from './settings.js';
import { SharedWire } from './shared-wire.js';
import { tearingEdge } from './tearing.js';
import { DcLineWire, NineBitWire, ShiftRegisterWire, type Wire } from './wire.js';

export const NEEDS: Readonly<Record<string, string>> = {
  node: 'node',
  compatible: 'compatible',
  options: 'options',
  clock: 'clock',
  log: 'log',
  spi: 'spi',
  dc: 'gpio?:dc',
  reset: 'gpio?:reset',
  led: 'gpio?:led',
  backlight: 'backlight',
  power: 'supply:power',
  logicPower: 'supply:io',
};

export interface Handles {
  readonly node: DtNode;
  readonly compatible: string;
  readonly options: DriverOptions;
  readonly clock: Clock;
  readonly log: Log;
  readonly spi: SpiDevice;
  readonly dc: Gpio;
  readonly reset: Gpio;
  readonly led: Gpio;
  readonly backlight: Backlight;
  readonly power: Supply;
  readonly logicPower: Supply;
  readonly tearing?: Gpio;
}

const RESET_PULSE_US = 20;
/** From the end of a reset, by the pin or by power coming, to sleep out. */
const AFTER_RESET_MS = 120;

function wireOf({ framing, mayShareDcLine }: Description, { spi, dc, node }: Handles): Wire {
  if (framing === 'nine-bit') return new NineBitWire(spi);
  const wire = framing === 'dc-line' ? new DcLineWire(spi, dc) : new ShiftRegisterWire(spi, dc);
  return mayShareDcLine && node.parent ? new SharedWire(wire, node.parent) : wire;
}

/** A display that takes MIPI DBI commands and its pixels over SPI. The bindings differ only in how they describe it. */
export class SpiDisplay implements Driver {
  readonly controls: Readonly<Record<string, Control>>;
  private readonly adjustments: Adjustments;
  private readonly chip: Chip;
  private readonly encoder: Encoder;
  private readonly setUpLeaves: Registers;
  /** What the chip holds; undefined while it is not set up. */
  private registers: Registers | undefined;
  /** Only somebody else can have left it running. */
  private isAsFound = true;

  constructor(
    private readonly io: Handles,
    private readonly description: Description,
  ) {
    this.adjustments = new Adjustments(io.node, description, io.options);
    this.controls = this.adjustments.controls((settings) => this.adjust(settings));
    this.chip = new Chip(wireOf(description, io), io.spi, io.clock, () => this.settings.speed);
    this.encoder = new Encoder(description.isBlueFirst ?? false);
    this.setUpLeaves = registersAfter(description.setUp);
  }

  get pixels(): PixelSink {
    const { width, height } = this.window;
    return { width, height, write: (frame, areas) => this.write(frame, areas) };
  }

  get display(): DisplayInfo {
    const { widthMm, heightMm, addressModes } = this.description;
    if (!widthMm || !heightMm) return {};
    const isOnItsSide = (addressModes[0] ^ this.addressModeFor(this.settings)) & AddressBit.exchange;
    return isOnItsSide ? { widthMm: heightMm, heightMm: widthMm } : { widthMm, heightMm };
  }

  private get settings(): Settings {
    return this.adjustments.current;
  }

  /** Overlays that add a `backlight` leave `led-gpios` on the same pin, which may by then be a PWM's. */
  private get led(): Gpio | undefined {
    return this.io.backlight.present ? undefined : this.io.led;
  }

  private get window(): Window {
    const { settings, description } = this;
    const { width, height, 'x-offset': x, 'y-offset': y } = settings;
    const [upright] = description.addressModes;
    return movedWindow({ x, y, width, height }, upright, this.addressModeFor(settings), description.memory);
  }

  async probe(): Promise<void> {
    const { io, description } = this;
    if (description.resetRunsAt !== undefined) await io.reset.output(description.resetRunsAt);
    await this.chip.wire.open();
    await this.led?.output(0);
    if (description.waitsForTearing) await io.tearing?.input();
    this.warnOfDarkSetUp();
  }

  /** Its rate is the most whole frames that the bus can carry. */
  modes(): Mode[] {
    const { width: hactive, height: vactive } = this.window;
    const { speed, format } = this.settings;
    const bitsPerPixel = BYTES_PER_PIXEL[format] * (this.description.framing === 'nine-bit' ? 9 : 8);
    const clockKHz = Math.max(1, Math.round(speed / bitsPerPixel / 1000));
    const blanking = {
      hfrontPorch: 0,
      hsyncLen: 0,
      hbackPorch: 0,
      vfrontPorch: 0,
      vsyncLen: 0,
      vbackPorch: 0,
    };
    return [{ clockKHz, hactive, vactive, ...blanking, preferred: true }];
  }

  preEnable(): Promise<void> {
    return orUndo(
      () => this.powerUp(),
      () => this.postDisable(),
    );
  }

  /** Core has written a whole frame by now, so the light shows no noise. */
  async enable(): Promise<void> {
    await this.run(this.description.afterFirstFrame ?? []);
    await orUndo(
      async () => {
        await this.led?.set(1);
        await this.io.backlight.enable();
      },
      () => this.led?.set(0),
    );
  }

  disable(): Promise<void> {
    const { backlight } = this.io;
    const needsBlack = this.description.endsInBlack && !this.led?.present && !backlight.present;
    return carryOn(
      () => backlight.disable(),
      () => this.led?.set(0),
      () => needsBlack && this.writeBlack(),
    );
  }

  postDisable(): Promise<void> {
    const { chip, io } = this;
    const { resetRunsAt } = this.description;
    this.registers = undefined;
    return carryOn(
      () => chip.mayBeAwake && this.sleep(),
      () => chip.wire.rest(),
      // A second chance for lines that failed to move.
      () => this.led?.set(0),
      () => resetRunsAt !== undefined && io.reset.set(resetRunsAt),
      () => io.power.release(),
      () => io.logicPower.release(),
    );
  }

  private async powerUp(): Promise<void> {
    const { power, logicPower, clock } = this.io;
    await power.enable();
    await logicPower.enable();
    if (power.present || logicPower.present) await clock.delayMs(AFTER_RESET_MS);
    if (await this.isFoundRunning()) {
      this.registers = { ...this.setUpLeaves, addressMode: undefined };
    } else {
      await this.pulseReset();
      this.registers = registersAfter(await this.run(this.description.setUp));
    }
    await this.adjust(this.settings);
  }

  private async isFoundRunning(): Promise<boolean> {
    const asks = this.isAsFound && this.description.asksIfRunning;
    this.isAsFound = false;
    try {
      return asks && (await this.chip.isRunning());
    } catch (error) {
      const reason = error instanceof Error ? error.message : String(error);
      this.io.log.warn('display-unread', `the display cannot be read, so it is set up afresh: ${reason}`, {
        severity: 'note',
        remedy: 'If its bus cannot read, give the node the property write-only.',
      });
      return false;
    }
  }

  private async pulseReset(): Promise<void> {
    const { reset, clock } = this.io;
    const { resetRunsAt } = this.description;
    if (resetRunsAt === undefined || !reset.present) return;
    await reset.set(resetRunsAt ? 0 : 1);
    this.chip.mayBeAwake = false;
    await clock.delayUs(RESET_PULSE_US);
    await reset.set(resetRunsAt);
    await clock.delayMs(AFTER_RESET_MS);
  }

  /** The glass discharges before its power goes, and the next program may wake the chip at once. */
  private sleep(): Promise<void> {
    return carryOn(
      () => this.chip.command(Dcs.setDisplayOff),
      () => this.chip.command(Dcs.enterSleepMode),
      () => this.io.clock.delayUs(SLEEP_CHANGE_US),
    );
  }

  /** Resolves to the steps as they were sent. */
  private async run(steps: readonly SetUpStep[]): Promise<SetUpStep[]> {
    const addressMode = { write: [Dcs.setAddressMode, this.addressModeFor(this.settings)] };
    const filledIn = steps.map((step) =>
      'write' in step && step.write.join() === String(Dcs.setAddressMode) ? addressMode : step,
    );
    for (const step of filledIn) {
      if ('write' in step) await this.chip.command(step.write[0] ?? Dcs.nop, step.write.slice(1));
      else await this.io.clock.delayMs(step.delayMs);
    }
    return filledIn;
  }

  private addressModeFor({ rotation, mirror, 'swap-red-blue': swapsRedBlue }: Settings): number {
    const turned = this.description.addressModes[Number(rotation) / 90] ?? 0;
    return (mirror ? mirrored(turned) : turned) ^ (swapsRedBlue ? AddressBit.bgr : 0);
  }

  /** Brings the chip's registers to these settings, if it is set up. */
  private async adjust(settings: Settings): Promise<void> {
    const { chip, registers: before } = this;
    const { format } = settings;
    const addressMode = this.addressModeFor(settings);
    const isInverted = this.setUpLeaves.isInverted !== settings.invert;
    if (!before) return;
    if (addressMode === before.addressMode && format === before.format && isInverted === before.isInverted)
      return;
    this.registers = {};
    await chip.command(Dcs.setAddressMode, [addressMode]);
    if (format !== before.format) await chip.command(Dcs.setPixelFormat, [FORMAT_CODES[format]]);
    if (isInverted !== before.isInverted)
      await chip.command(isInverted ? Dcs.enterInvertMode : Dcs.exitInvertMode);
    this.registers = { addressMode, format, isInverted };
  }

  private async write(frame: Frame, areas: readonly Rectangle[]): Promise<void> {
    const { chip, window, io } = this;
    // A control that failed half-way has left the registers unknown.
    await this.adjust(this.settings);
    for (const area of areas) {
      const bytes = this.encoder.encode(frame, area, this.settings.format);
      await chip.openWindow({ ...area, x: window.x + area.x, y: window.y + area.y });
      if (area === areas[0] && this.description.waitsForTearing && io.tearing)
        await tearingEdge(io.tearing, io.clock);
      await chip.pixels(bytes);
    }
  }

  private async writeBlack(): Promise<void> {
    const { window } = this;
    await this.adjust(this.settings);
    await this.chip.openWindow(window);
    await this.chip.pixels(
      new Uint8Array(window.width * window.height * BYTES_PER_PIXEL[this.settings.format]),
    );
  }

  private warnOfDarkSetUp(): void {
    const commands = this.description.setUp.map(commandOf);
    const lacking = [
      ...(commands.includes(Dcs.exitSleepMode) ? [] : ['0x11 (sleep out)']),
      ...(commands.includes(Dcs.setDisplayOn) ? [] : ['0x29 (display on)']),
    ];
    if (lacking.length === 0) return;
    this.io.log.warn(
      'incomplete-set-up',
      `the set-up lacks ${lacking.join(' and ')}, so the glass stays blank`,
      {
        remedy: 'End it with command 0x11, a wait of 120 ms and command 0x29.',
      },
    );
  }
}
