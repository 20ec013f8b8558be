import type { Chip } from './chip.js';
import { I2C_ADDRESS } from './figures.js';
import { indent, lines, paragraphs, type Part } from './text.js';

const CHILD_CELLS = '#address-cells = <1>;\n#size-cells = <0>;';

function node(head: string, ...sections: Part[]): string {
  return lines(`${head} {`, indent(paragraphs(...sections), '\t'), '};');
}

function socBlock(head: string, name: string, address: number, more: string, ...children: Part[]): string {
  const properties = lines(
    `compatible = "example,${name}";`,
    `reg = <0x${address} 0x100>;`,
    more !== '' && more,
  );
  return node(`${head}@${address}`, properties, ...children);
}

/** The chip's own node, which a real board has to have too. */
export function chipNode({ compatible, kind, bus }: Chip): string {
  const address = { spi: '0', dsi: '0', i2c: I2C_ADDRESS.toString(16), gpio: undefined }[bus];
  const properties = lines(
    `compatible = "${compatible}";`,
    address !== undefined && `reg = <${bus === 'i2c' ? '0x' : ''}${address}>;`,
    bus === 'spi' && 'spi-max-frequency = <1000000>;',
    'reset-gpios = <&gpio 1 GPIO_ACTIVE_LOW>;',
    bus === 'gpio' && 'enable-gpios = <&gpio 2 GPIO_ACTIVE_HIGH>;',
    'vdd-supply = <&vdd_3v3>;',
    kind === 'panel' && 'backlight = <&backlight>;',
  );
  const endpoint = node(`${kind}_in: endpoint`, 'remote-endpoint = <&soc_out>;');
  const input =
    kind === 'panel'
      ? node('port', endpoint)
      : node('ports', CHILD_CELLS, node('port@0', 'reg = <0>;', endpoint));
  return node(address === undefined ? kind : `${kind}@${address}`, properties, input);
}

export function boardSource(chip: Chip): string {
  const { bus, kind, compatible } = chip;
  const cells = '#address-cells = <1>;\n#size-cells = <1>;';
  const output = node('port', node('soc_out: endpoint', `remote-endpoint = <&${kind}_in>;`));
  const soc = node(
    'soc',
    lines('compatible = "simple-bus";', cells, 'ranges;'),
    bus === 'dsi'
      ? socBlock('dsi', 'dsi', 1000, CHILD_CELLS, output, chipNode(chip))
      : socBlock('display-controller', 'lcdc', 1000, '', output),
    socBlock('gpio: gpio', 'gpio', 2000, 'gpio-controller;\n#gpio-cells = <2>;'),
    (bus === 'spi' || bus === 'i2c') && socBlock(bus, bus, 3000, CHILD_CELLS, chipNode(chip)),
  );
  const regulator = lines(
    'compatible = "regulator-fixed";',
    'regulator-name = "vdd-3v3";',
    'gpio = <&gpio 0 GPIO_ACTIVE_HIGH>;',
    'enable-active-high;',
  );
  return paragraphs(
    '// The board that `firstlight check-driver` uses. Wire every pin and supply of the chip here, so that all are checked.',
    '/dts-v1/;',
    '#include <dt-bindings/gpio/gpio.h>',
    node(
      '/',
      lines(`model = "${compatible} example";`, cells),
      soc,
      bus === 'gpio' && chipNode(chip),
      node('vdd_3v3: regulator-vdd', regulator),
      kind === 'panel' &&
        node('backlight: backlight', 'compatible = "gpio-backlight";\ngpios = <&gpio 3 GPIO_ACTIVE_HIGH>;'),
    ),
  );
}
