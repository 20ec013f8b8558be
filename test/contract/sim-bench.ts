import { parseDts } from '@firstlight/devicetree';
import { SimHost } from '@firstlight/host-sim';
import { EEPROM, REGISTERS } from './cases.js';

const BOARD = `/dts-v1/;
/ {
  quick: gpio-a { gpio-controller; #gpio-cells = <2>; interrupt-controller; };
  slow: gpio-b { gpio-controller; #gpio-cells = <2>; };
  i2c { memories@54 { compatible = "test,memories"; reg = <0x54>; }; };
  spi {
    probe@0 {
      compatible = "test,probe";
      reg = <0>;
      output-gpios = <&quick 0 0>;
      input-gpios = <&quick 1 0>;
      polled-gpios = <&slow 2 0>;
    };
  };
};`;

function memory(address, offsetBytes) {
  const cells = new Uint8Array(256 ** offsetBytes);
  let at = 0;
  return {
    acknowledges: (asked) => asked === address,
    write(_address, bytes) {
      if (bytes.length < offsetBytes) return;
      at = Buffer.from(bytes).readUIntBE(0, offsetBytes);
      for (const byte of bytes.subarray(offsetBytes)) cells[at++] = byte;
    },
    read: (_address, length) => cells.slice(at, (at += length)),
  };
}

class Memories {
  constructor(chip) {
    chip.joinI2c(memory(EEPROM, 2));
    chip.joinI2c(memory(REGISTERS, 1));
  }
}

/** A logic analyser on the SPI bus and the three lines. */
class Probe {
  frames = [];
  levels = [];
  miso = 0;
  pins;

  constructor(chip) {
    // Undriven, the output reads 1 on a twin pin and 0 on this one, which tells a driven low from no level.
    this.pins = Object.fromEntries(['output', 'input', 'polled'].map((name) => [name, chip.pin(name)]));
    this.pins.twin = chip.pin('output', { undriven: 1 });
  }

  onChange() {
    const { output, twin } = this.pins;
    if (output.level === twin.level && this.levels.at(-1) !== output.level) this.levels.push(output.level);
  }

  spi(parts, { mode }) {
    const bitsOf = ({ bits, write = [] }) =>
      write.map((word) => word.toString(2).padStart(bits, '0')).join('');
    this.frames.push({ mode, bits: parts.map(bitsOf).join('') });
    return parts
      .filter((part) => 'readLength' in part)
      .map(({ bits, readLength }) => new Array(readLength).fill(this.miso * (2 ** bits - 1)));
  }
}

export async function simBench() {
  const tree = parseDts(BOARD);
  const host = new SimHost();
  for (const [path, model] of [
    ['/i2c/memories@54', Memories],
    ['/spi/probe@0', Probe],
  ]) {
    const node = tree.find(path);
    const loadModel = () => Promise.resolve({ default: model });
    await host.adopt({ node, compatible: node.compatible[0], packageName: 'bench', package: { loadModel } });
  }
  const probe = host.model('/spi/probe@0');
  const device = tree.find('/spi/probe@0');
  return {
    host,
    i2c: tree.find('/i2c'),
    spi: { controller: device.parent, device },
    frames: (mode) =>
      probe.frames.splice(0).map((frame) => (frame.mode === mode ? frame.bits : 'wrong mode')),
    holdMiso: (level) => void (probe.miso = level),
    line: (name) => ({
      controller: device.reference(`${name}-gpios`),
      line: device.u32s(`${name}-gpios`)[1],
      activeLow: false,
      drive: 'push-pull',
    }),
    levelOf: (name) => probe.pins[name].level,
    drive: (name, level) => probe.pins[name].drive(level),
    levelsDriven: () => probe.levels,
    settle: () => host.clock.delayUs(1000),
  };
}
