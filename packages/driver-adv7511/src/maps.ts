import { badProperty, type DtNode, FirstlightError, hex, type I2cBus, RegisterMap } from '@firstlight/core';

/** Where the chip is told to answer beside its main address. */
export type MapAddresses = Readonly<Record<'edid' | 'packet' | 'cec', number>>;

const FAMILY = /^adi,adv75(11w?|13|33|35)$/;
const FIRST_ADDRESS = 0x08;
const LAST_ADDRESS = 0x77;

function statedIn(node: DtNode): MapAddresses {
  const [names, cells = []] = [node.strings('reg-names'), node.u32s('reg')];
  const named = (name: string): number | undefined => cells[names.indexOf(name)];
  return { edid: named('edid') ?? 0x3f, packet: named('packet') ?? 0x38, cec: named('cec') ?? 0x3c };
}

function addressesOf(device: DtNode): number[] {
  const isRelative = device.compatible.some((compatible) => FAMILY.test(compatible));
  return [...(device.u32s('reg') ?? []), ...(isRelative ? Object.values(statedIn(device)) : [])];
}

/** The tree need not name a map that stays at its default, so only the driver can tell that another chip is there. */
function refuseRival(node: DtNode, map: string, address: number): void {
  const rival = node.parent?.children.find(
    (other) => other !== node && other.available && addressesOf(other).includes(address),
  );
  if (!rival) return;
  throw new FirstlightError(
    'address-conflict',
    `its ${map} map shares address ${hex(address)} with ${rival.path}`,
    {
      node,
      property: 'reg',
      remedy: `Add a free address to reg, and "${map}" in the same place to reg-names.`,
    },
  );
}

/** `used` are the maps that the driver will address. */
export function mapAddressesOf(node: DtNode, used: readonly (keyof MapAddresses)[]): MapAddresses {
  const maps = statedIn(node);
  const all = [node.u32('reg') ?? 0, maps.edid, maps.cec, maps.packet];
  if (new Set(all).size < all.length || all.some((each) => each < FIRST_ADDRESS || each > LAST_ADDRESS)) {
    const expected = `different addresses from ${hex(FIRST_ADDRESS)} to ${hex(LAST_ADDRESS)}`;
    const seen = `${all.map((each) => hex(each)).join(', ')} for main, edid, cec and packet`;
    throw badProperty(node, 'reg', expected, seen);
  }
  for (const map of used) refuseRival(node, map, maps[map]);
  return maps;
}

export function registersAt(bus: I2cBus, address: number): RegisterMap {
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
