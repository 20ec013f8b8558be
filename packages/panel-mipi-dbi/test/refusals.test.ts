import { symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseCommandFile } from '../src/bindings/command-file.js';
import {
  COMMANDS,
  configured,
  DC,
  display,
  expectChart,
  FBTFT,
  generic,
  light,
  NODE,
  RUN,
  withCommands,
} from './support.js';

const HEADER = '4d4950492044424900000000000000';
const binary = (hex) => Buffer.from(HEADER + hex, 'hex');
const parse = (content) => parseCommandFile(Buffer.from(content), 'panel.bin');
const TINY = 'hactive = <8>; vactive = <8>;';

async function expectRefusal(dts, options, code, text) {
  const { output, trace } = await light(dts, options);
  expect([output.state, trace]).toEqual(['failed', []]);
  expect(output.problems).toContainEqual(
    expect.objectContaining({ code, message: expect.stringContaining(text) }),
  );
}

describe('a command file', () => {
  const STEPS = [{ write: [0x11] }, { delayMs: 120 }, { write: [0x3a, 0x55] }, { write: [0] }];
  const TEXT = '# Réglage\r\n  command\t0x11 # delay 5\r\n\r\ndelay 120\r\ncommand 58 0X55\r\ncommand 0';

  test.each([
    ['compiled', binary('0111000001783a01550000')],
    ['as text', TEXT],
    ['as text in Latin-1', Buffer.from(TEXT, 'latin1')],
    ['as text with a byte-order mark', `\ufeff${TEXT}`],
    ['as text in UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ])('is read %s', (_, content) => expect(parse(content)).toEqual(STEPS));

  test.each([
    [binary('0111'), 'it has 17 bytes'],
    [binary('021100'), 'its version is 2'],
    [binary('0111003a0255'), 'the entry at byte 18 is cut short'],
    [binary('01110029'), 'the entry at byte 18 is cut short'],
    ['MIPI DBI is its name, and so on', 'seven zero bytes'],
    ['# nothing\ndelay 5', 'it has no command'],
    ['command 0x11\ncomand 0x29', 'panel.bin:2: a line begins with'],
    ['command 0x3a 0x100', '"0x100" is no number from 0 to 255'],
    ['command 3a', '"3a" is no number'],
    ['command 011', '"011" is no number'],
    ['command 0x3a, 0x55', '"0x3a," is no number'],
    ['command', 'takes a command'],
    [`command${' 1'.repeat(257)}`, 'up to 255 parameters'],
    ['delay 1 2', 'takes one number'],
    ['delay 99999', 'from 0 to 5000'],
  ])('is refused: %#', (content, text) => expect(() => parse(content)).toThrow(text));

  test('of any bytes gives steps of bytes, or its own error', () => {
    const words = fc.array(
      fc.constantFrom('command', 'delay', ' ', ' ', '\n', '#', '0x', '1', '25', 'f', '-'),
    );
    const contents = fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.concat([binary('01'), bytes])),
      words.map((each) => `command 1\n${each.join('')}`),
    );
    const outcomeOf = (content) => {
      try {
        return parse(content)
          .flatMap(({ write = [] }) => write)
          .every((byte) => byte === (byte & 0xff));
      } catch (error) {
        return error.code === 'bad-command-file';
      }
    };
    fc.assert(fc.property(contents, outcomeOf), { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 300) });
  });

  test.each([
    [{}, 'sample.txt'],
    [{ 'command-file': 'mine' }, 'mine'],
  ])('is found with the options %j as %s', async (values, name) =>
    expectChart(await light(generic(DC, TINY), configured(values, { [name]: COMMANDS }))),
  );

  test('that is missing is named', () =>
    expectRefusal(generic(DC), configured(), 'no-command-file', '/lib/firmware/sample.bin'));

  test('is not looked for along a path from the tree', () =>
    expectRefusal(
      generic(DC).replace('sample', '../sample'),
      withCommands(),
      'bad-property',
      'a plain name',
    ));

  test('must be an ordinary file of a sane size', async () => {
    await expectRefusal(
      generic(DC),
      withCommands(' '.repeat(300_000)),
      'bad-command-file',
      'larger than the limit',
    );
    const options = configured();
    symlinkSync('.', options.configuration.optionsFor({}).resolvePath('sample.bin'));
    await expectRefusal(generic(DC), options, 'bad-command-file', 'no ordinary file');
  });

  test('that never wakes the chip gets a warning', async () => {
    const { output, host } = await light(generic(DC, TINY), withCommands('command 0x29'));
    expect(output.problems).toMatchObject([
      { code: 'incomplete-set-up', message: expect.stringContaining('0x11') },
    ]);
    expect(host.violations).toMatchObject([{ code: 'no-picture' }]);
  });
});

