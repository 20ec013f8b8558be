import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { FirstlightError } from '../src/contracts/diagnosis.js';
import { probeDdc, readEdidOverDdc } from '../src/video/edid/ddc.js';
import { decodeEdid } from '../src/video/edid/decode.js';
import { cta, dataBlock, edid } from './edid-builder.js';

/** A monitor's EEPROM. `faultAt` may spoil the nth transfer, from 0, with an error code, "noise" or "short". */
function monitor(content: Uint8Array, faultAt: (transfer: number) => string | false = () => false) {
  const log: string[] = [];
  const transfer = async (messages) => {
    const fault = faultAt(log.length);
    log.push(
      messages
        .map((m) => `${m.address.toString(16)}${m.write ? `<${m.write}` : `>${m.readLength}`}`)
        .join(' '),
    );
    const written = (address: number) => messages.find((m) => m.address === address)?.write[0] ?? 0;
    const start = written(0x30) * 256 + written(0x50);
    const data = content.slice(start, start + messages.at(-1).readLength);
    if (fault === 'noise') return [data.with(40, data[40]! ^ log.length)];
    if (fault === 'short') return [data.subarray(1)];
    if (fault) throw new FirstlightError(fault, 'injected');
    return [data];
  };
  return { log, transfer };
}

const videoBlock = (vic: number) => cta([dataBlock(2, [vic])]);
const fourBlocks = edid({ extensions: [4, 16, 19].map(videoBlock) });

describe('the check', () => {
  it('reads one byte', async () => {
    const bus = monitor(edid());
    expect([await probeDdc(bus), bus.log]).toEqual([true, ['50<0 50>1']]);
  });

  it.each([
    [probeDdc, false],
    [readEdidOverDdc, undefined],
  ])('ends %o at once when nobody answers', async (operation, result) => {
    const bus = monitor(edid(), () => 'i2c-nak');
    expect([await operation(bus), bus.log.length]).toEqual([result, 1]);
  });

  it.each([
    ['bus-error', 5],
    ['gone', 1],
  ])('fails with %s after %i tries', async (code, tries) => {
    const bus = monitor(edid(), () => code);
    await expect(probeDdc(bus)).rejects.toMatchObject({ code });
    expect(bus.log).toHaveLength(tries);
  });
});

describe('reading', () => {
  it('makes the recorded transfers', async () => {
    const file = new URL(
      '../../../test/fixtures/traces/display-connector-hdmi-hotplug.json',
      import.meta.url,
    );
    const { events } = JSON.parse(readFileSync(file, 'utf8')).phases.find(
      (phase) => phase.events.length === 3,
    );
    const content = Uint8Array.from(events.slice(1).flatMap(({ read }) => read));
    const bus = monitor(content);
    expect(await readEdidOverDdc(bus)).toEqual(content);
    expect(bus.log).toEqual(events.map(({ write, read }) => `50<${write} 50>${read.length}`));
  });

  it('sets the segment from block 2 on', async () => {
    const bus = monitor(fourBlocks);
    expect(await readEdidOverDdc(bus)).toEqual(fourBlocks);
    expect(bus.log.slice(1)).toEqual([
      '50<0 50>128',
      '50<128 50>128',
      '30<1 50<0 50>128',
      '30<1 50<128 50>128',
    ]);
  });

  it('follows the extension override count, up to the last segment', async () => {
    const extensions = [cta([dataBlock(7, [0x78, 255])]), ...Array(254).fill(videoBlock(4))];
    const content = edid({ extensions, announced: 1 });
    expect(await readEdidOverDdc(monitor(content))).toEqual(content);
  });

  it.each([
    ['bus-error', 4],
    ['short', 4],
    ['noise', 3],
  ])('overcomes %s %i times in any block', async (fault, times) => {
    for (const first of [1, 2, 3, 4]) {
      const bus = monitor(fourBlocks, (n) => n >= first && n < first + times && fault);
      expect(await readEdidOverDdc(bus)).toEqual(fourBlocks);
      expect(bus.log).toHaveLength(5 + times);
    }
  });

  it('gives no EDID after four corrupt base blocks', async () => {
    const bus = monitor(fourBlocks, (n) => n > 0 && 'noise');
    expect([await readEdidOverDdc(bus), bus.log.length]).toEqual([undefined, 5]);
  });

  it.each([
    ['checksum', fourBlocks.with(127, fourBlocks[127]! ^ 1)],
    ['header', fourBlocks.with(0, 0xff)],
  ])('gives what the monitor holds if the %s is wrong in the same way four times', async (_, content) => {
    const bus = monitor(content);
    expect([await readEdidOverDdc(bus), bus.log.length]).toEqual([content, 8]);
  });

  it('gives no EDID if a wrong checksum comes with bytes that change', async () => {
    const bus = monitor(fourBlocks.with(127, fourBlocks[127]! ^ 0x80), (n) => n === 2 && 'noise');
    expect(await readEdidOverDdc(bus)).toBeUndefined();
  });

  it.each([0x00, 0xff])('gives no EDID for a memory full of %i', async (byte) => {
    expect(await readEdidOverDdc(monitor(new Uint8Array(256).fill(byte)))).toBeUndefined();
  });

  it('loses only an extension that stays corrupt', async () => {
    const bytes = await readEdidOverDdc(monitor(fourBlocks, (n) => n >= 2 && n < 6 && 'noise'));
    expect(decodeEdid(bytes!)).toMatchObject({ vics: [16, 19], problems: [{ code: 'edid-bad-extension' }] });
  });

  it.each(['i2c-nak', 'bus-error'])('keeps the first segment if the second gives %s', async (code) => {
    const bytes = await readEdidOverDdc(monitor(fourBlocks, (n) => n >= 3 && code));
    expect(decodeEdid(bytes!)).toMatchObject({ vics: [4], problems: [{ code: 'edid-missing-extension' }] });
  });

  it.each([
    ['bus-error', 1, 6],
    ['gone', 1, 2],
    ['gone', 3, 4],
  ])('fails with %s from transfer %i on', async (code, first, transfers) => {
    const bus = monitor(fourBlocks, (n) => n >= first && code);
    await expect(readEdidOverDdc(bus)).rejects.toMatchObject({ code });
    expect(bus.log).toHaveLength(transfers);
  });
});
