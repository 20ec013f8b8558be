import type { DtNode } from '@firstlight/devicetree';

/** A pin, or a named group of pins, whose function a device selects. */
export interface PinClaim {
  readonly controller: DtNode;
  /** As a message calls it, such as "the pin at offset 0xa4". Equal for equal pins of one controller. */
  readonly pin: string;
  /** The node that lists it. */
  readonly group: DtNode;
}

type ReadPins = (cells: readonly number[], controller: DtNode) => string[];

/** How deep the settings of one state may be nested. */
const MAX_DEPTH = 2;

function rows(cells: readonly number[], width: number): number[][] {
  const whole: number[][] = [];
  if (cells.length % width !== 0) return whole;
  for (let at = 0; at < cells.length; at += width) whole.push(cells.slice(at, at + width));
  return whole;
}

const atOffset = (offset = 0): string => `the pin at offset 0x${offset.toString(16)}`;
const inBanks: ReadPins = (cells) =>
  rows(cells, 4).map(([bank = 0, pin = 0]) => `pin ${pin} of bank ${bank}`);

const inFields: ReadPins = (cells) =>
  rows(cells, 3).flatMap(([offset = 0, , mask = 0]) =>
    Array.from({ length: 32 }, (_, bit) => bit)
      .filter((bit) => (mask >>> bit) & 1)
      .map((bit) => `bit ${bit} at offset 0x${offset.toString(16)}`),
  );

/** The tree does not say how long a row of `fsl,pins` is; each generation of the binding has its own. */
const inFreescaleRows: ReadPins = (cells, controller) => {
  const generation = controller.compatible.join();
  if (/imx(?:1|21|27)-/.test(generation)) return [];
  if (/imx8(?:qm|qxp|dxl)/.test(generation)) return rows(cells, 3).map(([pin = 0]) => `pin ${pin}`);
  // A pad without a register for its function has an offset of 0, and is known by that of its settings.
  return /vf610|ulp/.test(generation)
    ? rows(cells, 5).map(([offset]) => atOffset(offset))
    : rows(cells, 6).map(([offset, settings]) => atOffset(offset === 0 ? settings : offset));
};

const NUMBERED: Readonly<Record<string, ReadPins>> = {
  'pinctrl-single,pins': (cells, controller) =>
    rows(cells, 1 + (controller.u32('#pinctrl-cells') ?? 1)).map(([offset]) => atOffset(offset)),
  'pinctrl-single,bits': inFields,
  'fsl,pins': inFreescaleRows,
  'fsl,pinmux-ids': (cells) => cells.map((id) => `pin ${(id >> 4) & 0xff} of bank ${id >> 12}`),
  'rockchip,pins': inBanks,
  'atmel,pins': inBanks,
  'brcm,pins': (cells) => cells.map((pin) => `pin ${pin}`),
  // Each vendor packs pin and function in a way of its own. These two put the function in the low byte.
  pinmux: (cells, { compatible: [first = ''] }) =>
    /^(?:st|mediatek),/.test(first) ? cells.map((cell) => `pin ${cell >>> 8}`) : [],
};

const NAMED = /^(?:[\w-]+,)?(pin|group)s$/;

function namedPins(node: DtNode, property: string): string[] {
  const kind = NAMED.exec(property)?.[1];
  // A node that only sets bias or strength takes the pins from nobody.
  if (kind === undefined || !node.propertyNames.some((name) => name.endsWith('function'))) return [];
  const names = node.strings(property);
  return names.every((name) => /^[\w.-]+$/.test(name)) ? names.map((name) => `${kind} ${name}`) : [];
}

function pinsIn(node: DtNode, controller: DtNode, depth: number): string[] {
  const own = node.propertyNames.flatMap((property) =>
    Object.hasOwn(NUMBERED, property)
      ? (NUMBERED[property]?.(node.u32s(property) ?? [], controller) ?? [])
      : namedPins(node, property),
  );
  if (depth === MAX_DEPTH) return own;
  return own.concat(node.children.flatMap((child) => pinsIn(child, controller, depth + 1)));
}

export function pinControllerOf(group: DtNode): DtNode | undefined {
  let holder = group.parent;
  while (holder && !holder.has('compatible')) holder = holder.parent;
  return holder?.parent ? holder : group.parent;
}

/** The pins of a group, in the usual forms of pin controllers' bindings. An unknown form gives none. */
export function pinsOfGroup(group: DtNode): PinClaim[] {
  const controller = pinControllerOf(group);
  if (!controller) return [];
  return [...new Set(pinsIn(group, controller, 0))].map((pin) => ({ controller, pin, group }));
}

/** The property with the state that the kernel selects before it probes the device, if there is one. */
export function defaultPinState(device: DtNode): string | undefined {
  const index = device.has('pinctrl-names') ? device.strings('pinctrl-names').indexOf('default') : -1;
  return index < 0 ? undefined : `pinctrl-${index}`;
}

export function pinGroupsOf(device: DtNode, state: string): DtNode[] {
  return (device.u32s(state) ?? []).flatMap((phandle) => device.tree.byPhandle(phandle) ?? []);
}
