import type { DeviceTree, DtNode } from '@firstlight/core';
import {
  findClock,
  findGpio,
  findPwm,
  findSupply,
  isFixedRegulator,
  parentBus,
  spiSettingsOf,
} from '@firstlight/core/host';
import type { Channel, RunEvent } from '../../json/page-data.js';

const USUAL_I2C_HZ = 100_000;
const USUAL_SPI_HZ = 1_000_000;

type Wiring = Pick<Channel, 'wiring' | 'activeLow' | 'bus'>;

function labelOf(event: RunEvent): string {
  switch (event.op) {
    case 'gpio':
      return `${event.name || 'gpio'}${event.index > 0 || event.name === '' ? `[${event.index}]` : ''}`;
    case 'supply':
    case 'clock':
      return event.name;
    case 'delay':
      return 'waits';
    case 'backlight':
    case 'log':
    case 'video':
      return event.op;
    default:
      return event.op.toUpperCase();
  }
}

function wiringOf(node: DtNode, event: RunEvent): Wiring | undefined {
  switch (event.op) {
    case 'gpio': {
      const spec = findGpio(node, event.name, event.index)?.spec;
      if (!spec) return undefined;
      const { line, controller, activeLow } = spec;
      return {
        wiring: `line ${line} of ${controller.path}, active ${activeLow ? 'low' : 'high'}`,
        activeLow,
      };
    }
    case 'supply': {
      const regulator = findSupply(node, [event.name])?.regulator;
      const keeper = regulator && isFixedRegulator(regulator) ? '' : ', which the kernel keeps';
      return regulator && { wiring: regulator.path + keeper };
    }
    case 'clock':
      return { wiring: findClock(node, event.name)?.provider.path };
    case 'backlight':
      return { wiring: node.reference('backlight')?.path };
    case 'pwm': {
      const pwm = findPwm(node);
      return pwm && { wiring: `channel ${pwm.channel} of ${pwm.controller.path}` };
    }
    case 'i2c': {
      const bus = event.bus === undefined ? parentBus(node, 'i2c') : node.tree.find(event.bus);
      const speedHz = bus?.u32('clock-frequency') || USUAL_I2C_HZ;
      return bus && { wiring: bus.path, bus: { path: bus.path, speedHz } };
    }
    case 'spi': {
      const path = parentBus(node, 'spi')?.path;
      if (path === undefined) return undefined;
      const { speedHz, chipSelectHigh, threeWire, lsbFirst } = spiSettingsOf(node);
      return {
        wiring: `chip select ${node.u32('reg') ?? 0} of ${path}`,
        bus: { path, speedHz: speedHz || USUAL_SPI_HZ, chipSelectHigh, threeWire, lsbFirst },
      };
    }
    default:
      return undefined;
  }
}

/** Finds, in the live tree, what each event acted on. Equal channels are one object, however overlays come and go. */
export class Channels {
  private readonly distinct = new Map<string, Channel>();
  private readonly resolved = new Map<string, { node: DtNode | undefined; channel: Channel }>();

  constructor(private readonly tree: DeviceTree) {}

  of(event: RunEvent): Channel {
    const label = labelOf(event);
    const key = [event.node, event.op, label, event.op === 'i2c' ? event.bus : ''].join('\0');
    const known = this.resolved.get(key);
    // A device whose overlay has been removed is still being powered down, on the wires that it had.
    const node = known?.node?.attached ? known.node : (this.tree.find(event.node) ?? known?.node);
    if (known && known.node === node) return known.channel;

    const fresh: Channel = { node: event.node, op: event.op, label, ...this.wiring(node, event) };
    const identity = JSON.stringify(fresh);
    const channel = this.distinct.get(identity) ?? fresh;
    this.distinct.set(identity, channel);
    this.resolved.set(key, { node, channel });
    return channel;
  }

  private wiring(node: DtNode | undefined, event: RunEvent): Wiring | undefined {
    try {
      return node && wiringOf(node, event);
    } catch {
      // An overlay has taken away what the node points at. The event is worth keeping without it.
      return undefined;
    }
  }
}
