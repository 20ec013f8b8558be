import { describe, expect, test } from 'vitest';
import { openBench, rail } from '../../../test/support/bench.js';
import { driversWithHooks, driversWithMistake, mistakes } from '../../../test/support/drivers.js';
import {
  BACKLIGHT,
  configured,
  DC,
  display,
  expectChart,
  FBTFT,
  FOLDER,
  LED,
  light,
  NODE,
  RESET,
  RUN,
  withBus,
} from './support.js';

const SMALL = 'width = <16>; height = <16>;';
const ST7789 = display('sitronix,st7789v', `${FBTFT} ${RESET} ${LED} ${SMALL}`);
const SHIFTED = display('ilitek,ili9486', `${FBTFT} regwidth = <16>; ${SMALL}`);

const making = (mistake) => () => ({ drivers: driversWithMistake(FOLDER, mistake) });
const sending = (alter) => () => withBus((spi) => ({ writeBytes: (bytes) => spi.writeBytes(alter(bytes)) }));
const coloursOf = ({ data }) => [...new Set(new Uint32Array(data.buffer))].map((word) => word.toString(16));

test.each([
  [
    'a short reset',
    ST7789,
    making((need, clock) =>
      need === 'clock' ? { ...clock, delayUs: (us) => clock.delayUs(us === 20 ? 2 : us) } : clock,
    ),
    'reset was released',
  ],
  [
    'an early sleep out',
    ST7789,
    making(mistakes.shortDelay(120_000)),
    'sleep out came after the end of reset',
  ],
  [
    'no wait at all',
    SHIFTED,
    making((need, clock) =>
      need === 'clock' ? { ...clock, delayUs: async () => {}, delayMs: async () => {} } : clock,
    ),
    'a command came after sleep out',
  ],
  ['a chip in reset', ST7789, making(mistakes.stuckGpio('reset', 1)), 'during reset'],
  [
    'no power',
    display('multi-inno,mi0283qt', `${DC} power-supply = <&vdd>;`) + rail('vdd', 9),
    making(mistakes.skippedSupply('power')),
    'without power',
  ],
  ['another SPI mode', ST7789, making(mistakes.spiMode(1)), 'came in mode 1'],
  ['a D/C line that stays high', ST7789, making(mistakes.stuckGpio('dc', 1)), 'data came without a command'],
  [
    'a light that is on from the start',
    ST7789,
    making(mistakes.stuckGpio('led', 1)),
    'the light came on before',
  ],
  ['a light that stays off', ST7789, making(mistakes.stuckGpio('led', 0)), 'shows no picture'],
  ['a frame that is short', ST7789, sending((bytes) => bytes.subarray(2)), 'the light came on before'],
  ['half a pixel', ST7789, sending((bytes) => bytes.subarray(1)), 'within a pixel'],
  ['an odd count behind shift registers', SHIFTED, sending((bytes) => bytes.subarray(1)), 'out of step'],
  [
    'a packed word that is cut',
    display('sitronix,st7789v', `buswidth = <9>; ${SMALL}`),
    sending((bytes) => bytes.subarray(0, -1)),
    'bits into a word of 9',
  ],
  [
    'a window outside the memory',
    ST7789,
    () => configured({ 'x-offset': 230 }),
    'outside the memory of 240x320',
  ],
  [
    'a reversed window',
    ST7789,
    making(mistakes.spiWords((words) => (words.length === 4 ? [...words.slice(2), 0, 0] : words))),
    'is reversed',
  ],
  [
    'RGB565 on a chip that lacks it',
    display('ilitek,ili9486', `${FBTFT} ${SMALL}`),
    () => configured({ format: 'rgb565' }),
    'the chip lacks',
  ],
])('catches %s', async (_, dts, options, text) => {
  const { host } = await light(dts, options());
  expect(host.violations.map(({ message }) => message)).toContainEqual(expect.stringContaining(text));
});

describe.each([
  ['gpio-backlight', BACKLIGHT, ''],
  [
    'pwm-backlight',
    'backlight = <&lamp>;',
    '/ { lamp: lamp { compatible = "pwm-backlight"; pwms = <&pwm 0 50000 0>; }; };',
  ],
  [
    "backlight of the kernel's",
    'backlight = <&lamp>;',
    '/ { lamp: lamp { compatible = "acme,backlight"; }; };',
  ],
])('with a %s', (_, property, nodes) => {
  const dts = display('sitronix,st7789v', `${FBTFT} ${SMALL} ${property}`) + nodes;

  test('the glass is black once that is off', async () => {
    const bench = await light(dts);
    await expectChart(bench);
    await bench.output.off();
    expect(coloursOf(bench.seen())).toEqual(['ff000000']);
  });

  test('catches light before the first frame', async () => {
    function preEnable() {
      return this.io.backlight.enable().then(() => this.powerUp());
    }
    const { host } = await light(dts, { drivers: driversWithHooks(FOLDER, { preEnable }) });
    expect(host.violations).toMatchObject([{ code: 'wrong-order' }]);
  });
});

test('lit but asleep, the glass is white', async () => {
  const { output, seen } = await light(display('sitronix,st7789v', `${FBTFT} ${SMALL}`));
  await output.off();
  expect(coloursOf(seen())).toEqual(['ffffffff']);
});

test('the memory keeps its picture over a reset, and is noise after a loss of power', async () => {
  const coloursAfterCycle = async (supply) => {
    const { board, host } = openBench(
      display('newhaven,1.8-128160EF', `${DC} ${RUN} ${supply}`) + rail('vdd', 9),
      {
        ...withBus((spi) => ({
          writeBytes: (bytes) => (isFirstLife ? spi.writeBytes(bytes) : Promise.resolve()),
        })),
      },
    );
    let isFirstLife = true;
    await board.up();
    isFirstLife = false;
    await board.outputs[0].off();
    await board.outputs[0].on();
    return coloursOf(host.screenshot('spi-1')).length;
  };
  expect(await coloursAfterCycle('')).toBe(1);
  expect(await coloursAfterCycle('power-supply = <&vdd>;')).toBeGreaterThan(10_000);
});

test('answers with its identity one clock late', async () => {
  const { controller } = (await light(ST7789)).host.model(NODE);
  controller.command(0x04);
  expect(((Buffer.from(controller.answer(4)).readUInt32BE() >>> 7) & 0xffffff).toString(16)).toBe('858552');
});
