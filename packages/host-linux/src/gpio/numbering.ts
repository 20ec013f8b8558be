// From a line's number in the tree to its offset on the kernel's GPIO chip. The kernel takes the first of two cells
// for the offset, unless the controller's driver translates it. The tables have every driver of Linux 6.12 that does.
import { type DtNode, FirstlightError } from '@firstlight/core';
import type { GpioSpec } from '@firstlight/core/host';
import { describeLine, type LineAddress, noSuchLine } from './lines.js';

export type NumberedLine = LineAddress & Pick<GpioSpec, 'isInterrupt'>;

interface Position {
  readonly offset: number;
  /** The size of the chip for which the offset holds, where kernels are known to differ. */
  readonly lineCount?: number;
}

interface Family {
  readonly compatible: RegExp;
  readonly cells: number;
  /** Undefined for a number that names no line. A text says why no number of this controller can be converted. */
  locate(line: number, controller: DtNode): Position | string | undefined;
}

/** Core folds the first two of three cells into one number with this factor. */
const LINES_PER_BANK = 32;
const TEGRA_NUMBERS_PER_PORT = 8;
const SERIAL_GPIO_PORTS = 32;
const SERIAL_GPIO_DEFAULT_LINES = 64;
const UNIPHIER_FIRST_INTERRUPT_LINE = 120;
const SEVERAL_CHIPS = 'the kernel makes several GPIO chips of that node, and nothing tells them apart';

/** How many pins each port has. The tree leaves room for eight in every port, and the kernel leaves no gaps. */
const TEGRA_PORTS: Readonly<Record<string, readonly number[]>> = {
  'nvidia,tegra186-gpio': [7, 7, 7, 6, 8, 6, 6, 7, 8, 8, 1, 8, 6, 7, 4, 7, 6, 6, 4, 8, 7, 2, 4],
  'nvidia,tegra186-gpio-aon': [5, 6, 8, 8, 4, 8, 3, 5],
  'nvidia,tegra194-gpio': [
    8, 2, 8, 4, 8, 6, 8, 8, 5, 6, 8, 4, 8, 3, 6, 8, 8, 6, 8, 8, 1, 8, 2, 8, 8, 8, 2, 2,
  ],
  'nvidia,tegra194-gpio-aon': [8, 4, 8, 3, 7],
  'nvidia,tegra234-gpio': [8, 1, 8, 4, 8, 6, 8, 8, 7, 6, 8, 4, 8, 8, 8, 8, 6, 8, 8, 8, 8, 4, 2, 4, 8],
  'nvidia,tegra234-gpio-aon': [8, 4, 8, 3, 8, 1],
};

/** On these SoCs, an external interrupt below this number is on the line of the same number. */
const MEDIATEK_PLAIN_INTERRUPTS: Readonly<Record<string, number>> = {
  'mediatek,mt6765-pinctrl': 113,
  'mediatek,mt6779-pinctrl': 179,
  'mediatek,mt6795-pinctrl': 197,
  'mediatek,mt8167-pinctrl': 125,
  'mediatek,mt8173-pinctrl': 135,
  'mediatek,mt8183-pinctrl': 171,
  'mediatek,mt8186-pinctrl': 185,
  'mediatek,mt8188-pinctrl': 177,
  'mediatek,mt8192-pinctrl': 206,
  'mediatek,mt8195-pinctrl': 156,
  'mediatek,mt8365-pinctrl': 156,
  'mediatek,mt8516-pinctrl': 125,
};

/** Chips with GPIOs whose interrupt numbers are those of their own events, or of a table of their own. */
const OWN_INTERRUPT_NUMBERS = [
  /^(?:altr,a10sr|ams,as3722|cirrus,(?:cs47l\d+|wm1840)|cznic,moxtet|dlg,da906\w+|maxim,max776\d\d)$/,
  /^(?:qcom,pm8008|rohm,bd957\dmwv|ti,tps65(?:086|91\d)|toshiba,tc3589\d|wlf,wm\d+)$/,
  /^(?:apm,xgene-gpio-sb|mediatek,mt\d+(?:-pinctrl|-switch)?|ti,\w+-gpmc)$/,
];

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}

function entryFor<T>(table: Readonly<Record<string, T>>, controller: DtNode): T | undefined {
  const name = controller.compatible.find((each) => Object.hasOwn(table, each));
  return name === undefined ? undefined : table[name];
}

function onTegraPort(line: number, controller: DtNode): Position | string | undefined {
  const ports = entryFor(TEGRA_PORTS, controller);
  if (!ports) return 'its number depends on the sizes of the ports, and those of this Tegra are not known';
  const [port, pin] = [Math.floor(line / TEGRA_NUMBERS_PER_PORT), line % TEGRA_NUMBERS_PER_PORT];
  if (pin >= (ports[port] ?? 0)) return undefined;
  return { offset: sum(ports.slice(0, port)) + pin, lineCount: sum(ports) };
}

