import type { Control, Driver } from '../../contracts/driver.js';

/** What all backlights share: a brightness, and panels that switch it on and off. */
export abstract class BacklightDevice implements Driver {
  protected abstract readonly maxBrightness: number;
  protected abstract brightness: number;
  /** May be true with no user, while a boot splash is showing. */
  protected isOn = false;
  private users = 0;

  readonly asBacklight = {
    enable: async (): Promise<void> => {
      await this.show(this.brightness);
      this.isOn = true;
      this.users++;
    },
    disable: async (): Promise<void> => {
      if (--this.users > 0) return;
      this.isOn = false;
      await this.show(0);
    },
  };

  get controls(): Record<string, Control> {
    return {
      brightness: {
        kind: 'integer',
        description: 'Backlight level; 0 is dark',
        min: 0,
        max: this.maxBrightness,
        get: () => this.brightness,
        set: async (brightness) => {
          if (this.isOn) await this.show(brightness);
          this.brightness = brightness;
        },
      },
    };
  }

  /** A level of 0 means off. */
  protected abstract show(brightness: number): Promise<void>;
}
