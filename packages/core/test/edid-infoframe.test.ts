import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { decodeEdid } from '../src/video/edid/decode.js';
import { aviInfoframe } from '../src/video/edid/infoframe.js';
import { vicMode, vicModes } from '../src/video/modes/cta.js';
import { cta, dataBlock, edid, forumBlock, FULL_HD, hdmiBlock } from './edid-builder.js';

const monitor = (...blocks: number[][]) => decodeEdid(edid({ extensions: [cta([hdmiBlock(), ...blocks])] }));
const unlabelled = (vic: number) => ({ ...vicMode(vic)!, aspect: undefined });

it.each(['1920x1080-hdmi', '1024x768-dvi'])('equals the recording of %s', (name) => {
  const trace = JSON.parse(
    readFileSync(new URL(`../../../test/fixtures/traces/sii902x-${name}.json`, import.meta.url), 'utf8'),
  );
  const { write } = trace.phases.find(({ phase }) => phase === 'mode-set').events.at(-1);
  expect([...aviInfoframe(trace.mode)]).toEqual(write.slice(1));
});

it.each([
  ['the lowest code', unlabelled(3), [0x18, 0, 2, 0]],
  ['the code of its aspect ratio', vicMode(3)!, [0x28, 0, 3, 0]],
  ['an aspect ratio without a code', { ...FULL_HD, aspect: '4:3' }, [0x18, 0, 0, 0]],
  ['the NTSC clock', { ...FULL_HD, clockKHz: 148_352 }, [0x28, 0, 16, 0]],
  ['the whole-rate clock', { ...unlabelled(1), clockKHz: 25_200 }, [0x18, 0, 1, 0]],
  ['a rounded clock', { ...FULL_HD, clockKHz: 148_350 }, [0x28, 0, 16, 0]],
  ['no second clock at 50 Hz', { ...unlabelled(31), clockKHz: 148_352 }, [0x08, 0, 0, 0]],
  ['another polarity', { ...FULL_HD, vsync: 'low' as const }, [0x08, 0, 0, 0]],
  ['pixel repetition', unlabelled(6), [0x18, 0, 6, 1]],
  ['no code for 480i without repetition', { ...unlabelled(6), doubleClock: false }, [0x08, 0, 0, 0]],
])('sends %s', (_, mode, bytes2To5) => {
  expect([...aviInfoframe(mode).subarray(2, 6)]).toEqual(bytes2To5);
});

it('sends a code above 64 only to a monitor that lists it or is HDMI 2.0', () => {
  const monitors = [undefined, monitor(), monitor(dataBlock(2, [86])), monitor(forumBlock(600))];
  expect(monitors.map((sink) => aviInfoframe(unlabelled(86), sink)[4])).toEqual([0, 0, 86, 86]);
});

it('names 4:2:0 for a mode that needs it', () => {
  expect(aviInfoframe({ ...unlabelled(97), ycbcr420Only: true })[1]).toBe(0x72);
});

it('gives every video format its own code and a valid checksum', () => {
  const sink = monitor(forumBlock(600));
  for (const [vic, mode] of vicModes()) {
    const frame = aviInfoframe(mode, sink);
    expect([
      frame.length,
      frame[4],
      frame.reduce((sum, byte) => sum + byte, 0x82 + 0x02 + 0x0d) % 256,
    ]).toEqual([14, vic, 0]);
  }
});