/** The cells are a port and a bit, and all ports have the same number of bits. */
function onSerialPort(line: number, controller: DtNode): Position | undefined {
  const bitsPerPort = Math.floor((controller.u32('ngpios') ?? SERIAL_GPIO_DEFAULT_LINES) / SERIAL_GPIO_PORTS);
  const [port, bit] = [Math.floor(line / LINES_PER_BANK), line % LINES_PER_BANK];
  return bit < bitsPerPort ? { offset: port * bitsPerPort + bit } : undefined;
}

const asItIs = (offset: number): Position => ({ offset });
const countedFromOne = (line: number): Position | undefined => (line > 0 ? { offset: line - 1 } : undefined);

const FAMILIES: readonly Family[] = [
  // Older trees name only the PMIC.
  { compatible: /^qcom,(?:spmi|ssbi|pm\w+)-(?:gpio|mpp)$/, cells: 2, locate: countedFromOne },
  { compatible: /^ti,sn65dsi86$/, cells: 2, locate: countedFromOne },
  { compatible: /^nvidia,tegra(?!(?:20|30|114|124|132|210)-)\d+-gpio/, cells: 2, locate: onTegraPort },
  { compatible: /^allwinner,.+-pinctrl$/, cells: 3, locate: asItIs },
  { compatible: /^microchip,sparx5-sgpio-bank$/, cells: 3, locate: onSerialPort },
  { compatible: /^nxp,lpc3220-gpio$/, cells: 3, locate: () => SEVERAL_CHIPS },
  { compatible: /^mediatek,mt7621-gpio$/, cells: 2, locate: () => SEVERAL_CHIPS },
  {
    compatible: /^brcm,brcmstb-gpio$/,
    cells: 2,
    locate: (line, controller) =>
      controller.u32s('brcm,gpio-bank-widths')?.length === 1 ? asItIs(line) : SEVERAL_CHIPS,
  },
];
const ANY_OTHER: Omit<Family, 'compatible'> = { cells: 2, locate: asItIs };

function isOf(controller: DtNode, compatible: RegExp): boolean {
  return controller.compatible.some((name) => compatible.test(name));
}

/** The line that an interrupt is on, as a GPIO property would number it. */
function lineOfInterrupt({ controller, line }: LineAddress): number | undefined {
  if (controller.u32('#interrupt-cells') !== controller.u32('#gpio-cells')) return undefined;
  if (isOf(controller, /^socionext,uniphier-gpio$/)) return UNIPHIER_FIRST_INTERRUPT_LINE + line;
  if (line < (entryFor(MEDIATEK_PLAIN_INTERRUPTS, controller) ?? 0)) return line;
  return OWN_INTERRUPT_NUMBERS.some((compatible) => isOf(controller, compatible)) ? undefined : line;
}

function unknownLine(address: LineAddress, why: string): FirstlightError {
  const code = why === SEVERAL_CHIPS ? 'gpio-ambiguous' : 'gpio-numbering';
  return new FirstlightError(code, `firstlight cannot tell which pin is ${describeLine(address)}: ${why}`, {
    node: address.controller,
    remedy: "Use a line of another controller, or keep the kernel's drivers for this output.",
  });
}

function unknownInterrupt({ controller, line }: LineAddress): FirstlightError {
  const message = `firstlight cannot tell which pin raises interrupt ${line} of ${controller.path}: that controller does not number its interrupts as it does its GPIOs`;
  return new FirstlightError('gpio-numbering', message, {
    node: controller,
    remedy: "Delete the chip's interrupts property, so that its driver polls.",
  });
}

function locate(address: NumberedLine): Position | FirstlightError {
  const { controller } = address;
  const line = address.isInterrupt ? lineOfInterrupt(address) : address.line;
  if (line === undefined) return unknownInterrupt(address);
  const family = FAMILIES.find(({ compatible }) => isOf(controller, compatible)) ?? ANY_OTHER;
  const cells = controller.u32('#gpio-cells') ?? family.cells;
  if (cells !== family.cells)
    return unknownLine(address, `the meaning of its specifier is not known for #gpio-cells = <${cells}>`);
  const position = family.locate(line, controller);
  return typeof position === 'string' ? unknownLine(address, position) : (position ?? noSuchLine(address));
}

/** Why this line will be refused on any kernel, as far as the tree tells. */
export function lineRefusal(address: NumberedLine): FirstlightError | undefined {
  const position = locate(address);
  return position instanceof FirstlightError ? position : undefined;
}

/** The line's offset on the controller's GPIO chip, which has `lineCount` lines. Throws rather than guess. */
export function offsetOf(address: NumberedLine, lineCount: number): number {
  const position = locate(address);
  if (position instanceof FirstlightError) throw position;
  // Vendors' kernels have other lists of ports.
  if (position.lineCount !== undefined && position.lineCount !== lineCount) {
    const why = `this kernel gives the controller ${lineCount} lines, and the known numbering has ${position.lineCount}`;
    throw unknownLine(address, why);
  }
  if (position.offset >= lineCount) throw noSuchLine(address, lineCount);
  return position.offset;
}
