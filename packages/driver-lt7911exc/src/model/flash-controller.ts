import { expectDelay, type SimChip, SimFlash } from '@firstlight/host-sim';

const FLASH_SIZE = 65_536;
const CHECKED_SIZE = 65_532;
const BUFFER_SIZE = 32;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte << 24;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder << 1) ^ (remainder < 0 ? 0x04c11db7 : 0);
  return remainder;
});

function checksum(flash: Uint8Array): number {
  let crc = -1;
  for (let index = 0; index < CHECKED_SIZE; index++)
    crc = (crc << 8) ^ (CRC_TABLE[(crc >>> 24) ^ (flash[index ^ 3] ?? 0)] ?? 0);
  return crc >>> 0;
}

/** Valid firmware, with few bits set so that a missing erase shows. */
function factoryFirmware(): Buffer {
  const content = Buffer.alloc(FLASH_SIZE, 0x24);
  content.writeUInt32LE(checksum(content), CHECKED_SIZE);
  return content;
}

/** The flash, and the registers on page 0xe0 that reach it while the MCU is halted. */
export class FlashController {
  readonly flash: SimFlash;
  private readonly registers = Buffer.alloc(256);
  private buffer: number[] = [];
  private isWriteEnabled = false;
  private erasedAtUs = -Infinity;
  private crc = { value: 0, startedAtUs: -Infinity };

  constructor(
    private readonly chip: SimChip,
    content: Uint8Array | undefined,
  ) {
    this.flash = new SimFlash(FLASH_SIZE, content ?? factoryFirmware());
  }

  get holdsFirmware(): boolean {
    const { bytes } = this.flash;
    return checksum(bytes) === new DataView(bytes.buffer).getUint32(CHECKED_SIZE, true);
  }

  reset(): void {
    this.registers.fill(0);
    this.buffer = [];
    this.isWriteEnabled = false;
    this.crc = { value: 0, startedAtUs: -Infinity };
  }

  /** Byte 0 is the highest. */
  readCrc(byte: number): number {
    const { value, startedAtUs } = this.crc;
    const isReady = expectDelay(
      this.chip,
      'the CRC was read after its start',
      this.chip.nowUs - startedAtUs,
      150_000,
    );
    return isReady ? (value >>> (24 - 8 * byte)) & 0xff : 0;
  }

  write(offset: number, value: number): void {
    this.registers[offset] = value;
    if (offset === 0x51 && value === 0x01) this.runOpcode();
    if (offset === 0x5d && this.registers.readUInt8(0x5f) & 0x01) this.buffer.push(value);
    if (this.buffer.length === BUFFER_SIZE || (offset === 0x5f && value === 0x05)) this.programBuffer();
    if (offset === 0x5f && value === 0x00) this.buffer = [];
    if (offset === 0x7b && value === 0x60)
      this.crc = { value: checksum(this.flash.bytes), startedAtUs: this.chip.nowUs };
  }

  private runOpcode(): void {
    const opcode = this.registers[0x55];
    if (opcode === 0x06) this.isWriteEnabled = true;
    if (opcode !== 0xd8 || !this.isWriteEnabled) return;
    this.isWriteEnabled = false;
    this.flash.erase(0, FLASH_SIZE);
    this.erasedAtUs = this.chip.nowUs;
  }

  private programBuffer(): void {
    const data = this.buffer.splice(0);
    if (
      expectDelay(this.chip, 'programming began after the erase', this.chip.nowUs - this.erasedAtUs, 200_000)
    )
      this.flash.program(this.registers.readUIntBE(0x5a, 3), data);
  }
}
