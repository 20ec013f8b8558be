import {
  definePanel,
  type DriverClass,
  type DsiFlag,
  type PanelRecord,
  type PanelStep,
} from '@firstlight/core';

const SELECT_PAGE = [0xff, 0xff, 0x98, 0x06, 0x04];
const SLEEP_IN = 0x10;
const SLEEP_OUT = 0x11;
const DISPLAY_OFF = 0x28;
const DISPLAY_ON = 0x29;

/** A first register, and the values that go to it and those after it. */
type Row = readonly [register: number, ...values: number[]];

/** Selects a page and fills its registers. The controller takes one register a message. */
export function page(number: number, ...rows: Row[]): PanelStep[] {
  const writes = rows.flatMap(([first, ...values]) =>
    values.map((value, i) => ({ write: [first + i, value] })),
  );
  return [{ write: [...SELECT_PAGE, number] }, ...writes];
}

/** What differs from one panel with this controller to the next. */
interface Glass extends Pick<PanelRecord, 'modes' | 'display'> {
  readonly flags: readonly DsiFlag[];
  /** Has to end on page 0, where the standard commands are. */
  readonly init: readonly PanelStep[];
}

export function ili9806ePanel({ modes, display, flags, init }: Glass): DriverClass {
  return definePanel({
    modes,
    display,
    bus: { type: 'dsi', lanes: 2, format: 'RGB888', flags },
    pins: { reset: { whenOff: 1 } },
    supplies: ['vdd', 'vccio'],
    preEnable: [
      { on: 'vdd' },
      { on: 'vccio' },
      { delayMs: 10 },
      { pin: 'reset', level: 0 },
      { delayMs: 10 },
      ...init,
      { write: [SLEEP_OUT] },
      { delayMs: 120 },
      { write: [DISPLAY_ON] },
    ],
    postDisable: [
      { write: [DISPLAY_OFF] },
      { write: [SLEEP_IN] },
      { delayMs: 120 },
      { pin: 'reset', level: 1 },
      { off: 'vccio' },
      { off: 'vdd' },
    ],
  });
}
