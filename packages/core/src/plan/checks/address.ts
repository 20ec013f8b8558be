import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { NodeMatch } from '../../contracts/plan.js';
import { hex } from '../../text/hex.js';
import type { BusKind } from '../topology/hints.js';

export const ADDRESS_NAMES: Record<BusKind, string> = {
  i2c: 'address',
  spi: 'chip select',
  dsi: 'virtual channel',
};

const HIGHEST_I2C_ADDRESS = 0x7f;
/** From here on, and at 0, the I2C specification keeps the addresses for other uses. */
const FIRST_RESERVED_ADDRESS = 0x78;
const HIGHEST_VIRTUAL_CHANNEL = 3;
const READ_WRITE_BIT = 'Datasheets often count the read/write bit too; without it, this is';

function impossible(node: DtNode, message: string, remedy: string): Diagnosis {
  return diagnose('impossible-address', message, { node, property: 'reg', severity: 'warning', remedy });
}

/** Only a warning: an address translator on the board can put a chip anywhere. */
function checkStraps(node: DtNode, address: number, possible: readonly number[]): Diagnosis | undefined {
  if (possible.includes(address)) return undefined;
  const withoutPrefix = parseInt(String(address), 16);
  const remedy = possible.includes(address >> 1)
    ? `${READ_WRITE_BIT} ${hex(address >> 1)}.`
    : possible.includes(withoutPrefix)
      ? `A number without "0x" is decimal: write ${hex(withoutPrefix)}.`
      : "Give the address that the chip's strap pins select.";
  return impossible(
    node,
    `reg is ${hex(address)}, but the chip answers only at ${possible.map((each) => hex(each)).join(' or ')}.`,
    remedy,
  );
}

function checkI2cAddress({ node, device }: NodeMatch, address: number): Diagnosis | undefined {
  const possible = device?.addresses;
  if (address > HIGHEST_I2C_ADDRESS) {
    const hint =
      address <= 0xff
        ? `${READ_WRITE_BIT} ${hex(address >> 1)}.`
        : 'Give the 7-bit address from the datasheet.';
    return diagnose('bad-address', `${hex(address)} is not a 7-bit I2C address.`, {
      node,
      property: 'reg',
      remedy: possible
        ? `${hint} The chip answers at ${possible.map((each) => hex(each)).join(' or ')}.`
        : hint,
    });
  }
  if (possible) return checkStraps(node, address, possible);
  if (address > 0 && address < FIRST_RESERVED_ADDRESS) return undefined;
  const remedy =
    address > 0 ? `${READ_WRITE_BIT} ${hex(address >> 1)}.` : 'Give the address from the datasheet.';
  return impossible(node, `reg is ${hex(address)}, which I2C reserves for other uses.`, remedy);
}

/** A bus that is made of GPIOs has no chip selects but those that it lists. */
function checkChipSelect(node: DtNode, select: number): Diagnosis | undefined {
  const bus = node.parent;
  const count = bus?.u32('num-chipselects') ?? (bus?.has('cs-gpios') ? undefined : bus?.u32('num-cs'));
  if (!bus || !count || select < count) return undefined;
  return impossible(
    node,
    `reg is chip select ${select}, but ${bus.path} has only ${count}.`,
    'Chip selects are counted from 0. Correct reg, or give the bus a further one.',
  );
}

function checkChannel(node: DtNode, channel: number): Diagnosis | undefined {
  if (channel <= HIGHEST_VIRTUAL_CHANNEL) return undefined;
  return impossible(
    node,
    `reg is ${channel}, but DSI has only the virtual channels 0 to 3.`,
    'Most panels take channel 0.',
  );
}

function checkUnitAddress(node: DtNode, address: number): Diagnosis | undefined {
  const written = /@(?:0x)?([0-9a-f]{1,8})$/i.exec(node.name)?.[1];
  if (written === undefined || parseInt(written, 16) === address) return undefined;
  return diagnose(
    'unit-address-mismatch',
    `The node's name says @${written}, but reg is ${hex(address)}, and only reg counts.`,
    {
      node,
      property: 'reg',
      severity: 'note',
      remedy: `If the chip is at 0x${written}, correct reg. If not, rename the node.`,
    },
  );
}

/** That the node's `reg` is one at which its chip can answer on this kind of bus. */
export function checkAddress(match: NodeMatch, kind: BusKind): Diagnosis[] {
  const { node } = match;
  const address = node.u32('reg');
  if (address === undefined) {
    const remedy = `Add reg = <N>, where N is its ${ADDRESS_NAMES[kind]}.`;
    return [
      diagnose('missing-property', `It has no "reg", which gives its ${ADDRESS_NAMES[kind]}.`, {
        node,
        remedy,
      }),
    ];
  }
  const fault =
    kind === 'i2c'
      ? checkI2cAddress(match, address)
      : (kind === 'spi' ? checkChipSelect : checkChannel)(node, address);
  return [fault ?? checkUnitAddress(node, address) ?? []].flat();
}
