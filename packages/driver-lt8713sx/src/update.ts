import {
  type FirmwareImage,
  type FirmwareReport,
  type FirmwareStep,
  FirstlightError,
  hex,
  runFirmwareSteps,
} from '@firstlight/core';
import { BANK_CRC_MS, BLOCK_BYTES, ERASE_MS, type Flash, MAIN_CRC_MS } from './flash.js';
import {
  addresses,
  BANK_BYTES,
  crc8,
  FLASH_BYTES,
  type Image,
  MAIN_BYTES,
  MAIN_CRC_ADDRESS,
  PAGE_BYTES,
} from './image.js';
import { type Mcu, RESTART_MS } from './mcu.js';

/** A page's 270 transactions on a 100 kHz bus. */
const PAGE_MS = 73;
const FEW_WRITES_MS = 1;

/** Ranges of a bank's length that start this far apart give each such block a CRC of its own. */
const COMPARE_STRIDE_BYTES = 0x1000;

/** A part of the flash of which the chip is asked for the CRC. */
interface Range {
  readonly name: string;
  readonly address: number;
  readonly length: number;
  readonly waitMs: number;
}

const MAIN: Range = { name: 'the main firmware', address: 0, length: MAIN_CRC_ADDRESS, waitMs: MAIN_CRC_MS };

/** No other lengths than this one and the main firmware's are known to work. */
function bankSized(name: string, address: number): Range {
  return { name, address, length: BANK_BYTES, waitMs: BANK_CRC_MS };
}

function verifyStep({ address, waitMs }: Range, run: () => Promise<void>): FirmwareStep {
  return { step: 'verify', address, estimateMs: waitMs, run };
}

/** The vendor's update sequence, for one image. */
export class Update implements FirmwareImage {
  readonly summary: string;

  constructor(
    private readonly image: Image,
    private readonly mcu: Mcu,
    private readonly flash: Flash,
  ) {
    this.summary = image.summary;
  }

  /** One CRC of 8 bits would take every 256th new image for the old one, so this asks for many that overlap. */
  async isInstalled(report: FirmwareReport): Promise<boolean> {
    let isSame = true;
    const compare = (range: Range): FirmwareStep =>
      verifyStep(range, async () => {
        isSame &&= (await this.mismatchIn(range)) === undefined;
      });
    const starts = addresses(0, FLASH_BYTES - BANK_BYTES + 1, COMPARE_STRIDE_BYTES);
    const ranges = starts.map((start) => compare(bankSized('a range', start)));
    await this.runHalted([compare(MAIN), this.afterMainCheck(), ...ranges, this.endChecks()], report);
    this.mcu.isFlashSuspect &&= !isSame;
    return isSame;
  }

  install(report: FirmwareReport): Promise<void> {
    const { flash, image } = this;
    const erase = (address: number): FirmwareStep => ({
      step: 'erase',
      address,
      estimateMs: ERASE_MS,
      run: () => {
        this.mcu.isFlashSuspect = true;
        return flash.eraseBlock(address);
      },
    });
    const program = (address: number): FirmwareStep => ({
      step: 'program',
      address,
      estimateMs: PAGE_MS,
      run: async () => {
        await flash.programNextPage(image.flash.subarray(address, address + PAGE_BYTES));
        if (address === image.pageAddresses.at(-1)) await flash.endProgramming();
      },
    });
    return this.runHalted(
      [
        { step: 'prepare', estimateMs: FEW_WRITES_MS, run: () => flash.unlock() },
        ...addresses(0, FLASH_BYTES, BLOCK_BYTES).map(erase),
        ...image.pageAddresses.map(program),
        this.check(MAIN),
        this.afterMainCheck(),
        ...image.bankAddresses.map((address, bank) => this.check(bankSized(`bank ${bank}`, address))),
        this.endChecks(),
      ],
      report,
    );
  }

  /** The vendor's checks skip the byte that holds the main CRC, although the hub does not start if it is wrong. */
  async confirm(report: FirmwareReport): Promise<void> {
    const range = bankSized('the range that ends in the stored CRC', MAIN_BYTES - BANK_BYTES);
    await this.runHalted([this.check(range), this.endChecks()], report, 'verify');
    this.mcu.isFlashSuspect = false;
  }

  private runHalted(
    steps: readonly FirmwareStep[],
    report: FirmwareReport,
    haltStep: FirmwareStep['step'] = 'prepare',
  ): Promise<void> {
    const { mcu } = this;
    return runFirmwareSteps(
      [
        { step: haltStep, estimateMs: FEW_WRITES_MS, run: () => mcu.halt() },
        ...steps,
        { step: 'restart', estimateMs: RESTART_MS, run: () => mcu.release() },
      ],
      report,
      () => mcu.recover(),
    );
  }

  private afterMainCheck(): FirmwareStep {
    const run = (): Promise<void> => this.flash.disableWrites().then(() => this.flash.resetFifo());
    return { step: 'verify', estimateMs: FEW_WRITES_MS, run };
  }

  private endChecks(): FirmwareStep {
    return { step: 'verify', estimateMs: FEW_WRITES_MS, run: () => this.flash.disableWrites() };
  }

  private check(range: Range): FirmwareStep {
    return verifyStep(range, async () => {
      const mismatch = await this.mismatchIn(range);
      if (!mismatch) return;
      const message = `the chip's CRC of ${range.name} is ${mismatch.seen}, and the image's is ${mismatch.expected}`;
      throw new FirstlightError('firmware-mismatch', message, mismatch);
    });
  }

  private async mismatchIn(range: Range): Promise<{ expected: string; seen: string } | undefined> {
    const { address, length, waitMs } = range;
    const expected = hex(crc8(this.image.flash.subarray(address, address + length)));
    const seen = hex(await this.flash.crcOf(address, length, waitMs));
    return seen === expected ? undefined : { expected, seen };
  }
}
