import { type I2cDevice, RegisterMap } from '@firstlight/core';

// At the CEC address, which has no pages.

export const CEC_INTERRUPT_STATUS = 0xee;
export const CEC_CLOCK = 0xfb;
export const CEC_HOTPLUG_ENABLE = 0xfc;
/** Reading clears it. */
export const CEC_HOTPLUG_CHANGED = 0xfd;
export const CEC_HOTPLUG_LEVEL = 0xfe;
/** The bit that counts in the four registers of the interrupt and the cable. */
export const CEC_FLAG = 0x02;
export const CEC_MODULES = 0xff;
export const TRANSMITTER_AND_SENSING = 0x06;

// At the main address, as 0xPPRR with the page.

export const VERSION_LOW = 0x0000;
export const MAIN_CONTROL = 0x0001;
export const MAIN_RESET = 0x01;
export const VERSION_HIGH = 0x0002;
export const SOFT_RESET = 0x000a;
export const AUDIO_AND_DDC_RESET = 0x03;
export const DDC_DISABLE = 0x000b;
export const DDC_MASTER = 0x000d;
/** Reading clears these. The driver has a use only for the last. */
export const OTHER_FLAGS = [0x000f, 0x0010];
/** Written, it enables the flags. */
export const EDID_FLAGS = 0x0011;
export const BLOCK_READY = 0x02;
export const PORT_ENABLES = [0x0018, 0x0019, 0x001a];
export const PORT_ROUTING = 0x0020;
export const INPUT_MULTIPLEXER = 0x0027;
export const DDC_CLOCK = 0x129a;

export const TDA9989_N2 = 0x0101;
export const TDA19989 = 0x0201;
export const TDA19989_N2 = 0x0202;
export const TDA19988 = 0x0301;

const PAGE = 0xff;
const FIRST_CEC_ADDRESS = 0x34;

/** One transaction, or the setting and clearing of bits. */
export type Step =
  | readonly [register: number, ...values: number[]]
  | { readonly register: number; readonly set?: number; readonly clear?: number };

/** The main address. Much of it does not read back what was written, so a change of bits is always written. */
export class MainRegisters extends RegisterMap {
  constructor(i2c: I2cDevice) {
    const read: I2cDevice['read'] = async (register, length) => {
      await i2c.write(register);
      return i2c.read([], length);
    };
    super(
      { address: i2c.address, bus: i2c.bus, write: (bytes) => i2c.write(bytes), read },
      { pageRegister: PAGE },
    );
  }

  async run(...steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      if ('register' in step) {
        const { register, set = 0, clear = 0 } = step;
        await this.write(register, ((await this.read(register)) & ~clear) | set);
      } else await this.write(...step);
    }
  }
}

/** The same two straps choose both addresses. */
export function cecRegisters({ address: main, bus }: I2cDevice): RegisterMap {
  const address = FIRST_CEC_ADDRESS + (main & 3);
  return new RegisterMap({
    address,
    bus,
    write: async (write) => {
      await bus.transfer([{ address, write }]);
    },
    async read(write, readLength) {
      const [data = new Uint8Array()] = await bus.transfer([
        { address, write },
        { address, readLength },
      ]);
      return data;
    },
  });
}
