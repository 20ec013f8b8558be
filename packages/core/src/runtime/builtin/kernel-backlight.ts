import type { DtNode } from '@firstlight/devicetree';
import type { Control, Driver } from '../../contracts/driver.js';
import type { Host, HostBacklight } from '../../contracts/host.js';

/** A backlight whose driver is the kernel's. */
export class KernelBacklight implements Driver {
  controls: Record<string, Control> = {};
  private device: HostBacklight | undefined;
  private users = 0;

  readonly asBacklight = {
    enable: async (): Promise<void> => {
      if (this.users === 0) await this.device?.enable();
      this.users++;
    },
    disable: async (): Promise<void> => {
      if (--this.users === 0) await this.device?.disable();
    },
  };

  constructor(
    private readonly host: Host,
    private readonly node: DtNode,
  ) {}

  async probe(): Promise<void> {
    const device = await this.host.openBacklight(this.node);
    this.device = device;
    this.controls = {
      brightness: {
        kind: 'integer',
        description: 'Backlight level; 0 is dark',
        min: 0,
        max: device.maxBrightness,
        get: () => device.brightness(),
        set: (brightness) => device.setBrightness(brightness),
      },
    };
  }

  async remove(): Promise<void> {
    await this.device?.close();
  }
}
