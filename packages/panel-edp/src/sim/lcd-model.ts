import { buildEdid, type SimChip } from '@firstlight/host-sim';
import { type LimitsMs, NAMED_GLASS } from './named-glass.js';
import {
  AUX_BACKLIGHT_DPCD,
  chosenEdid,
  FULL_HD,
  type Glass,
  modesIn,
  PanelModel,
  USUAL_START_US,
} from './panel-model.js';

const BACKLIGHT_CONTROL = 0x720;

/** The panel behind `edp-panel`, unless a test gives it another EDID. */
const N140HCA = {
  identity: {
    manufacturer: 'CMN',
    productCode: 0x14d4,
    name: 'N140HCA-EAC',
    bitsPerColor: 8,
    widthMm: 309,
    heightMm: 173,
  },
  limitsMs: { enable: 80, disable: 50, unprepare: 500 },
};

function isOnAuxBus({ node }: SimChip): boolean {
  return node.parent?.name.startsWith('aux-bus') ?? false;
}

function sharesBacklight({ node }: SimChip): boolean {
  const light = node.reference('backlight');
  return node.tree
    .nodes()
    .some((other) => other !== node && other.available && other.reference('backlight') === light);
}

function startUs(chip: SimChip): number {
  const { node } = chip;
  // There the transmitter waits for HPD by itself, which takes no simulated time.
  if (!isOnAuxBus(chip) && !node.has('no-hpd') && !node.has('hpd-gpios')) return 0;
  const promisedMs = node.u32('hpd-absent-delay-ms') ?? 0;
  return promisedMs > 0 ? Math.min(USUAL_START_US, promisedMs * 1000) : USUAL_START_US;
}

function whichPanel(chip: SimChip): Glass {
  const named = NAMED_GLASS.get(chip.compatible);
  if (named) {
    const [hactive, vactive, clocksMHz, bitsPerColor, limitsMs = {}] = named;
    return {
      modes: clocksMHz.map((mHz) => ({ hactive, vactive, clockKHz: mHz * 1000 })),
      limitsMs,
      sink: { bitsPerColor },
    };
  }
  const chosen = chosenEdid(chip);
  if (chosen) return { modes: modesIn(chosen), limitsMs: {}, sink: {} };
  const { identity, limitsMs } = N140HCA;
  return {
    modes: [FULL_HD],
    limitsMs,
    sink: { edid: buildEdid(FULL_HD, identity), bitsPerColor: identity.bitsPerColor },
  };
}

function glassOf(chip: SimChip): Glass {
  const { modes, limitsMs, sink } = whichPanel(chip);
  const dpcd = isOnAuxBus(chip) && !chip.node.has('backlight') ? AUX_BACKLIGHT_DPCD : {};
  return {
    modes,
    limitsMs: { ...limitsMs, ...(chip.options.delaysMs as LimitsMs | undefined) },
    sink: { ...sink, dpcd, hpdAfterUs: startUs(chip) },
    powerLine: { pin: 'enable', runsAt: 1 },
  };
}

/** An `edp-panel` or a named one. Option `delaysMs`: the waits of a panel that a test has given its own EDID. */
export class LcdModel extends PanelModel {
  private readonly backlight: { readonly isOn: boolean } | undefined;

  constructor(chip: SimChip) {
    super(chip, glassOf(chip));
    const backlight = chip.backlight();
    // A light that is on from the start is none that the simulator sees switched.
    this.backlight = backlight.isOn || sharesBacklight(chip) ? undefined : backlight;
  }

  protected get isLit(): boolean {
    return this.backlight?.isOn === true || (this.sink.peek(BACKLIGHT_CONTROL) & 1) !== 0;
  }
}
