import {
  type Ability,
  type ConnectorStatus,
  type Driver,
  type Gpio,
  type I2cBus,
  type Level,
  probeDdc,
  readEdidOverDdc,
} from '@firstlight/core';

/** The wires by which a socket senses a monitor. Each kind has some, and each board wires some of those. */
interface Sensing {
  readonly hpd?: Gpio;
  readonly ddc?: I2cBus | undefined;
}

function statusAt(hpdLevel: Level): ConnectorStatus {
  return hpdLevel === 1 ? 'connected' : 'disconnected';
}

/** What all kinds of connector share. None does anything to the video. */
export abstract class Socket implements Driver {
  readonly allowsInterlace = true;
  /** What it means that nobody answers on DDC. */
  protected readonly statusOfSilence: ConnectorStatus = 'disconnected';
  protected readonly hpdProvesMonitor: boolean = true;
  private stopWatching: (() => void) | undefined;

  protected constructor(private readonly wires: Sensing) {}

  /** A socket that senses nothing offers nothing, which leaves those questions to a chip before it. */
  get abilities(): Ability[] {
    const { hpd, ddc } = this.wires;
    const abilities: Ability[] = [];
    if (ddc || this.detectLine) abilities.push('detect');
    if (ddc) abilities.push('edid');
    if (hpd?.canInterrupt) abilities.push('hpd');
    return abilities;
  }

  async probe(): Promise<void> {
    await this.wires.hpd?.input();
  }

  async detect(): Promise<ConnectorStatus> {
    const { ddc } = this.wires;
    if (this.detectLine) return statusAt(await this.detectLine.get());
    if (!ddc) return 'unknown';
    return (await probeDdc(ddc)) ? 'connected' : this.statusOfSilence;
  }

  async readEdid(): Promise<Uint8Array | undefined> {
    const { ddc } = this.wires;
    return ddc && readEdidOverDdc(ddc);
  }

  hpdEnable(announce: (status: ConnectorStatus) => void): void {
    this.stopWatching = this.wires.hpd?.watch((level) => announce(statusAt(level)));
  }

  hpdDisable(): void {
    this.stopWatching?.();
  }

  private get detectLine(): Gpio | undefined {
    const { hpd } = this.wires;
    return hpd?.present && this.hpdProvesMonitor ? hpd : undefined;
  }
}
