import { DriverSet, planBoard } from '@firstlight/core';
import { parseDts } from '@firstlight/devicetree';
import { describe, expect, test } from 'vitest';
import { findManifestFault } from '../packages/core/src/plan/loader/manifest.js';
import { benchSource, link } from './support/bench.js';
import { fakePackage, workspaceDrivers, workspacePackages } from './support/drivers.js';

const OURS = '@firstlight/panel-mipi-dbi';
const display = (select, more = '') => `&spi { display@${select} {
  compatible = "sitronix,st7789v"; reg = <${select}>; buswidth = <9>; ${more}
}; };`;
const WITH_PORT = display(1, 'port { lcd_in: endpoint {}; };') + link('soc_out', 'lcd_in');
const RGB = {
  compatible: ['sitronix,st7789v'],
  role: 'panel',
  bus: 'spi',
  connectorType: 'DPI',
  nodes: 'with-port',
};

const planOf = (body, drivers = workspaceDrivers()) => planBoard(parseDts(benchSource(body)), drivers);
const codesOf = ({ problems }) => problems.map(({ code }) => code);

test('each display with a frame memory is an output of its SPI controller, and no alternative to another', () => {
  const plan = planOf(display(0) + display(1) + display(2, 'status = "disabled";'));
  expect(plan.problems).toEqual([]);
  expect(
    plan.outputs.map(({ id, source, sink, alternatives, problems }) => [
      id,
      source.path,
      sink.name,
      alternatives,
      problems,
    ]),
  ).toEqual([
    ['SPI-1', '/soc/spi@7000', 'display@0', [], []],
    ['SPI-2', '/soc/spi@7000', 'display@1', [], []],
  ]);
});

test('without its package, it is listed with the package to install', () => {
  const [output] = planOf(display(0), new DriverSet([])).outputs;
  expect([output.id, output.chain[0].packageName, codesOf(output)]).toEqual([
    'SPI-1',
    OURS,
    ['driver-not-installed'],
  ]);
});

test('on a disabled controller, it is a warning', () => {
  const plan = planOf(`${display(0)} &spi { status = "disabled"; };`);
  expect([plan.outputs, codesOf(plan)]).toEqual([[], ['source-disabled']]);
});

test('on another bus, it is refused', () => {
  expect(codesOf(planOf(display(0).replace('&spi', '&i2c')).outputs[0])).toContain('wrong-bus');
});

describe('the same compatible with a port', () => {
  test('is a parallel panel that this driver does not get', () => {
    const drivers = new DriverSet(workspacePackages().filter(({ name }) => name === OURS));
    const [output] = planOf(WITH_PORT.replace('sitronix,st7789v', 'sitronix,st7735r'), drivers).outputs;
    expect([output.type, output.chain[0].packageName]).toEqual(['DPI', null]);
    expect(output.problems).toMatchObject([
      { code: 'no-driver', message: expect.stringContaining('with a port') },
    ]);
  });

  test.each([undefined, OURS, 'fake-sitronix-st7789v'])(
    'goes to another package without a conflict, with the pin %s',
    (pin) => {
      const packages = [...workspacePackages().filter(({ name }) => name === OURS), fakePackage(RGB)];
      const drivers = new DriverSet(packages, { pins: new Map(pin && [['sitronix,st7789v', pin]]) });
      const { outputs } = planOf(display(0) + WITH_PORT, drivers);
      expect(outputs.map(({ id, chain, problems }) => [id, chain[0].packageName, problems])).toEqual([
        ['DPI-1', 'fake-sitronix-st7789v', []],
        ['SPI-1', OURS, []],
      ]);
    },
  );

  test.each([
    ['without-port', undefined],
    ['with-port', 'firstlight.devices lists "sitronix,st7789v" twice.'],
    [undefined, 'firstlight.devices lists "sitronix,st7789v" twice.'],
  ])('beside an entry for nodes %s in one manifest gives %s', (nodes, fault) => {
    expect(findManifestFault({ api: 1, devices: [RGB, { ...RGB, nodes }] })).toBe(fault);
  });
});
