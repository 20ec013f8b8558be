// Usage: node blanker.js CONNECTOR_ID DPMS_PROPERTY_ID
// Owns the display as a compositor does, and sets the power state that each line of its input names: 0 on, 3 off.
import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import koffi from 'koffi';

const SET_PROPERTY = 0xc01064ab;

const [connector, property] = process.argv.slice(2).map(Number);
const ioctl = koffi.load(null).func('int ioctl(int, unsigned long, void *)');
const card = openSync('/dev/dri/card0', 'r+');
for await (const line of createInterface({ input: process.stdin })) {
  const request = Buffer.from(Uint32Array.of(Number(line), 0, property, connector).buffer);
  if (ioctl(card, SET_PROPERTY, request) !== 0) throw new Error(`errno ${koffi.errno()}`);
}
