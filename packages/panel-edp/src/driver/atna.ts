import {
  carryOn,
  type Control,
  CountedPower,
  type DisplayInfo,
  type Driver,
  type Edid,
  Need,
  orUndo,
} from '@firstlight/core';
import { AuxBacklight } from './aux-backlight.js';
import { type Handles, NEEDS, requireAux } from './handles.js';
import { bitsPerColorOf, readPanelEdid } from './identity.js';
import { PanelPower, waitSince } from './power.js';
import { readRotation } from './properties.js';

const DELAYS_MS = { hpdAbsent: 200, poweredOnToEnable: 400, disable: 20, unprepare: 500 };
const DARK_TO_POWER_OFF_MS = 150;
const MAX_TRIES = 1;
const LINGER_MS = 2000;

/** Samsung's OLED panels. Their enable line starts the emission; once it has fallen, only a power cycle lights them. */
export class AtnaPanel implements Driver {
  static readonly needs = { ...NEEDS, enable: Need.gpio('enable') };

  display: DisplayInfo;
  private readonly supply: PanelPower;
  private readonly power: CountedPower;
  private readonly backlight: AuxBacklight;
  private edid: Edid | undefined;
  /** When the enable line fell, until the power has gone too. */
  private darkSinceUs: number | undefined;

  constructor(private readonly io: Handles) {
    requireAux(io);
    this.display = { rotationDegrees: readRotation(io.node) };
    this.backlight = new AuxBacklight(io.aux, io.log);
    this.supply = new PanelPower(io, MAX_TRIES);
    this.power = new CountedPower(io.tasks, {
      on: () => this.supply.on(DELAYS_MS),
      off: () => this.switchOff(),
      lingerMs: LINGER_MS,
    });
  }

  get controls(): Record<string, Control> {
    return this.backlight.controls;
  }

  async probe(): Promise<void> {
    const { enable, clock } = this.io;
    const wasEmitting = (await enable.get()) === 1;
    await enable.output(0);
    if (wasEmitting) this.darkSinceUs = clock.nowUs();
    await this.supply.probe();
  }

  async readEdid(): Promise<Uint8Array> {
    if (this.edid) return this.edid.bytes;
    await this.power.hold();
    const edid = await orUndo(
      () => readPanelEdid(this.io.aux),
      () => this.postDisable(),
    );
    await this.backlight.find();
    // A panel that a boot loader had lit may have had its supply all along.
    await this.power.release({ linger: this.darkSinceUs === undefined });
    const { widthMm, heightMm } = edid;
    this.display = { ...this.display, widthMm, heightMm, bitsPerColor: bitsPerColorOf(edid) };
    this.edid = edid;
    return edid.bytes;
  }

  async preEnable(): Promise<void> {
    await this.power.hold();
    await this.backlight.find();
  }

  async enable(): Promise<void> {
    await waitSince(this.io.clock, this.supply.onAtUs, DELAYS_MS.poweredOnToEnable);
    await orUndo(
      () => this.io.enable.set(1),
      () => this.endEmission(),
    );
    await this.backlight.enable();
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.backlight.disable(),
      () => this.endEmission(),
    );
  }

  postDisable(): Promise<void> {
    return this.power.release({ linger: false });
  }

  private endEmission(): Promise<void> {
    const { enable, clock } = this.io;
    return carryOn(
      () => enable.set(0),
      () => (this.darkSinceUs = clock.nowUs()),
      () => clock.delayMs(DELAYS_MS.disable),
    );
  }

  private switchOff(): Promise<void> {
    const { darkSinceUs = -Infinity } = this;
    this.darkSinceUs = undefined;
    return carryOn(
      () => waitSince(this.io.clock, darkSinceUs, DARK_TO_POWER_OFF_MS),
      () => this.supply.off(),
    );
  }
}
