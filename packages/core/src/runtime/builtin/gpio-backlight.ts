import type { Gpio } from '../../contracts/handles.js';
import { BacklightDevice } from './backlight.js';

/** `gpio-backlight`. It is probed only for a panel that switches it, so `default-on` has no say. */
export class GpioBacklight extends BacklightDevice {
  static readonly needs = { line: 'gpio:' };

  protected readonly maxBrightness = 1;
  protected brightness = 1;
  private readonly line: Gpio;

  constructor({ line }: { readonly line: Gpio }) {
    super();
    this.line = line;
  }

  async probe(): Promise<void> {
    const level = await this.line.get();
    await this.line.output(level);
    this.isOn = level === 1;
  }

  remove(): Promise<void> {
    return this.show(0);
  }

  protected show(brightness: number): Promise<void> {
    return this.line.set(brightness > 0 ? 1 : 0);
  }
}
