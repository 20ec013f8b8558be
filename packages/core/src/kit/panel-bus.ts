import { FirstlightError } from '../contracts/diagnosis.js';
import type { Dsi } from '../contracts/dsi.js';
import type { Bytes, I2cDevice, SpiDevice } from '../contracts/handles.js';
import { hex } from '../text/hex.js';
import { Dcs } from './dcs.js';
import type { PanelBus, PanelCommand, PanelRead } from './panel-record.js';

export interface BusHandles {
  readonly i2c?: I2cDevice;
  readonly spi?: SpiDevice;
  readonly dsi?: Dsi;
}

function numbersOf(command: PanelCommand): number[] {
  return command.map((word) => (typeof word === 'string' ? Dcs[word] : word));
}

function inHex(bytes: Bytes): string {
  return [...bytes].map((byte) => hex(byte)).join(' ');
}

/** Carries a record's commands over whichever bus it names. */
export class RecordBus {
  constructor(
    private readonly bus: PanelBus | undefined,
    private readonly io: BusHandles,
  ) {}

  async open(): Promise<void> {
    const { bus, io } = this;
    if (bus?.type === 'spi') io.spi?.configure({ mode: bus.mode, maxSpeedHz: bus.maxSpeedHz });
    if (bus?.type === 'dsi') await io.dsi?.attach({ lanes: bus.lanes, format: bus.format, flags: bus.flags });
  }

  async write(command: PanelCommand): Promise<void> {
    const { bus, io } = this;
    const [first = 0, ...rest] = numbersOf(command);
    if (bus?.type === 'spi') await io.spi?.write(bus.bits, this.framed(first, rest));
    await io.i2c?.write([first, ...rest]);
    await io.dsi?.dcsWrite(first, ...rest);
  }

  async expect(step: PanelRead): Promise<void> {
    const { expect, mask } = step;
    const answer = await this.read(step);
    const agrees = (byte: number, index: number): boolean =>
      index < answer.length && ((byte ^ (answer[index] ?? 0)) & (mask?.[index] ?? 0xff)) === 0;
    if (expect.every(agrees)) return;
    const [seen, expected] = [
      inHex(answer) || 'nothing',
      inHex(expect) + (mask ? ` in the bits ${inHex(mask)}` : ''),
    ];
    const isSilence = [0x00, 0xff].some((idle) => [...answer].every((byte) => byte === idle));
    throw new FirstlightError(
      'wrong-chip',
      `the panel answers ${inHex(numbersOf(step.read))} with ${seen}, not ${expected}`,
      {
        expected,
        seen,
        remedy: isSilence
          ? "Nothing seems to answer. Check the panel's supplies, its reset line and the wire that carries its replies."
          : "Check that the node's compatible is that of the panel which is fitted.",
      },
    );
  }

  private async read({ read, expect: { length }, dummyBits = 0 }: PanelRead): Promise<Bytes> {
    const { bus, io } = this;
    const [first = 0, ...rest] = numbersOf(read);
    if (bus?.type !== 'spi')
      return (await io.dsi?.dcsRead(first, length)) ?? (await io.i2c?.read([first, ...rest], length)) ?? [];
    // A word has at least 8 bits, so the dummy clocks ride on the last word of the request.
    const words = this.framed(first, rest);
    const last = { bits: bus.bits + dummyBits, write: words.splice(-1).map((word) => word * 2 ** dummyBits) };
    const before = words.length > 0 ? [{ bits: bus.bits, write: words }] : [];
    return (await io.spi?.transfer([...before, last, { bits: 8, readLength: length }]))?.[0] ?? [];
  }

  private framed(command: number, data: readonly number[]): number[] {
    const flag = this.bus?.type === 'spi' ? (this.bus.dataFlag ?? 0) : 0;
    return [command, ...data.map((word) => (word | flag) >>> 0)];
  }
}
