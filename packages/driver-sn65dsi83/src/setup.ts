import type { Link, Mode, ModeRefusal } from '@firstlight/core';
import { LvdsClock, LvdsFormat, LvdsLanes, Register, SINGLE_DSI_CHANNEL } from './registers.js';
import type { LvdsWiring } from './wiring.js';

export interface Wiring extends LvdsWiring {
  readonly dsiLanes: number;
}

type Write = [register: number, ...values: number[]];

const MIN_LVDS_KHZ = 25_000;
const MAX_LVDS_KHZ = 154_000;
const MAX_DSI_KHZ = 500_000;
/** A pixel has 24 bits, and a lane carries two in each clock period. */
const DSI_CLOCKS_PER_PIXEL = 12;
/** Pixel clocks by which the syncs follow their DSI packets; the chip needs more than 32. */
const SYNC_DELAY = 33;

const VESA_24 = { is24Bit: true, isJeida: false };

export const OUTPUT_FORMATS = new Map([
  ['RGB666_1X7X3_SPWG', { is24Bit: false, isJeida: true }],
  ['RGB888_1X7X4_JEIDA', { is24Bit: true, isJeida: true }],
  ['RGB888_1X7X4_SPWG', VESA_24],
]);

function linksOf({ link }: LvdsWiring): number {
  return link === 'single' ? 1 : 2;
}

function clockRefusal({ clockKHz }: Mode, wiring: Wiring): ModeRefusal | undefined {
  const { dsiLanes } = wiring;
  const links = linksOf(wiring);
  const onLinks = links === 1 ? 'on one LVDS link' : 'on two LVDS links';
  if (clockKHz < MIN_LVDS_KHZ * links)
    return { code: 'clock-too-low', limit: `at least ${MIN_LVDS_KHZ * links} kHz ${onLinks}` };
  const dsiLimitKHz = Math.floor((MAX_DSI_KHZ * dsiLanes) / DSI_CLOCKS_PER_PIXEL);
  const limitKHz = Math.min(dsiLimitKHz, MAX_LVDS_KHZ * links);
  if (clockKHz <= limitKHz) return undefined;
  const onLanes = dsiLanes === 1 ? 'on one DSI lane' : `on ${dsiLanes} DSI lanes`;
  return {
    code: 'clock-too-high',
    limit: `at most ${limitKHz} kHz ${limitKHz === dsiLimitKHz ? onLanes : onLinks}`,
  };
}

/** The horizontal blanking is counted for one link, rounding down. */
function registerRefusal(mode: Mode, links: number): ModeRefusal | undefined {
  const tooLarge = [
    { what: 'a horizontal front porch', value: mode.hfrontPorch, max: 0x100 * links - 1 },
    { what: 'a horizontal back porch', value: mode.hbackPorch, max: 0x100 * links - 1 },
    { what: 'a vertical front porch', value: mode.vfrontPorch, max: 0xff },
    { what: 'a vertical back porch', value: mode.vbackPorch, max: 0xff },
    {
      what: 'sizes and sync pulses',
      value: Math.max(mode.hactive, mode.vactive, mode.hsyncLen, mode.vsyncLen),
      max: 0xffff,
    },
  ].find(({ value, max }) => value > max);
  return (
    tooLarge && {
      code: 'timing-too-large',
      limit: `${tooLarge.what} of at most ${tooLarge.max}, not ${tooLarge.value}`,
    }
  );
}

export function refusalOf(mode: Mode, wiring: Wiring): ModeRefusal | undefined {
  return clockRefusal(mode, wiring) ?? registerRefusal(mode, linksOf(wiring));
}

function lvdsFormat(mode: Mode, output: Link, isDual: boolean): number {
  const { is24Bit, isJeida } = OUTPUT_FORMATS.get(output.format) ?? VESA_24;
  return (
    (output.flags.includes('de-low') ? LvdsFormat.deLow : 0) |
    (mode.hsync === 'low' ? LvdsFormat.hsyncLow : 0) |
    (mode.vsync === 'low' ? LvdsFormat.vsyncLow : 0) |
    (isDual ? 0 : LvdsFormat.singleLink) |
    (is24Bit ? LvdsFormat.a24Bit | (isDual ? LvdsFormat.b24Bit : 0) : 0) |
    (isJeida ? LvdsFormat.aJeida | (isDual ? LvdsFormat.bJeida : 0) : 0)
  );
}

function lvdsLanes({ link, a, b }: LvdsWiring): number {
  return (
    (link === 'swapped' ? LvdsLanes.swap : 0) |
    (a.terminationOhms === 200 ? LvdsLanes.a200Ohms : 0) |
    (b.terminationOhms === 200 ? LvdsLanes.b200Ohms : 0)
  );
}

/** Everything that has to be written, in order, before the PLL is started. The mode has passed `refusalOf`. */
export function setupWrites(mode: Mode, output: Link, wiring: Wiring): Write[] {
  const { dsiLanes, a, b } = wiring;
  const links = linksOf(wiring);
  const perLink = (figure: number): number => Math.floor(figure / links);
  const word = (value: number): number[] => [value & 0xff, value >> 8];
  const lvdsClockRange = Math.floor((perLink(mode.clockKHz) - 12_500) / 25_000);
  const dsiClockKHz = (mode.clockKHz * DSI_CLOCKS_PER_PIXEL) / dsiLanes;
  const divider = (DSI_CLOCKS_PER_PIXEL * links) / dsiLanes;
  return [
    [Register.softReset, 0],
    [Register.pllEnable, 0],
    [Register.lvdsClock, (lvdsClockRange << 1) | LvdsClock.fromDsi],
    [Register.dsiClock, Math.floor(dsiClockKHz / 5000)],
    [Register.clockDivider, (divider - 1) << 3],
    [Register.dsiLanes, SINGLE_DSI_CHANNEL | ((4 - dsiLanes) << 3)],
    [Register.dsiEqualisation, 0],
    [Register.lvdsFormat, lvdsFormat(mode, output, links === 2)],
    [Register.lvdsSwing, (a.swingCode << 2) | b.swingCode],
    [Register.lvdsLanes, lvdsLanes(wiring)],
    [Register.lvdsCommonMode, 0],
    [Register.hactive16, ...word(mode.hactive)],
    [Register.vactive16, ...word(mode.vactive)],
    [Register.syncDelay16, ...word(SYNC_DELAY)],
    [Register.hsyncLen16, ...word(perLink(mode.hsyncLen))],
    [Register.vsyncLen16, ...word(mode.vsyncLen)],
    [Register.hbackPorch, perLink(mode.hbackPorch)],
    [Register.vbackPorch, mode.vbackPorch],
    [Register.hfrontPorch, perLink(mode.hfrontPorch)],
    [Register.vfrontPorch, mode.vfrontPorch],
    [Register.testPattern, 0],
  ];
}
