import {
  type Clock,
  type Dsi,
  type DtNode,
  type Gpio,
  type I2cDevice,
  inject,
  injectable,
  Need,
  type Supply,
  type Tasks,
} from '@firstlight/core';
import { DsiInput } from './dsi-input.js';
import { mapAddressesOf, registersAt } from './maps.js';
import { ParallelInput } from './parallel-input.js';
import { Transmitter } from './transmitter.js';

/** Analog Devices ADV7511, ADV7511W and ADV7513: parallel video to HDMI or DVI. */
@injectable()
export default class Adv7511 extends Transmitter {
  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.supply('avdd')) avdd: Supply,
    @inject(Need.supply('dvdd')) dvdd: Supply,
    @inject(Need.supply('pvdd')) pvdd: Supply,
    @inject(Need.supply('bgvdd')) bgvdd: Supply,
    @inject(Need.supply('dvdd-3v')) dvdd3v: Supply,
    @inject(Need.optionalGpio('pd')) powerDown: Gpio,
    @inject(Need.interrupt) interrupt: Gpio,
    @inject(Need.clock) clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    const supplies = [avdd, dvdd, pvdd, bgvdd, dvdd3v];
    const maps = mapAddressesOf(node, ['edid']);
    super({ i2c, maps, supplies, powerDown, interrupt, clock, tasks }, new ParallelInput(node));
  }
}

/** Analog Devices ADV7533 and ADV7535: DSI to HDMI or DVI. Their DSI receiver lies in the CEC map. */
@injectable()
export class Adv7533 extends Transmitter {
  constructor(
    @inject(Need.node) node: DtNode,
    @inject(Need.compatible) compatible: string,
    @inject(Need.dsi) dsi: Dsi,
    @inject(Need.i2c) i2c: I2cDevice,
    @inject(Need.supply('avdd')) avdd: Supply,
    @inject(Need.supply('dvdd')) dvdd: Supply,
    @inject(Need.supply('pvdd')) pvdd: Supply,
    @inject(Need.supply('a2vdd')) a2vdd: Supply,
    @inject(Need.supply('v3p3')) v3p3: Supply,
    @inject(Need.supply('v1p2')) v1p2: Supply,
    @inject(Need.optionalGpio('pd')) powerDown: Gpio,
    @inject(Need.interrupt) interrupt: Gpio,
    @inject(Need.clock) clock: Clock,
    @inject(Need.tasks) tasks: Tasks,
  ) {
    const supplies = [avdd, dvdd, pvdd, a2vdd, v3p3, v1p2];
    const maps = mapAddressesOf(node, ['edid', 'cec']);
    const input = new DsiInput(node, compatible, registersAt(i2c.bus, maps.cec), dsi);
    super({ i2c, maps, supplies, powerDown, interrupt, clock, tasks }, input);
  }
}
