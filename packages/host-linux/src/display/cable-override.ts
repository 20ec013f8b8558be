import type { ConnectorStatus } from '@firstlight/core';
import type { Machine } from '../machine/machine.js';
import { type KernelConnector, statusOf } from './connectors.js';

const OVERRIDES: Record<ConnectorStatus, string> = {
  connected: 'on',
  disconnected: 'off',
  unknown: 'detect',
};

/** Tells the kernel of the cable. A stand-in cannot sense it, so a desktop would spread onto a missing monitor. */
export class CableOverride {
  readonly #machine: Machine;
  #overridden: KernelConnector | undefined;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Only root may write the file. For others the connector stays as the kernel sees it. */
  async set(connector: KernelConnector, status: ConnectorStatus): Promise<void> {
    const kernels = statusOf(this.#machine, connector);
    // Each write makes the kernel probe the connector, and may make the console set its modes again.
    const agrees = status === kernels || (status === 'unknown' && kernels === 'connected');
    if (agrees && status !== 'disconnected') return;
    if (!this.#machine.isWritable(`${connector.folder}/status`)) return;
    this.#overridden = connector;
    await this.#machine.writeInThread(`${connector.folder}/status`, OVERRIDES[status]);
  }

  async end(): Promise<void> {
    const file = this.#overridden && `${this.#overridden.folder}/status`;
    this.#overridden = undefined;
    if (file !== undefined && this.#machine.exists(file)) await this.#machine.writeInThread(file, 'detect');
  }
}
