import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FirstlightError } from '@firstlight/core';
import { expect } from 'vitest';
import { openBench } from '../../../test/support/bench.js';
import { scratchFolder } from '../../../test/support/command.js';
import { driversWithMistake } from '../../../test/support/drivers.js';

export const FOLDER = 'panel-mipi-dbi';
export const NODE = '/soc/spi@7000/display@0';

export const DC = 'dc-gpios = <&gpio 0 0>;';
export const RUN = 'reset-gpios = <&gpio 1 0>;';
export const RESET = 'reset-gpios = <&gpio 1 1>;';
export const LED = 'led-gpios = <&gpio 2 0>;';
export const BACKLIGHT = 'backlight = <&light>;';
export const FBTFT = `buswidth = <8>; ${DC}`;

export function display(compatible, properties) {
  const light = '/ { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 3 0>; }; };';
  return `&spi { display@0 {
    compatible = "${compatible}"; reg = <0>; spi-max-frequency = <32000000>; ${properties}
  }; }; ${properties.includes('&light') ? light : ''}`;
}

export function generic(
  properties,
  timing = 'hactive = <135>; vactive = <240>; hback-porch = <52>; vback-porch = <40>;',
) {
  return display(
    'sample", "panel-mipi-dbi-spi',
    `width-mm = <0>; height-mm = <0>; ${properties} panel-timing { ${timing} };`,
  );
}

export const COMMANDS =
  'command 0x11\ndelay 120\ncommand 0x3a 0x55\ncommand 0x36 0\ncommand 0x21\ncommand 0x29\n';

/** A configuration with these options, in a folder that holds these files. */
export function configured(values = {}, files = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const optionsFor = ({ path }) => ({
    values: path === NODE ? values : {},
    resolvePath: (file) => join(folder, file),
  });
  return { configuration: { pins: new Map(), optionsFor } };
}

export const withCommands = (content = COMMANDS, values = {}) =>
  configured(values, { 'sample.bin': content });

/** The drivers, with `members(spi)` in place of those of their bus. */
export function withBus(members) {
  return {
    drivers: driversWithMistake(FOLDER, (need, spi) => (need === 'spi' ? { ...spi, ...members(spi) } : spi)),
  };
}

/** As a host answers for a controller that has only words of eight bits. */
export function eightBitsOnly() {
  const refuse = () => Promise.reject(new FirstlightError('spi-word-size', 'no such words'));
  return withBus((spi) => ({
    write: (bits, words) => (bits === 8 ? spi.write(bits, words) : refuse()),
    transfer: (parts) => (parts.every(({ bits }) => bits === 8) ? spi.transfer(parts) : refuse()),
  }));
}

export async function light(dts, options = {}) {
  const bench = openBench(dts, options);
  await bench.board.up();
  const [output] = bench.board.outputs;
  return {
    ...bench,
    output,
    seen: () => bench.host.screenshot(output.id),
    set: (name, value) => bench.board.device(NODE).set(name, value),
  };
}

export function frameOf(width, height, colourAt) {
  const data = new Uint8Array(width * height * 4).fill(0xff);
  for (let at = 0; at < width * height; at++) {
    const colour = colourAt(at % width, Math.floor(at / width));
    for (let channel = 0; channel < 3; channel++) data[at * 4 + channel] = colour[channel];
  }
  return { width, height, data };
}

/** Nothing that can go wrong with a picture leaves this one as it is. */
export function chart({ hactive, vactive }) {
  return frameOf(hactive, vactive, (x, y) => [
    (x * 255) / hactive,
    (y * 255) / vactive,
    x % 3 && y % 5 ? 0 : 255,
  ]);
}

/** Where two pictures differ in the bits that RGB565 keeps; undefined if nowhere. */
export function firstDifference(seen, sent) {
  if (seen.width !== sent.width || seen.height !== sent.height) return `${seen.width}x${seen.height}`;
  const at = sent.data.findIndex(
    (value, index) => (value ^ seen.data[index]) & (index % 4 === 1 ? 0xfc : 0xf8),
  );
  return at < 0 ? undefined : `pixel ${(at >> 2) % sent.width}, ${Math.floor((at >> 2) / sent.width)}`;
}

export async function expectChart({ output, seen, host }) {
  expect([output.state, output.plan.type]).toEqual(['on', 'SPI']);
  const picture = chart(output.mode);
  await output.show(picture);
  expect(firstDifference(seen(), picture)).toBeUndefined();
  expect(host.violations).toEqual([]);
}
