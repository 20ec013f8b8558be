import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  type Configuration,
  type Diagnosis,
  discoverDrivers,
  type DriverSet,
  readConfiguration,
} from '@firstlight/core';
import { findNode, HANDOVER_NODE, restoreHandover } from '@firstlight/core/host';
import { applyOverlay, type DeviceTree, type Overlay, readDeviceTree } from '@firstlight/devicetree';
import { type Options, usageError, type Values } from '../shell/command.js';

export const TREE_OPTIONS = {
  overlay: {
    value: 'FILE',
    repeatable: true,
    help: 'Apply a .dtbo or .dtso: FILE[,NAME=VALUE…][@/CONNECTOR]. On a Raspberry Pi its name is enough',
  },
  'config-txt': { value: 'FILE', help: "Apply a Raspberry Pi's config.txt, with the overlays beside it" },
  include: { value: 'DIR', short: 'I', repeatable: true, help: 'Look here too for included files' },
} as const satisfies Options;

export const DRIVER_OPTIONS = {
  driver: { value: 'PATH', repeatable: true, help: 'Use the driver package in this folder' },
  pin: {
    value: 'COMPATIBLE=PACKAGE',
    repeatable: true,
    help: 'Choose among packages that claim one compatible',
  },
  config: {
    value: 'FILE',
    help: 'Settings; default: firstlight.config.json beside BOARD, here, or in /etc/firstlight',
  },
} as const satisfies Options;

export const BOARD_OPTIONS = { ...TREE_OPTIONS, ...DRIVER_OPTIONS } as const;

type TreeValues = Values<typeof TREE_OPTIONS>;
type DriverValues = Values<typeof DRIVER_OPTIONS>;

export interface OverlayInput {
  readonly overlay: Overlay;
  readonly target: string | undefined;
}

export interface DriverInput {
  readonly configuration: Configuration;
  readonly drivers: DriverSet;
  /** Looks again, for packages that have been installed since. */
  readonly discover: () => DriverSet;
}

export interface TreeInput {
  /** As the user gave it, or the folder of the running system's tree. */
  readonly file: string;
  readonly tree: DeviceTree;
  /** Every file that was read for it, none of which may be written to. */
  readonly sources: readonly string[];
  /** The mistakes in config.txt. The tree has those of its own files. */
  readonly warnings: readonly Diagnosis[];
  /** What stands before the name of a Raspberry Pi's overlay, if config.txt says. */
  readonly overlayPrefix?: string | undefined;
}

export interface BoardInput extends TreeInput, DriverInput {
  /** If it has been handed over: the tree as the kernel has it, with the stand-ins. */
  readonly booted?: DeviceTree;
}

export async function boardFile(operand: string | undefined): Promise<string> {
  if (operand !== undefined) return operand;
  const { SYSTEM_TREE } = await import('@firstlight/host-linux');
  if (existsSync(SYSTEM_TREE)) return SYSTEM_TREE;
  throw usageError(
    `no BOARD is given, and this machine has no device tree (${SYSTEM_TREE})`,
    'Name a .dts or .dtb file.',
  );
}

/** The config.txt that a BOARD is, or holds. Newer systems keep only a pointer to it in /boot. */
function configTxtAt(operand: string): string | undefined {
  if (/\.dt[bs]$/.test(operand)) return undefined;
  const inFolder = ['firmware/config.txt', 'config.txt'].map((name) => join(operand, name)).find(existsSync);
  return inFolder ?? (/^(?:config|tryboot)\b.*\.txt$/i.test(basename(operand)) ? operand : undefined);
}

/** The running tree has had its config.txt, so one that is given starts from the base tree beside it. */
async function filesOf(
  operand: string | undefined,
  configTxt: string | undefined,
): Promise<{ file: string; configTxt?: string }> {
  const beside = operand === undefined ? configTxt : configTxtAt(operand);
  if (beside === undefined) return { file: await boardFile(operand), configTxt };
  const { baseTreeFor } = await import('./raspberry-pi/boot-folder.js');
  const { SYSTEM_TREE } = await import('@firstlight/host-linux');
  return { file: baseTreeFor(beside, SYSTEM_TREE), configTxt: configTxt ?? beside };
}