const fbtft = (properties) => display('ilitek,ili9341', properties);

test.each([
  ['missing-property', 'dc-gpios', display('jianda,jd-t18003-t01', RUN)],
  ['missing-property', 'reset-gpios', display('ozzmaker,piscreen', DC)],
  ['bad-property', 'rotation is 45', display('adafruit,yx240qv29', `${DC} rotation = <45>;`)],
  ['missing-property', 'buswidth', fbtft(DC)],
  ['missing-property', 'dc-gpios', fbtft('buswidth = <8>;')],
  ['bad-property', 'buswidth is 16', fbtft(`${DC} buswidth = <16>;`)],
  ['bad-property', 'regwidth is 16', fbtft('buswidth = <9>; regwidth = <16>;')],
  ['bad-property', 'startbyte', fbtft(`${FBTFT} startbyte = <0x70>;`)],
  ['bad-property', 'width is 100000', fbtft(`${FBTFT} width = <100000>;`)],
  ['bad-property', 'rotate is 3 bytes', fbtft(`${FBTFT} rotate = "90";`)],
  ['bad-property', '0x55 at cell 1', fbtft(`${FBTFT} init = <0x55>;`)],
  ['bad-property', '0x01 at cell 3', fbtft(`${FBTFT} init = <0x1000011 0x2000005 1>;`)],
  ['bad-property', 'at cell 2', fbtft(`${FBTFT} init = <0x1000011 0x100>;`)],
  ['bad-property', 'at cell 1', fbtft(`${FBTFT} init = <0x3000011>;`)],
  ['bad-property', 'after 63 parameters', fbtft(`${FBTFT} init = <0x10000e0 ${'0 '.repeat(64)}>;`)],
  ['bad-property', 'shift registers', fbtft(`${FBTFT} regwidth = <16>; init = <0x100003a 0x66>;`)],
  ['bad-property', '2 curves of 15', fbtft(`${FBTFT} gamma = "1 2 3;4 5 6";`)],
  ['bad-property', 'hactive is 0', generic(DC, 'hactive = <0>; vactive = <8>;')],
  ['bad-property', 'hsync-len is 4', generic(DC, `${TINY} hsync-len = <4>;`)],
  ['bad-property', 'de-active', generic(DC, `${TINY} de-active = <1>;`)],
  [
    'bad-property',
    'must be r5g6b5 or b5g6r5, as the command file',
    generic(`${DC} format = "b6x2g6x2r6x2";`),
  ],
  ['bad-property', 'format is "x2r1g1b1r1g1b1"', generic(`${DC} format = "x2r1g1b1r1g1b1";`)],
])('no pin moves for a %s: %s', (code, text, dts) => expectRefusal(dts, withCommands(), code, text));

test.each([
  [{ rotate: 90 }, 'no option "rotate"'],
  [{ rotation: 45 }, 'one of 0, 90, 180, 270'],
  [{ invert: 'yes' }, 'true or false'],
  [{ width: 0 }, 'from 1 to 1024'],
  [{ speed: '32 MHz' }, 'a whole number'],
  [{ 'command-file': 7 }, 'the name of a file'],
])('no pin moves for the options %j', (values, text) =>
  expectRefusal(generic(DC), withCommands(COMMANDS, values), 'bad-options', text),
);

test("the node's gamma replaces the chip's", async () => {
  const curve = (first) => Array.from({ length: 14 }, (_, index) => first + index);
  const text = `${curve(0xa0)
    .map((value) => value.toString(16))
    .join(', ')}\\n${curve(0)
    .map((value) => value.toString(16))
    .join(' ')}`;
  const { host } = await light(
    display('sitronix,st7789v', `${FBTFT} width = <8>; height = <8>; gamma = "${text}";`),
  );
  expect([0xe0, 0xe1].map((command) => host.model(NODE).controller.registers.get(command))).toEqual([
    curve(0xa0),
    curve(0),
  ]);
});

test("an old overlay's reset, flagged active high, is reported and keeps the chip in reset", async () => {
  const { output, host } = await light(display('sitronix,st7735r', `${FBTFT} ${RUN}`));
  expect(output.problems).toMatchObject([{ code: 'line-polarity' }]);
  expect(host.violations.map(({ code }) => code)).toContain('traffic-in-reset');
});
