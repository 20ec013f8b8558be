import { findGpio, findInterrupt } from '@firstlight/core/host';
import { parseDts } from '@firstlight/devicetree';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { hogsOf } from '../src/chain/hogs.js';
import { splitSupplies } from '../src/chain/supplies.js';
import { isSameLine } from '../src/gpio/lines.js';
import { lineRefusal } from '../src/gpio/numbering.js';
import { LinuxHost } from '../src/index.js';
import { FakeMachine } from './support/fake-machine.js';

const kernel = vi.hoisted(() => ({}));
vi.mock('../src/machine/libc.js', async (original) => ({ ...(await original()), libcOf: () => kernel }));
vi.mock('../src/machine/addons.js', () => ({ loadAddon: () => ({}) }));

const [CHIP_INFO, LINE_INFO, GET_LINE] = [0x8044b401, 0xc100b405, 0xc250b407];
const PMIC = 'compatible = "qcom,pm8350c-gpio", "qcom,spmi-gpio";';
const is = (compatible) => `compatible = "${compatible}";`;

/** A controller with as many cells as `cells` has, and a chip that names them as a GPIO or as its interrupt. */
function lineOf(controller, cells, { interrupt = false, more = '' } = {}) {
  const count = cells.split(' ').length;
  const tree = parseDts(`/dts-v1/; / {
    gpio: gpio { gpio-controller; #gpio-cells = <${count}>; interrupt-controller; #interrupt-cells = <${count}>; ${controller} };
    chip { ${interrupt ? 'interrupts-extended' : 'reset-gpios'} = <&gpio ${cells}>; };
  }; ${more}`);
  const chip = tree.find('/chip');
  return (interrupt ? findInterrupt(chip) : findGpio(chip, 'reset')).spec;
}

let [asked, claimed] = [[], []];
beforeEach(() => void ([asked, claimed] = [[], []]));

/** Drives the line on a kernel whose chip has `lineCount` lines, and resolves to the offset that it claimed. */
async function drive(spec, lineCount = 512) {
  const machine = new FakeMachine(spec.controller.tree);
  machine.device('gpio', 'gpiochip0', { node: '/gpio' });
  machine.put('/dev/gpiochip0');
  kernel.ioctl = (_fd, request, data) => {
    if (request === CHIP_INFO) data.writeUInt32LE(lineCount, 64);
    if (request === LINE_INFO) asked.push(data.readUInt32LE(64));
    if (request === GET_LINE) claimed.push(data.readUInt32LE(0));
  };
  await (await new LinuxHost({ root: machine.root }).openGpio(spec, 'test')).output(1);
  expect(asked).toEqual(claimed);
  return claimed[0];
}

describe("the kernel's line", () => {
  it.each([
    [is('ti,omap3-gpio'), '7 0', 7],
    [is('qcom,sc7280-pinctrl'), '2 0', 2],
    [is('qcom,pm8008'), '1 0', 1],
    [PMIC, '2 0', 1],
    [is('qcom,pm8916-mpp'), '4 0', 3],
    ['compatible = "qcom,future-gpio", "qcom,ssbi-gpio";', '1 0', 0],
    [is('ti,sn65dsi86'), '4 0', 3],
    ['compatible = "nvidia,tegra124-gpio", "nvidia,tegra30-gpio";', '16 0', 16],
    [is('nvidia,tegra234-gpio'), '16 0', 9, 164],
    [is('nvidia,tegra234-gpio'), '199 0', 163, 164],
    [is('nvidia,tegra234-gpio-aon'), '40 0', 31, 32],
    [is('nvidia,tegra194-gpio'), '217 0', 168, 169],
    [is('nvidia,tegra194-gpio-aon'), '38 0', 29, 30],
    [is('nvidia,tegra186-gpio'), '179 0', 139, 140],
    [is('nvidia,tegra186-gpio-aon'), '60 0', 46, 47],
    [is('allwinner,sun8i-h3-pinctrl'), '3 5 0', 101],
    [is('microchip,sparx5-sgpio-bank'), '5 1 0', 11],
    [`${is('microchip,sparx5-sgpio-bank')} ngpios = <96>;`, '5 2 0', 17],
    [`${is('brcm,brcmstb-gpio')} brcm,gpio-bank-widths = <17>;`, '9 0', 9],
  ])('of %s <%s> is %i', async (controller, cells, offset, lineCount) => {
    expect(await drive(lineOf(controller, cells), lineCount)).toBe(offset);
  });

  it.each([
    [is('fsl,imx35-gpio'), '7 8', 7],
    [PMIC, '2 8', 1],
    [is('nvidia,tegra234-gpio'), '16 8', 9, 164],
    [is('allwinner,sun8i-h3-pinctrl'), '6 2 8', 194],
    [is('socionext,uniphier-gpio'), '3 8', 123],
    [is('mediatek,mt8183-pinctrl'), '170 8', 170],
  ])('of an interrupt of %s <%s> is %i', async (controller, cells, offset, lineCount) => {
    expect(await drive(lineOf(controller, cells, { interrupt: true }), lineCount)).toBe(offset);
  });

  it('is the same through sysfs', async () => {
    const spec = lineOf(PMIC, '2 0');
    const machine = new FakeMachine(spec.controller.tree);
    machine.gpioBank(0, '/gpio', 512);
    machine.put('/sys/class/gpio/gpio513/value');
    await expect(
      new LinuxHost({ root: machine.root, gpio: 'sysfs' }).openGpio(spec, ''),
    ).rejects.toMatchObject({
      diagnosis: { remedy: expect.stringContaining('echo 513 ') },
    });
  });

  it('is the one that a hog with the same cells holds', () => {
    const spec = lineOf(`${PMIC} hog { gpio-hog; gpios = <1 0>, <2 0>; };`, '2 0');
    expect(hogsOf(spec.controller)[0].entries.map((entry) => isSameLine(entry.spec, spec))).toEqual([
      false,
      true,
    ]);
  });
});

