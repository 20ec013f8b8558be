// The contract suite's bench, made of the guest's kernel.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { readDeviceTree } from '@firstlight/devicetree';
import { LinuxHost, SYSTEM_TREE } from '@firstlight/host-linux';
import { spiFrames, writesIn } from './wire.js';

const MISO_BIT = 7;
const POLLED_BIT = 8;

const tree = readDeviceTree(SYSTEM_TREE);

const addressOf = (label) => tree.byLabel(label).u32s('reg')[0];
const WIRE_REGISTER = String(addressOf('wire_out'));
const WIRE_BANK = addressOf('wire_out').toString(16);

/** Returns what the tracepoints have recorded, and empties the record. */
function takeTrace() {
  const trace = readFileSync('/sys/kernel/tracing/trace', 'utf8');
  writeFileSync('/sys/kernel/tracing/trace', '');
  return trace;
}

function baseOf(label) {
  const chips = readdirSync('/sys/class/gpio').filter((name) => name.startsWith('gpiochip'));
  const found = chips.find((name) => readFileSync(`/sys/class/gpio/${name}/label`, 'utf8').includes(label));
  return Number(found.slice('gpiochip'.length));
}

const readRegister = (address) => Number(execFileSync('devmem', [address], { encoding: 'utf8' }));

function setWire(bit, level) {
  execFileSync('devmem', [
    WIRE_REGISTER,
    '32',
    String((readRegister(WIRE_REGISTER) & ~(1 << bit)) | (level << bit)),
  ]);
}

export function linuxBench(options) {
  const host = new LinuxHost(options);
  const lines = {
    output: { controller: tree.find('/gpio-sim/bank-b'), line: 0 },
    input: { controller: tree.find('/gpio-sim/bank-b'), line: 1 },
    polled: { controller: tree.byLabel('wire_in'), line: POLLED_BIT },
  };
  const chips = readdirSync('/sys/devices/platform/gpio-sim').filter((name) => name.startsWith('gpiochip'));
  const simulated = (name) =>
    `/sys/devices/platform/gpio-sim/${chips.sort().at(-1)}/sim_gpio${lines[name].line}`;
  let clock = 0;
  takeTrace();
  return {
    host,
    takeTrace,
    pinDirections: () => readRegister(String(addressOf('pins') + 4)),
    pins: tree.byLabel('pins'),
    i2c: tree.byLabel('v2m_i2c_dvi'),
    spi: { controller: tree.find('/spi'), device: tree.find('/spi/bench@0') },
    frames(mode) {
      const frames = spiFrames(takeTrace(), { base: baseOf(WIRE_BANK), chipSelect: 0, mode, clock });
      clock = readRegister(WIRE_REGISTER) & 1;
      return frames.map(({ bits }) => bits);
    },
    // The bank's driver writes the whole register from its own copy, so this level has to go through it.
    holdMiso(level) {
      const number = String(baseOf(WIRE_BANK) + MISO_BIT);
      writeFileSync('/sys/class/gpio/export', number);
      writeFileSync(`/sys/class/gpio/gpio${number}/direction`, level ? 'high' : 'low');
      writeFileSync('/sys/class/gpio/unexport', number);
    },
    line: (name) => ({ ...lines[name], activeLow: false, drive: 'push-pull' }),
    levelOf: (name) => Number(readFileSync(`${simulated(name)}/value`, 'utf8')),
    drive(name, level) {
      if (name === 'polled') setWire(POLLED_BIT, level);
      else writeFileSync(`${simulated(name)}/pull`, level ? 'pull-up' : 'pull-down');
    },
    levelsDriven: (name) =>
      writesIn(takeTrace()).flatMap(({ line, level }) =>
        line === baseOf('bank-b') + lines[name].line ? level : [],
      ),
    settle: () => setTimeout(300),
  };
}
