import { type DtNode, endpointsOf, type Mode } from '@firstlight/core';
import { BaseModel, buildEdid, expectVideo, type SimChip, type VideoSignal } from '@firstlight/host-sim';

const SHOWN = 0x84;
const LOADED = 0x85;

type Figures = readonly [active: number, frontPorch: number, sync: number, backPorch: number];

function timing(clockKHz: number, horizontal: Figures, vertical: Figures): Mode {
  const [hactive, hfrontPorch, hsyncLen, hbackPorch] = horizontal;
  const [vactive, vfrontPorch, vsyncLen, vbackPorch] = vertical;
  return { clockKHz, hactive, hfrontPorch, hsyncLen, hbackPorch, vactive, vfrontPorch, vsyncLen, vbackPorch };
}

// The chip's own EDIDs are not known, but for their sizes. These are common timings of those.
const XGA = timing(65_000, [1024, 24, 136, 160], [768, 3, 6, 29]);
const HD = timing(70_700, [1366, 40, 40, 32], [768, 10, 12, 6]);
const HD_PLUS = timing(108_000, [1600, 24, 80, 96], [900, 1, 3, 96]);
const FULL_HD = timing(148_500, [1920, 88, 44, 148], [1080, 4, 5, 36]);
const ENTRIES = [XGA, FULL_HD, FULL_HD, HD_PLUS, FULL_HD, HD, HD_PLUS];

/** The timing that the tree gives the panel behind `bridge`, if it gives one. */
function panelTimingOf(bridge: DtNode): Mode | undefined {
  const input = endpointsOf(bridge)
    .find(({ port }) => port === 0)
    ?.node.reference('remote-endpoint');
  const holder = input?.parent?.parent;
  const node = (holder?.name === 'ports' ? holder.parent : holder)?.child('panel-timing');
  if (!node) return undefined;
  const typical = (property: string): number => {
    const [only = 0, middle = only] = node.u32s(property) ?? [];
    return middle;
  };
  const axis = (letter: string): Figures => [
    typical(`${letter}active`),
    typical(`${letter}front-porch`),
    typical(`${letter}sync-len`),
    typical(`${letter}back-porch`),
  ];
  return timing(Math.round(typical('clock-frequency') / 1000), axis('h'), axis('v'));
}

function edidFor(entry: Mode, panel: Mode | undefined): Uint8Array {
  const isSameSize = panel?.hactive === entry.hactive && panel.vactive === entry.vactive;
  try {
    return buildEdid(isSameSize ? panel : entry, { name: 'Emulated' });
  } catch {
    // The format cannot hold every panel's porches.
    return buildEdid({ ...entry, clockKHz: panel?.clockKHz ?? entry.clockKHz }, { name: 'Emulated' });
  }
}

/** The option `edid` takes the place of each built-in one. */
export default class Ptn3460Model extends BaseModel {
  readonly registers = new Uint8Array(256);
  private loaded: Mode | undefined;

  constructor(chip: SimChip) {
    super(chip, {
      powerLine: { pin: 'powerdown', runsAt: 1 },
      reset: { pin: 'reset', runsAt: 1 },
      needsReset: true,
      resetPulseUs: 10,
      startToListenUs: 90_000,
    });
    this.serveRegisters({
      read: (register) => this.registers[register] ?? 0,
      write: (register, value) => this.write(register, value),
    });
  }

  override output(input: VideoSignal | undefined): VideoSignal | undefined {
    const isShown = (this.registers[SHOWN] ?? 0) & 1;
    return isShown && this.loaded && expectVideo(this.chip, this.loaded) ? input : undefined;
  }

  protected override onStop(): void {
    this.registers.fill(0);
    this.loaded = undefined;
  }

  private write(register: number, value: number): void {
    const { chip } = this;
    if (register === LOADED) this.load(value);
    if (register === SHOWN && value & 1 && (!this.loaded || value >> 1 !== this.registers[LOADED]))
      chip.violation('wrong-order', `EDID ${value >> 1} is shown to the source, and has not been loaded`);
    else this.registers[register] = value;
  }

  private load(entry: number): void {
    const { chip } = this;
    this.loaded = ENTRIES[entry];
    if (!this.loaded) {
      chip.violation('bad-frame', `the chip has no EDID ${entry}`);
      return;
    }
    const { edid } = chip.options;
    this.registers.set(
      edid instanceof Uint8Array ? edid.subarray(0, 128) : edidFor(this.loaded, panelTimingOf(chip.node)),
    );
  }
}
