import type { DtNode } from '@firstlight/devicetree';

/** A number or a name. Equal for equal pins of one controller. */
export type Pin = number | string;

/** The pins that one property lists. */
export interface PinList {
  readonly pins: readonly Pin[];
  /** What a message calls one of them. Boards have hundreds, and hardly any is ever named. */
  readonly describe: (pin: Pin) => string;
}

/** What the form of a list may depend on. */
export interface PinController {
  readonly compatible: string;
  readonly valueCells: number;
}

interface Form {
  readonly read: (cells: readonly number[], controller: PinController) => number[];
  readonly describe: (pin: Pin) => string;
}

/** How deep the settings of one state may be nested. */
const MAX_DEPTH = 2;
const PINS_PER_BANK = 256;
const BITS = 32;

/** A pin for each row of `width` cells, from its first two. */
function rows(
  cells: readonly number[],
  width: number,
  pinOf: (first: number, second: number) => number = (first) => first,
): number[] {
  const pins: number[] = [];
  if (cells.length % width !== 0) return pins;
  for (let at = 0; at < cells.length; at += width) pins.push(pinOf(cells[at] ?? 0, cells[at + 1] ?? 0));
  return pins;
}

const plain = (pin: Pin): string => `pin ${pin}`;
const atOffset = (pin: Pin): string => `the pin at offset 0x${pin.toString(16)}`;
const inBank = (pin: Pin): string =>
  `pin ${Number(pin) % PINS_PER_BANK} of bank ${Math.floor(Number(pin) / PINS_PER_BANK)}`;

const BANKS: Form = {
  read: (cells) => rows(cells, 4, (bank, pin) => bank * PINS_PER_BANK + pin),
  describe: inBank,
};

/** Rows of an offset, a value and a mask. */
const FIELDS: Form = {
  read(cells) {
    const bits: number[] = [];
    for (let at = 0; at + 3 <= cells.length; at += 3) {
      const [offset = 0, , mask = 0] = cells.slice(at, at + 3);
      for (let bit = 0; bit < BITS; bit++) if ((mask >>> bit) & 1) bits.push(offset * BITS + bit);
    }
    return bits;
  },
  describe: (pin) => `bit ${Number(pin) % BITS} at offset 0x${Math.floor(Number(pin) / BITS).toString(16)}`,
};

/** The tree does not say how long a row of `fsl,pins` is; each generation of the binding has its own. */
const FREESCALE: Form = {
  read(cells, { compatible }) {
    if (/imx(?:1|21|27)-/.test(compatible)) return [];
    if (/imx8(?:qm|qxp|dxl)/.test(compatible)) return rows(cells, 3);
    // A pad without a register for its function has an offset of 0, and is known by that of its settings.
    return /vf610|ulp/.test(compatible)
      ? rows(cells, 5)
      : rows(cells, 6, (offset, settings) => offset || settings);
  },
  describe: (pin) => `pad 0x${pin.toString(16)}`,
};

const NUMBERED = new Map<string, Form>([
  [
    'pinctrl-single,pins',
    { read: (cells, { valueCells }) => rows(cells, 1 + valueCells), describe: atOffset },
  ],
  ['pinctrl-single,bits', FIELDS],
  ['fsl,pins', FREESCALE],
  ['fsl,pinmux-ids', { read: (cells) => cells.map((id) => id >>> 4), describe: inBank }],
  ['rockchip,pins', BANKS],
  ['atmel,pins', BANKS],
  ['brcm,pins', { read: (cells) => [...cells], describe: plain }],
  [
    'pinmux',
    {
      // Each vendor packs pin and function in a way of its own. These two put the function in the low byte.
      read: (cells, { compatible }) =>
        /^(?:st|mediatek),/.test(compatible) ? cells.map((cell) => cell >>> 8) : [],
      describe: plain,
    },
  ],
]);

const NAMED = /^(?:[\w-]+,)?(pin|group)s$/;

function collect(node: DtNode, controller: PinController, depth: number, lists: PinList[]): void {
  const properties = node.propertyNames;
  for (const property of properties) {
    const form = NUMBERED.get(property);
    if (form) lists.push({ pins: form.read(node.u32s(property) ?? [], controller), describe: form.describe });
    const kind = form ? undefined : NAMED.exec(property)?.[1];
    // A node that only sets bias or strength takes the pins from nobody.
    if (kind === undefined || !properties.some((name) => name.endsWith('function'))) continue;
    const names = node.strings(property);
    if (names.every((name) => /^[\w.-]+$/.test(name)))
      lists.push({ pins: names, describe: (name) => `${kind} ${name}` });
  }
  if (depth < MAX_DEPTH) for (const child of node.children) collect(child, controller, depth + 1, lists);
}

/** The pins of a group, in the usual forms of pin controllers' bindings. An unknown form gives none. */
export function pinListsOf(group: DtNode, controller: PinController): PinList[] {
  const lists: PinList[] = [];
  collect(group, controller, 0, lists);
  return lists;
}

export function pinControllerOf(group: DtNode): DtNode {
  let holder = group.parent;
  while (holder && !holder.has('compatible')) holder = holder.parent;
  return holder?.parent ? holder : (group.parent ?? group);
}

export function readPinController(node: DtNode): PinController {
  return { compatible: node.compatible.join(), valueCells: node.u32('#pinctrl-cells') ?? 1 };
}

/** The property with the state that the kernel selects before it probes the device, if there is one. */
export function defaultPinState(device: DtNode): string | undefined {
  const index = device.strings('pinctrl-names').indexOf('default');
  return index < 0 ? undefined : `pinctrl-${index}`;
}

export function pinGroupsOf(device: DtNode, state: string): DtNode[] {
  const groups = new Set((device.u32s(state) ?? []).map((phandle) => device.tree.byPhandle(phandle)));
  return [...groups].filter((group) => group !== undefined);
}