describe('a line is refused, beforehand and on opening,', () => {
  it.each([
    [PMIC, '0 0', 'no-such-line'],
    [is('nvidia,tegra234-gpio'), '9 0', 'no-such-line'],
    [is('nvidia,tegra234-gpio'), '200 0', 'no-such-line'],
    [is('microchip,sparx5-sgpio-bank'), '5 2 0', 'no-such-line'],
    [is('nvidia,tegra264-gpio'), '16 0', 'gpio-numbering'],
    [is('spacemit,k1-gpio'), '1 2 0', 'gpio-numbering'],
    [is('vendor,one-cell'), '1', 'gpio-numbering'],
    [is('vendor,four-cells'), '1 2 0 0', 'gpio-numbering'],
    [is('nxp,lpc3220-gpio'), '5 4 0', 'gpio-ambiguous'],
    [is('mediatek,mt7621-gpio'), '40 0', 'gpio-ambiguous'],
    [`${is('brcm,brcmstb-gpio')} brcm,gpio-bank-widths = <32 22>;`, '9 0', 'gpio-ambiguous'],
  ])('on %s <%s> as %s', async (controller, cells, code) => {
    const spec = lineOf(controller, cells);
    expect(lineRefusal(spec).code).toBe(code);
    await expect(drive(spec)).rejects.toMatchObject({ code, message: expect.stringContaining('/gpio') });
    expect(claimed).toEqual([]);
  });

  it.each([
    ['mediatek,mt8183-pinctrl', 171],
    ['mediatek,mt7623-pinctrl', 3],
    ['ti,omap3430-gpmc', 2],
    ['ti,tps65910', 0],
  ])('as an interrupt of %s, though not as its GPIO %i', async (compatible, number) => {
    const spec = lineOf(is(compatible), `${number} 8`, { interrupt: true });
    await expect(drive(spec)).rejects.toMatchObject({
      diagnosis: { code: 'gpio-numbering', remedy: expect.stringContaining('polls') },
    });
    expect(await drive(lineOf(is(compatible), `${number} 0`))).toBe(number);
  });
});

it('a Tegra line is refused on a kernel that has other ports', async () => {
  await expect(drive(lineOf(is('nvidia,tegra234-gpio'), '16 0'), 184)).rejects.toMatchObject({
    code: 'gpio-numbering',
    message: expect.stringContaining('184 lines'),
  });
});

it('a regulator whose line would be refused stays with the kernel', () => {
  const more = `/ {
    rail: rail { compatible = "regulator-fixed"; gpio = <&gpio 5 4 0>; };
    chip { power-supply = <&rail>; };
  };`;
  const split = (compatible) => {
    const { tree } = lineOf(is(compatible), '1 1 0', { more }).controller;
    const { ours, kernels } = splitSupplies([tree.find('/chip')]);
    return [ours.length, ...kernels.values()];
  };
  expect(split('allwinner,sun4i-a10-pinctrl')).toEqual([1]);
  expect(split('nxp,lpc3220-gpio')).toEqual([0, expect.stringContaining('cannot tell apart')]);
});
