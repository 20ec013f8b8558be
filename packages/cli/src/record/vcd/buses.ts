import {
  type Bus,
  i2cMessages,
  type I2cOperation,
  type SpiOperation,
  spiParts,
} from '../../json/page-data.js';

export type Bit = 0 | 1;

/**
 * The levels of up to four lines, one bit each. A transfer is a list of such steps, evenly spaced.
 * They are numbers because a firmware update makes millions.
 */
export type Step = number;

export const I2C_STEPS_PER_BIT = 4;
export const SPI_STEPS_PER_BIT = 2;

const [SCL, SDA] = [1, 2];
const [CS, CLK, MOSI, MISO] = [1, 2, 4, 8];

const ACK = 0;
const NAK = 1;

export function bit(isHigh: boolean): Bit {
  return isHigh ? 1 : 0;
}

/** For the lines SCL and SDA. Hosts do not say which byte went unanswered, so a NAK is drawn at the first address. */
export function i2cSteps(operation: I2cOperation): Step[] {
  const steps: Step[] = [];
  const byte = (value: number, answer: Bit): void => {
    const frame = (value << 1) | answer;
    for (let shift = 8; shift >= 0; shift--) {
      const sda = (frame >> shift) & 1 ? SDA : 0;
      steps.push(sda, sda | SCL, sda | SCL, sda);
    }
  };
  const start = (address: number, answer: Bit): void => {
    if (steps.length > 0) steps.push(SDA);
    steps.push(SDA | SCL, SCL, 0);
    byte(address, answer);
  };
  for (const { addr, write, read } of i2cMessages(operation)) {
    if (operation.nak) {
      start((addr << 1) | bit(!write), NAK);
      break;
    }
    if (write) start(addr << 1, ACK);
    for (const value of write ?? []) byte(value, ACK);
    if (read) start((addr << 1) | 1, ACK);
    read?.forEach((value, index) => byte(value, index === read.length - 1 ? NAK : ACK));
  }
  steps.push(0, SCL, SCL | SDA);
  return steps;
}

/** For the lines CS, CLK, MOSI and MISO. */
export function spiSteps(operation: SpiOperation, bus: Partial<Bus>): Step[] {
  const selected = bus.chipSelectHigh ? CS : 0;
  const idle = operation.mode & 2 ? CLK : 0;
  // Data changes on one edge and is sampled on the next, which is the leading one unless CPHA is set.
  const changing = selected | (operation.mode & 1 ? idle ^ CLK : idle);
  const steps = [(selected ^ CS) | idle, selected | idle];
  let data = 0;
  for (const { bits, write, read } of spiParts(operation)) {
    const line = write || bus.threeWire ? MOSI : MISO;
    for (const word of write ?? read ?? []) {
      for (let index = 0; index < bits; index++) {
        data = (word >>> (bus.lsbFirst ? index : bits - 1 - index)) & 1 ? line : 0;
        steps.push(changing | data, (changing ^ CLK) | data);
      }
    }
  }
  steps.push(selected | idle | data, (selected ^ CS) | idle);
  return steps;
}
