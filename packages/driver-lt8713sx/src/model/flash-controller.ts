import { expectDelay, type SimChip, SimFlash } from '@firstlight/host-sim';

const FLASH_SIZE = 262_144;
const BLOCK_SIZE = 32_768;
const BUFFER_SIZE = 256;
const STORED_CRC = 65_535;

const CRC_TABLE = Uint8Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte << 8;
  for (let bit = 15; bit >= 8; bit--) if (remainder >> bit) remainder ^= 0x131 << (bit - 8);
  return remainder;
});

function checksum(bytes: Uint8Array): number {
  return bytes.reduce((crc, byte) => CRC_TABLE[crc ^ byte] ?? 0, 0);
}

/** Valid firmware, with few bits set so that a missing erase shows. */
function factoryFirmware(): Uint8Array {
  const content = new Uint8Array(FLASH_SIZE).fill(0x42);
  content[STORED_CRC] = checksum(content.subarray(0, STORED_CRC));
  return content;
}

/** The flash, and the registers on page 0xe0 that reach it while the MCU is halted. */
export class FlashController {
  readonly flash: SimFlash;
  readonly registers = Buffer.alloc(256);
  /** A check copies flash over the running firmware. */
  hasOverwrittenRam = false;
  private buffer: number[] = [];
  private pointer = 0;
  private isWriteEnabled = false;
  private busyUntilUs = 0;
  private copy: { readonly startedAtUs: number; readonly needsUs: number } | undefined;

  constructor(
    private readonly chip: SimChip,
    content: Uint8Array | undefined,
    private readonly eraseUs: (address: number) => number,
  ) {
    this.flash = new SimFlash(FLASH_SIZE, content ?? factoryFirmware());
  }

  get holdsFirmware(): boolean {
    const { bytes } = this.flash;
    return checksum(bytes.subarray(0, STORED_CRC)) === bytes[STORED_CRC];
  }

  reset(): void {
    this.registers.fill(0);
    this.buffer = [];
    this.isWriteEnabled = this.hasOverwrittenRam = false;
    this.pointer = this.busyUntilUs = 0;
    this.copy = undefined;
  }

  write(offset: number, value: number): void {
    const { registers } = this;
    registers[offset] = value;
    if (offset === 0x59) {
      if (registers[0x55] === 0x80 && this.buffer.length < BUFFER_SIZE) this.buffer.push(value);
    } else if (offset === 0x5a) {
      this.strobe(value);
    } else if (offset === 0x55) {
      if (value === 0x80) this.buffer = [];
      if (value === 0x25) registers[0x5f] = this.isBusy ? 0x03 : 0x00;
    } else if (offset >= 0x5b && offset <= 0x5d) {
      this.pointer = registers.readUIntBE(0x5b, 3);
    } else if (offset === 0x60) {
      this.switchCopy(value === 0x01);
    }
  }

  private get isBusy(): boolean {
    return this.chip.nowUs < this.busyUntilUs;
  }

  private strobe(command: number): void {
    if (command === 0x04 || command === 0x08) this.isWriteEnabled = command === 0x04;
    if (command !== 0x01 && command !== 0x30) return;
    const wasEnabled = this.isWriteEnabled;
    this.isWriteEnabled = false;
    if (this.isBusy)
      this.chip.violation('wrong-order', 'the flash was erased or programmed while it was busy');
    else if (wasEnabled && command === 0x01) this.eraseBlock();
    else if (wasEnabled) this.programPage();
  }

  private eraseBlock(): void {
    const address = this.registers.readUIntBE(0x5b, 3) & (FLASH_SIZE - BLOCK_SIZE);
    this.flash.erase(address, BLOCK_SIZE);
    this.pointer = 0;
    this.busyUntilUs = this.chip.nowUs + this.eraseUs(address);
  }

  private programPage(): void {
    this.flash.program(this.pointer, this.buffer);
    this.pointer += BUFFER_SIZE;
  }

  private switchCopy(isOn: boolean): void {
    const { chip, registers, copy } = this;
    this.copy = undefined;
    if (!isOn) {
      if (copy)
        expectDelay(chip, 'a check was ended after its start', chip.nowUs - copy.startedAtUs, copy.needsUs);
      return;
    }
    const start = registers.readUIntBE(0x68, 3);
    const length = registers.readUIntBE(0x65, 3);
    registers[0x23] = checksum(this.flash.bytes.subarray(start, start + length));
    this.hasOverwrittenRam = true;
    this.copy = { startedAtUs: chip.nowUs, needsUs: length > 12_288 ? 200_000 : 50_000 };
  }
}
