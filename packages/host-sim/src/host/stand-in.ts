import type { ChipModel, SimChip } from '../contracts/model.js';

/** For a driver that comes without a model: acknowledges everything, reads as zeros and checks nothing. */
export class StandIn implements ChipModel {
  readonly showsPicture = true;

  constructor(chip: SimChip) {
    chip.joinI2c({
      acknowledges: (address) => address === chip.node.u32('reg'),
      write: () => undefined,
      read: (_, length) => new Uint8Array(length),
    });
  }
}
