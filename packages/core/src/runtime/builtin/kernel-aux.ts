import type { DtNode } from '@firstlight/devicetree';
import type { Host, HostAux } from '../../contracts/host.js';
import type { AnyDriver } from '../handles/environment.js';

/** The AUX channel of the SoC's own DisplayPort transmitter. */
export class KernelAux implements AnyDriver {
  kernelAux: HostAux | undefined;

  constructor(
    private readonly host: Host,
    private readonly node: DtNode,
  ) {}

  async probe(): Promise<void> {
    this.kernelAux = await this.host.openAux?.(this.node);
  }

  async remove(): Promise<void> {
    await this.kernelAux?.close();
  }
}