/** config.txt is applied. The overlays are read and not applied. */
export async function readTree(
  operand: string | undefined,
  values: TreeValues & { readonly symbols?: boolean },
): Promise<TreeInput & { overlays: OverlayInput[] }> {
  const given = values['config-txt'];
  const { file, configTxt } = await filesOf(operand, given && (configTxtAt(given) ?? given));
  const sources = [file];
  const options = { includeDirs: values.include, onInclude: (path: string) => void sources.push(path) };
  const tree = readDeviceTree(file, { ...options, symbols: values.symbols });
  const configured =
    configTxt === undefined
      ? { warnings: [] }
      : (await import('./raspberry-pi/boot-folder.js')).applyConfigTxt(tree, configTxt, options);
  const input = { file, tree, sources, ...configured };
  if (values.overlay.length === 0) return { ...input, overlays: [] };

  const { parseOverlayArgument, readOverlayArgument } = await import('./overlay-argument.js');
  const overlays = values.overlay.map(parseOverlayArgument).map((argument) => ({
    target: argument.target,
    overlay: readOverlayArgument(input, argument, options),
  }));
  return { ...input, overlays };
}

function isHandover({ overlay }: OverlayInput): boolean {
  return overlay.tree.nodes().some(({ name }) => name === HANDOVER_NODE);
}

export function applyOverlays(tree: DeviceTree, overlays: readonly OverlayInput[]): void {
  for (const each of overlays) {
    const target = each.target === undefined ? undefined : findNode(tree, each.target);
    // A hand-over of release 0.1.0 may name a Raspberry Pi's nodes by the labels of its overlays.
    applyOverlay(tree, each.overlay, { target, seesPrivateLabels: isHandover(each) });
  }
}

/** A tree that has been handed over holds stand-ins for the kernel; we want the chain as it is wired. Returns what it was. */
function undoHandover(tree: DeviceTree): DeviceTree | undefined {
  if (!tree.root.child(HANDOVER_NODE)) return undefined;
  const booted = tree.clone();
  restoreHandover(tree);
  return booted;
}

function parsePin(pin: string): [string, string] {
  const [, compatible, name] = /^([^=]+)=(.+)$/.exec(pin) ?? [];
  if (compatible === undefined || name === undefined)
    throw usageError(`--pin takes COMPATIBLE=PACKAGE, not "${pin}"`);
  return [compatible, name];
}

/** Reads boards with one set of options. Drivers are looked for once for each configuration file. */
export class BoardReader {
  private readonly driverInputs = new Map<string | undefined, DriverInput>();

  constructor(private readonly values: TreeValues & DriverValues & { readonly symbols?: boolean }) {}

  async read(operand: string | undefined): Promise<BoardInput> {
    const { input, overlays } = await this.readBase(operand);
    applyOverlays(input.tree, overlays);
    return input;
  }

  /** Leaves the overlays to the caller, except for a hand-over and those that it rests on. */
  async readBase(operand: string | undefined): Promise<{ input: BoardInput; overlays: OverlayInput[] }> {
    const { overlays, ...read } = await readTree(operand, this.values);
    const { file, tree, sources } = read;
    applyOverlays(tree, overlays.splice(0, overlays.findLastIndex(isHandover) + 1));
    const booted = undoHandover(tree);
    const drivers = this.driversFor(file);
    const settings = drivers.configuration.file ?? [];
    return { input: { ...read, booted, sources: sources.concat(settings), ...drivers }, overlays };
  }

  private driversFor(board: string): DriverInput {
    const beside = join(dirname(board), 'firstlight.config.json');
    const file = this.values.config ?? (existsSync(beside) ? beside : undefined);
    const input = this.driverInputs.get(file) ?? readDrivers({ ...this.values, config: file });
    this.driverInputs.set(file, input);
    return input;
  }
}

export function readDrivers(values: DriverValues): DriverInput {
  // So that an author's failure names the line of the source, and not that of the build.
  if (values.driver.length > 0 || process.env.FIRSTLIGHT_DEBUG) process.setSourceMapsEnabled(true);
  const configuration = readConfiguration(values.config);
  const pins = new Map([...configuration.pins, ...values.pin.map(parsePin)]);
  const discover = (): DriverSet => discoverDrivers({ paths: [...values.driver], pins });
  return { configuration, drivers: discover(), discover };
}

/** What belongs to no output. A broken package is an error only on the output that needs it. */
export function boardProblems(
  { tree, warnings, drivers, configuration }: BoardInput,
  planned: readonly Diagnosis[],
): Diagnosis[] {
  const ofPackages = drivers.problems.map((problem): Diagnosis => ({ ...problem, severity: 'warning' }));
  return [...warnings, ...planned, ...ofPackages, ...(configuration.warningsFor?.(tree) ?? [])];
}
