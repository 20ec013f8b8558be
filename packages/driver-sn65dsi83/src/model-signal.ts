import { type DtNode, endpointOf, endpointsOf } from '@firstlight/core';
import type { VideoSignal } from '@firstlight/host-sim';

/** A setting that does not suit the video or the board. */
interface Mismatch {
  readonly what: string;
  readonly set: unknown;
  readonly needed: unknown;
}

/** What the registers mean. */
class Settings {
  constructor(private readonly registers: Uint8Array) {}

  byte(register: number): number {
    return this.registers[register] ?? 0;
  }

  word(register: number): number {
    return this.byte(register) + 256 * this.byte(register + 1);
  }

  bit(register: number, bit: number): boolean {
    return ((this.byte(register) >> bit) & 1) === 1;
  }

  get links(): number {
    return this.bit(0x18, 4) ? 1 : 2;
  }

  get lanes(): number {
    return 4 - ((this.byte(0x10) >> 3) & 3);
  }

  /** Channel B's bits are each one below channel A's. */
  format(channel: 'A' | 'B'): string {
    const below = channel === 'A' ? 0 : 1;
    if (!this.bit(0x18, 3 - below)) return 'RGB666_1X7X3_SPWG';
    return this.bit(0x18, 1 - below) ? 'RGB888_1X7X4_JEIDA' : 'RGB888_1X7X4_SPWG';
  }

  get pixelOrder(): string {
    if (this.links === 1) return 'one link';
    return this.bit(0x1a, 6) ? 'even, odd' : 'odd, even';
  }
}

function wiredPixelOrder(node: DtNode): string {
  const order = [2, 3].map((number) => {
    const remote = endpointsOf(node).find(({ port, remote }) => port === number && remote?.available)?.remote;
    const port = remote && endpointOf(remote)?.portNode;
    return ['odd', 'even'].filter((pixels) => port?.has(`dual-lvds-${pixels}-pixels`)).join();
  });
  return ['odd, even', 'even, odd'].find((dual) => dual === order.join(', ')) ?? 'one link';
}

/** The LVDS signal that the registers make of `input`, and the first setting that spoils it. */
export function rebuildSignal(
  registers: Uint8Array,
  input: VideoSignal,
  board: { readonly node: DtNode; readonly compatible: string },
): { signal: VideoSignal; mismatch: Mismatch | undefined } {
  const chip = new Settings(registers);
  const { links } = chip;
  const sent = input.mode;
  const lanes = input.dsi?.lanes ?? chip.lanes;
  const dsiKHz = (sent.clockKHz * 24) / lanes / 2;
  const lvdsKHz = dsiKHz / ((chip.byte(0x0b) >> 3) + 1);
  const mode = {
    clockKHz: Math.round(lvdsKHz * links),
    hactive: chip.word(0x20),
    hfrontPorch: chip.byte(0x38) * links,
    hsyncLen: chip.word(0x2c) * links,
    hbackPorch: chip.byte(0x34) * links,
    vactive: chip.word(0x24),
    vfrontPorch: chip.byte(0x3a),
    vsyncLen: chip.word(0x30),
    vbackPorch: chip.byte(0x36),
    hsync: chip.bit(0x18, 6) ? 'low' : 'high',
    vsync: chip.bit(0x18, 5) ? 'low' : 'high',
  } as const;

  const isDualChip = board.compatible === 'ti,sn65dsi84';
  const rangeCentreKHz = 25_000 * (((chip.byte(0x0a) >> 1) & 7) + 1);
  const settings: Mismatch[] = [
    { what: 'DSI lanes', set: chip.lanes, needed: lanes },
    { what: 'DSI format', set: 'RGB888', needed: input.dsi?.format ?? 'RGB888' },
    { what: 'DSI clock step', set: chip.byte(0x12), needed: Math.floor(dsiKHz / 5000) },
    { what: 'DSI clock within its range', set: dsiKHz <= 500_000, needed: true },
    {
      what: 'pixel order',
      set: chip.pixelOrder,
      needed: isDualChip ? wiredPixelOrder(board.node) : 'one link',
    },
    ...(['clockKHz', 'hactive', 'vactive', 'vfrontPorch', 'vsyncLen', 'vbackPorch'] as const).map((what) => ({
      what,
      set: mode[what],
      needed: sent[what],
    })),
    // Two links cannot share an odd pixel.
    ...(['hfrontPorch', 'hsyncLen', 'hbackPorch'] as const).map((what) => ({
      what,
      set: mode[what],
      needed: sent[what] - (sent[what] % links),
    })),
    ...(['hsync', 'vsync'] as const).map((what) => ({
      what,
      set: mode[what],
      needed: sent[what] ?? mode[what],
    })),
    {
      what: 'LVDS clock within its range',
      set: Math.abs(lvdsKHz - rangeCentreKHz) <= 12_500 && lvdsKHz >= 25_000 && lvdsKHz <= 154_000,
      needed: true,
    },
    { what: 'format of channel B', set: chip.format(links === 2 ? 'B' : 'A'), needed: chip.format('A') },
    { what: 'sync delay above 32', set: chip.word(0x28) > 32, needed: true },
    { what: 'test pattern', set: chip.byte(0x3c), needed: 0 },
  ];
  return {
    signal: { mode, format: chip.format('A'), flags: [chip.bit(0x18, 7) ? 'de-low' : 'de-high'] },
    mismatch: settings.find(({ set, needed }) => set !== needed),
  };
}
