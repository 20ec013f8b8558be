import {
  type FirmwareImage,
  type FirmwareReport,
  type FirmwareStep,
  FirstlightError,
  hex,
  runFirmwareSteps,
} from '@firstlight/core';
import { expectAdapterToCarry } from './adapter.js';
import { CRC_MS, ERASE_MS, type Flash, PAGE_BYTES } from './flash.js';
import { CRC_ADDRESS, type Image } from './image.js';
import { type Mcu, RESTART_MS } from './mcu.js';

/** A page's seven transactions on a 100 kHz bus. */
const PAGE_MS = 5;

/** The vendor's update sequence, for one image. */
export class Update implements FirmwareImage {
  readonly summary: string;

  constructor(
    private readonly image: Image,
    private readonly mcu: Mcu,
    private readonly flash: Flash,
  ) {
    const { content, crc } = image;
    const pages = Math.ceil(content.length / PAGE_BYTES);
    this.summary = `${content.length} bytes in ${pages} pages, CRC-32 ${hex(crc, 8)}`;
  }

  async isInstalled(report: FirmwareReport): Promise<boolean> {
    let isInstalled = false;
    const compare = async (): Promise<void> => {
      const answers = await this.chipCrcs();
      // The chip's CRC leaves out the stored one, without which the firmware does not start.
      isInstalled = (await this.mcu.readVersion()) !== 0 && answers.includes(this.image.crc);
    };
    await this.run([{ step: 'verify', estimateMs: RESTART_MS + CRC_MS, run: compare }], report);
    return isInstalled;
  }

  /** The vendor's first long write follows the erase. The last reset empties the chip's buffer again. */
  preflight(report: FirmwareReport): Promise<void> {
    const { mcu, flash, image } = this;
    const run = async (): Promise<void> => {
      await mcu.restart();
      await mcu.halt();
      await expectAdapterToCarry(Math.min(PAGE_BYTES, image.content.length), (length) =>
        flash.sendFiller(length),
      );
      await mcu.recover();
    };
    return this.run([{ step: 'prepare', estimateMs: 2 * RESTART_MS, run }], report);
  }

  install(report: FirmwareReport): Promise<void> {
    const { mcu, flash, image } = this;
    const halted = (work: () => Promise<void>) => () => mcu.halt().then(work);
    const steps: FirmwareStep[] = [
      { step: 'prepare', estimateMs: RESTART_MS, run: () => mcu.restart().then(() => mcu.halt()) },
      { step: 'erase', address: 0, estimateMs: ERASE_MS, run: halted(() => flash.erase()) },
    ];
    for (let address = 0; address < image.content.length; address += PAGE_BYTES) {
      const page = image.content.subarray(address, address + PAGE_BYTES);
      const run = halted(() => flash.programPage(address, page));
      steps.push({ step: 'program', address, estimateMs: PAGE_MS, run });
    }
    steps.push(
      { step: 'program', address: CRC_ADDRESS, estimateMs: PAGE_MS, run: () => flash.storeCrc(image.crc) },
      { step: 'verify', address: 0, estimateMs: RESTART_MS + CRC_MS, run: () => this.verify() },
      { step: 'restart', address: CRC_ADDRESS, estimateMs: 1, run: () => this.expectRunning() },
    );
    return this.run(steps, report);
  }

  private run(steps: readonly FirmwareStep[], report: FirmwareReport): Promise<void> {
    return runFirmwareSteps(steps, report, () => this.mcu.recover());
  }

  private async chipCrcs(): Promise<number[]> {
    await this.mcu.restart();
    await this.mcu.halt();
    const answers = await this.flash.computeCrc(this.image.crc);
    await this.mcu.run();
    return answers;
  }

  private async verify(): Promise<void> {
    const answers = await this.chipCrcs();
    if (answers.includes(this.image.crc)) return;
    const expected = hex(this.image.crc, 8);
    const seen = [...new Set(answers)].map((crc) => hex(crc, 8)).join(' or ');
    const message = `the chip's CRC of its flash is ${seen}, and the image's is ${expected}`;
    throw new FirstlightError('firmware-mismatch', message, { expected, seen });
  }

  private async expectRunning(): Promise<void> {
    await this.mcu.run();
    if ((await this.mcu.readVersion()) !== 0) return;
    throw new FirstlightError(
      'firmware-mismatch',
      'the chip reports version 0, so either the stored CRC is wrong or the image is no firmware for it',
    );
  }
}
