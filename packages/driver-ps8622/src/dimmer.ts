import type { Control, DtNode } from '@firstlight/core';

const MAX_BRIGHTNESS = 255;

/** The chip's own PWM, as a backlight. */
export class Dimmer {
  readonly control: Control = {
    kind: 'integer',
    description: 'Backlight level; 0 is dark',
    min: 0,
    max: MAX_BRIGHTNESS,
    get: () => this.brightness,
    set: async (brightness) => {
      if (this.isLit) await this.show(brightness);
      this.brightness = brightness;
    },
  };

  private brightness = MAX_BRIGHTNESS;
  private users = 0;

  /** `show` does nothing while the chip is off: the next set-up sends `level`. */
  constructor(
    private readonly node: DtNode,
    private readonly show: (level: number) => Promise<void>,
  ) {}

  get level(): number {
    return this.isLit ? this.brightness : 0;
  }

  /** Where no panel names the chip as its backlight, nobody would switch it on. */
  private get isLit(): boolean {
    const { node } = this;
    return (
      this.users > 0 ||
      !node.tree.nodes().some((user) => user.reference('backlight') === node && user.available)
    );
  }

  async enable(): Promise<void> {
    await this.show(this.brightness);
    this.users++;
  }

  async disable(): Promise<void> {
    if (--this.users === 0) await this.show(0);
  }
}
