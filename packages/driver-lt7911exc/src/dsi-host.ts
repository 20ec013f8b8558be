import {
  type DsiHost,
  type DsiMessage,
  type DsiPeripheral,
  FirstlightError,
  hex,
  type Log,
} from '@firstlight/core';

const MAX_LANES = 4;
/** DCS writes, then generic ones. */
const WRITE_TYPES = [0x05, 0x15, 0x39, 0x03, 0x13, 0x23, 0x29];

/** The chip forwards no message: its firmware holds the link's settings and the panel's commands. */
export class FixedDsiHost implements DsiHost {
  private peripheral: string | undefined;

  constructor(private readonly log: Log) {}

  attach({ node, lanes }: DsiPeripheral): void {
    if (lanes < 1 || lanes > MAX_LANES) {
      throw new FirstlightError('dsi-refused', `${node} asks for ${lanes} lanes of the LT7911EXC`, {
        expected: `1 to ${MAX_LANES} lanes`,
        seen: `${lanes} lanes`,
      });
    }
    if (this.peripheral !== undefined)
      throw new FirstlightError('busy', `the LT7911EXC serves one DSI device, which is ${this.peripheral}`);
    this.peripheral = node;
  }

  detach({ node }: DsiPeripheral): void {
    if (node === this.peripheral) this.peripheral = undefined;
  }

  transfer({ type, readLength }: DsiMessage): Promise<Uint8Array> {
    if (readLength || !WRITE_TYPES.includes(type)) {
      const what = readLength ? 'read from a DSI device' : `send a DSI packet of type ${hex(type)}`;
      return Promise.reject(
        new FirstlightError('dsi-unsupported', `the LT7911EXC cannot ${what}`, {
          remedy: 'Use a panel driver that only writes commands.',
        }),
      );
    }
    this.log.warn('dsi-writes-dropped', "the panel's DSI commands are dropped: the firmware sends its own", {
      remedy: 'Make sure that the firmware was built for this panel. Brightness by DCS has no effect.',
    });
    return Promise.resolve(new Uint8Array());
  }
}
