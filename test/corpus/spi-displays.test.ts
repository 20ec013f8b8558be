// Raspberry Pi's SPI display overlays, on the trees of the Pi 4 and the Pi 5.
import { planBoard } from '@firstlight/core';
import { describe, expect, test } from 'vitest';
import { expectChart, COMMANDS, configured } from '../../packages/panel-mipi-dbi/test/support.js';
import { expectCleanClose, openBoard } from '../support/bench.js';
import { hasCorpus } from '../support/corpus.js';
import { workspaceDrivers } from '../support/drivers.js';
import { piTree } from '../support/raspberry-pi.js';

const PINS = 'dc_pin=24,reset_pin=25,led_pin=18';

/** Each with its size at rotation 0. */
// prettier-ignore
const COVERED = Object.entries({
  '128x160': [
    'adafruit-st7735r', 'adafruit18', 'adafruit18,green,bgr', 'sainsmart18',
    ...['adafruit18', 'sainsmart18', 'st7735r'].map((name) => `fbtft,${name},${PINS}`),
  ],
  '128x128': ['adafruit-st7735r,128x128', ...['nokia5110', 'ili9163'].map((name) => `fbtft,${name},${PINS}`)],
  '240x240': ['gc9a01', 'minipitft13'],
  '240x320': [
    'media-center', 'watterott-display', 'pitft22', 'pitft22,drm', 'pitft28-capacitive', 'pitft28-capacitive,drm',
    'pitft28-resistive', 'pitft28-resistive,drm', 'fbtft,mi0283qt-9a,reset_pin=25',
    ...[
      'adafruit22a', 'adafruit28', 'admatec_c-berry28', 'pitft', 'rpi-display', 'tm022hdh26', 'waveshare32b',
      'ili9340', 'ili9341', 'st7789v',
    ].map((name) => `fbtft,${name},${PINS}`),
  ],
  '320x240': ['watterott-display,drm', 'watterott-display,drm,backlight-pwm'],
  '320x480': [
    'piscreen', 'piscreen2r', 'pitft35-resistive', 'pitft35-resistive,drm',
    ...['piscreen', 'tontec35_9486', 'ili9486', 'hx8357d'].map((name) => `fbtft,${name},${PINS}`),
  ],
  '480x320': ['piscreen,drm'],
}).flatMap(([size, overlays]) => overlays.map((overlay) => [overlay, size.split('x').map(Number)]));

const OTHERS = [
  ['hy28a', 'ilitek,ili9320'],
  ['hy28b', 'ilitek,ili9325'],
  ['mz61581', 'samsung,s6d02a1'],
  ['tinylcd35', 'neosec,tinylcd'],
  ['fbtft,adafruit22', 'himax,hx8340bn'],
  ['fbtft,waveshare22', 'hitachi,bd663474'],
  ['fbtft,ssd1306', 'solomon,ssd1306'],
  ['fbtft,freetronicsoled128', 'solomon,ssd1351'],
  ['fbtft,ili9481', 'ilitek,ili9481'],
  ['fbtft,hx8353d', 'himax,hx8353d'],
];

async function expectPicture(tree, size, options = {}) {
  const bench = openBoard(tree, options);
  await bench.board.up();
  const output = bench.board.output('SPI-1');
  expect([output.mode?.hactive, output.mode?.vactive], output.problems[0]?.message).toEqual(size);
  expect(output.plan.source).toBe(output.plan.sink.parent);
  await expectChart({ ...bench, output, seen: () => bench.host.screenshot('SPI-1') });
  await expectCleanClose(bench);
}

describe.runIf(hasCorpus).each(['pi4', 'pi5'])('on a %s', (model) => {
  test.each(COVERED)(
    '%s shows a picture, upright and in its colours, at each rotation',
    async (overlay, size) => {
      for (const degrees of [0, 90, 180, 270])
        await expectPicture(
          piTree(model, `${overlay},rotate=${degrees}`),
          degrees % 180 ? size.toReversed() : size,
        );
    },
  );

  test.each([
    [
      'dc-gpio=25,reset-gpio=27,backlight-gpio=18,width=240,height=240,y-offset=80,cpha,cpol,write-only',
      0xc0,
      [240, 240],
    ],
    ['dc-gpio=25,backlight-pwm,width=320,height=170,y-offset=35', 0x60, [320, 170]],
    ['spi0-1,width=135,height=240,x-offset=52,y-offset=40', 0x00, [135, 240]],
  ])('mipi-dbi-spi,%s does so too', async (parameters, addressMode, size) => {
    const commands = COMMANDS.replace('0x36 0', `0x36 ${addressMode}`);
    await expectPicture(
      piTree(model, `mipi-dbi-spi,${parameters}`),
      size,
      configured({}, { 'panel.txt': commands }),
    );
  });

  test.each(OTHERS)('%s gets a message that names %s', (overlay, chip) => {
    const { outputs, problems } = planBoard(piTree(model, overlay), workspaceDrivers());
    expect(outputs).toEqual([]);
    expect(problems).toContainEqual(
      expect.objectContaining({ code: 'spi-display', message: expect.stringContaining(`"${chip}"`) }),
    );
  });
});
