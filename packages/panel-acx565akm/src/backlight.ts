import type { Control } from '@firstlight/core';
import type { Dcs } from './dcs.js';

const WRITE_BRIGHTNESS = 0x51;
const READ_BRIGHTNESS = 0x52;

const WRITE_CONTROL = 0x53;
const READ_CONTROL = 0x54;
const BRIGHTNESS_CONTROL_ON = 0x20;
const BACKLIGHT_ON = 0x04;
const LIT = BRIGHTNESS_CONTROL_ON | BACKLIGHT_ON;

const WRITE_CABC = 0x55;
const READ_CABC = 0x56;
const CABC_MASK = 0x03;
/** In the order of their codes. */
const CABC_MODES = ['off', 'ui', 'still-image', 'moving-image'];

/** The backlight controller in the panel. While the panel is off, settings are only stored. */
export class BuiltInBacklight {
  readonly controls: Record<string, Control> = {
    brightness: {
      kind: 'integer',
      description: 'Backlight level; 0 is dark',
      min: 0,
      max: 255,
      get: () => {
        if (this.isBlanked) return 0;
        return this.isPanelOn() ? this.dcs.read(READ_BRIGHTNESS) : this.brightness;
      },
      set: async (brightness) => {
        if (this.isPanelOn()) await this.applyBrightness(brightness, this.isBlanked);
        this.brightness = brightness;
      },
    },
    blank: {
      kind: 'switch',
      description: 'Keep the backlight dark, and remember its level',
      get: () => this.isBlanked,
      set: async (isBlanked) => {
        if (this.isPanelOn()) await this.applyBrightness(this.brightness, isBlanked);
        this.isBlanked = isBlanked;
      },
    },
    cabc: {
      kind: 'choice',
      description: 'The kind of content to which the backlight adapts',
      choices: CABC_MODES,
      get: () => CABC_MODES[this.cabc] ?? 'off',
      set: async (name) => {
        const cabc = CABC_MODES.indexOf(name);
        if (this.isPanelOn()) await this.applyCabc(cabc);
        this.cabc = cabc;
      },
    },
  };

  private brightness = 0;
  private isBlanked = false;
  private cabc = 0;

  constructor(
    private readonly dcs: Dcs,
    private readonly isPanelOn: () => boolean,
  ) {}

  /** Takes over what the chip holds. */
  async adopt(): Promise<void> {
    this.cabc = (await this.dcs.read(READ_CABC)) & CABC_MASK;
    this.brightness = await this.dcs.read(READ_BRIGHTNESS);
    await this.applyBrightness(this.brightness, this.isBlanked);
  }

  async restore(): Promise<void> {
    await this.applyCabc(this.cabc);
    await this.applyBrightness(this.brightness, this.isBlanked);
  }

  private async applyBrightness(brightness: number, isBlanked: boolean): Promise<void> {
    const level = isBlanked ? 0 : brightness;
    await this.dcs.send(WRITE_BRIGHTNESS, level);
    const control = await this.dcs.read(READ_CONTROL);
    await this.dcs.send(WRITE_CONTROL, level > 0 ? control | LIT : control & ~LIT);
  }

  private async applyCabc(cabc: number): Promise<void> {
    const before = await this.dcs.read(READ_CABC);
    await this.dcs.send(WRITE_CABC, (before & ~CABC_MASK) | cabc);
  }
}
