import { type DtNode, FirstlightError } from '@firstlight/core';
import { BaseModel, type ChipModel, type ChipPin, expectDelay, type SimChip } from '@firstlight/host-sim';

const ERASED = 0xff;

function hasChips(node: DtNode): boolean {
  return node.children.some((child) => child.has('compatible') || hasChips(child));
}

/** The connector, and the add-on as a whole. With the option `id`, one of that model is plugged in from the start. */
export default class AddonConnectorModel implements ChipModel {
  /** Chips that the tree has from the start count as fitted: this is then undefined until a plug or an unplug. */
  isPopulated: boolean | undefined;
  private modelId = ERASED;
  private readonly presence: ChipPin[];
  private readonly reset: ChipPin;
  /** Undefined while the line is released. */
  private resetSinceUs: number | undefined = -Infinity;

  constructor(private readonly chip: SimChip) {
    this.presence = [chip.pin('plugged'), chip.pin('powergood')];
    this.reset = chip.pin('reset', { undriven: 1 });
    if (!hasChips(chip.node)) this.isPopulated = false;
    const { id } = chip.options;
    if (id !== undefined) this.insert(Number(id));
  }

  /** Without an ID its EEPROM is blank. On a connector that is taken, this is a swap. */
  plug({ id = ERASED }: { readonly id?: number }): void {
    if (!Number.isInteger(id) || id < 0 || id > 0xff)
      throw new FirstlightError('bad-value', `a model ID is a whole number from 0 to 255, not ${id}`);
    if (this.isPopulated) this.unplug();
    this.insert(id);
  }

  unplug(): void {
    this.isPopulated = false;
    for (const pin of this.presence) pin.drive(0);
    this.chip.changed();
  }

  onChange(): void {
    const { chip, resetSinceUs } = this;
    const isInReset = this.reset.level === 1;
    if (!isInReset && resetSinceUs !== undefined)
      expectDelay(chip, 'reset was released after it was asserted', chip.nowUs - resetSinceUs, 10_000);
    this.resetSinceUs = isInReset ? chip.nowUs - this.reset.forUs : undefined;
  }

  /** Records a violation unless the add-on is ready for traffic. */
  expectOutOfReset(device: SimChip): boolean {
    if (this.reset.level === 0)
      return expectDelay(device, "it was addressed after the add-on's reset", this.reset.forUs, 10_000);
    device.violation('traffic-in-reset', 'it was addressed while the add-on is in reset');
    return false;
  }

  /** The model ID, if this is the place that the connector's node names for it. */
  idAt(eeprom: DtNode, offset: number): number | undefined {
    const { node } = this.chip;
    const index = node.strings('nvmem-cell-names').indexOf('id');
    const cell = index < 0 ? undefined : node.reference('nvmem-cells', index);
    return cell?.path.startsWith(`${eeprom.path}/`) && cell.u32('reg') === offset ? this.modelId : undefined;
  }

  private insert(id: number): void {
    this.modelId = id;
    this.isPopulated = true;
    for (const pin of this.presence) pin.drive(1);
  }
}

const SIZES = new Map([
  ['atmel,24c01', 128],
  ['atmel,24c02', 256],
  ['atmel,24c04', 512],
  ['atmel,24c08', 1024],
  ['atmel,24c16', 2048],
  ['atmel,24c32', 4096],
  ['atmel,24c64', 8192],
  ['atmel,24c128', 16_384],
  ['atmel,24c256', 32_768],
  ['atmel,24c512', 65_536],
]);

/** Blank but for the add-on's ID. The option `busyUs` is how long it stays silent after it is first addressed. */
export class At24 extends BaseModel {
  private readonly sizeBytes: number;
  private pointer = 0;
  private firstAddressedUs: number | undefined;

  constructor(chip: SimChip) {
    super(chip, { supplies: ['vcc'] });
    this.sizeBytes = SIZES.get(chip.compatible) ?? 256;
    const base = chip.node.u32('reg') ?? NaN;
    const blocks = this.offsetBytes === 1 ? Math.ceil(this.sizeBytes / 256) : 1;
    chip.joinI2c({
      acknowledges: (address) => address >= base && address < base + blocks && this.listens(),
      write: (address, bytes) => this.seek(address - base, bytes),
      read: (_, length) => Array.from({ length }, () => this.nextByte()),
    });
  }

  protected override onStop(): void {
    this.pointer = 0;
  }

  private get offsetBytes(): number {
    return this.sizeBytes < 4096 ? 1 : 2;
  }

  private get connector(): AddonConnectorModel | undefined {
    const { carrier } = this.chip;
    return carrier instanceof AddonConnectorModel ? carrier : undefined;
  }

  protected override listens(): boolean {
    const { chip } = this;
    if (!super.listens('i2c')) return false;
    this.firstAddressedUs ??= chip.nowUs;
    const isBusy = chip.nowUs - this.firstAddressedUs < Number(chip.options.busyUs ?? 0);
    return (this.connector?.expectOutOfReset(chip) ?? true) && !isBusy;
  }

  private seek(block: number, bytes: Uint8Array): void {
    const { offsetBytes } = this;
    // A byte too many would be written into the memory.
    if (bytes.length !== offsetBytes)
      this.chip.violation('bad-frame', `an offset has ${bytes.length} bytes, and needs ${offsetBytes}`);
    this.pointer = bytes.reduce((offset, byte) => offset * 0x100 + byte, block) % this.sizeBytes;
  }

  private nextByte(): number {
    const offset = this.pointer;
    this.pointer = (offset + 1) % this.sizeBytes;
    return this.connector?.idAt(this.chip.node, offset) ?? ERASED;
  }
}
