import type { AuxAccess } from '../contracts/aux.js';
import { FirstlightError } from '../contracts/diagnosis.js';
import type { ElementState } from '../contracts/driver.js';
import type { Mode, ModeRefusal } from '../contracts/video.js';

const MAX_LINK_RATE = 0x001;
const MAX_LANE_COUNT = 0x002;
const RATE_TABLE = 0x010;
const EDP_REVISION = 0x700;
const EDP_1_4 = 3;

const STANDARD_RATES_MBPS = [1620, 2700, 5400, 8100];
const RATE_STEP_MBPS = 270;
const TABLE_STEPS_PER_MBPS = 5;

/** The most that a DisplayPort link can be given. */
export interface DpLimits {
  readonly lanes: number;
  /** For each lane. */
  readonly rateMbps: number;
}

async function readByte(aux: AuxAccess, address: number): Promise<number> {
  return (await aux.readDpcd(address, 1))[0] ?? 0;
}

async function readRateTable(aux: AuxAccess): Promise<number[]> {
  if ((await readByte(aux, EDP_REVISION)) < EDP_1_4) return [];
  const table = Buffer.from(await aux.readDpcd(RATE_TABLE, 16));
  const rates = Array.from({ length: 8 }, (_, i) => table.readUInt16LE(2 * i) / TABLE_STEPS_PER_MBPS);
  return rates.includes(0) ? rates.slice(0, rates.indexOf(0)) : rates;
}

/** Only EDID 1.4 gives a digital display's depth. */
function bitsPerColorIn(edid: Uint8Array | undefined): number | undefined {
  const [revision = 0, input = 0] = edid?.subarray(19, 21) ?? [];
  const code = (input >> 4) & 7;
  return revision >= 4 && input & 0x80 && code > 0 && code < 7 ? 4 + 2 * code : undefined;
}

/** What a transmitter has to know of its DisplayPort link, whoever trains it. */
export const DpLink = {
  /** 1, 2 or 4: as many as both the sink and the transmitter have. */
  async readLanes(aux: AuxAccess, ownLanes: number): Promise<number> {
    const most = Math.min((await readByte(aux, MAX_LANE_COUNT)) & 0x1f, ownLanes);
    const lanes = [4, 2, 1].find((count) => count <= most);
    if (lanes !== undefined) return lanes;
    throw new FirstlightError('aux-failed', 'the sink says that it has no lanes', {
      remedy: "Check the sink's supply, and the AUX pair of its cable.",
    });
  },

  /** The sink's rates that the transmitter has too, in Mb/s, lowest first. It has to have 1620. */
  async readRates(aux: AuxAccess, hasRate: (mbps: number) => boolean): Promise<number[]> {
    const listed = (await readRateTable(aux)).filter(hasRate);
    if (listed.length > 0) return [...new Set(listed)].sort((a, b) => a - b);
    const highest = (await readByte(aux, MAX_LINK_RATE)) * RATE_STEP_MBPS;
    // Where the sink names no standard rate, training has to tell.
    const isKnown = STANDARD_RATES_MBPS.includes(highest);
    return STANDARD_RATES_MBPS.filter((mbps) => hasRate(mbps) && (!isKnown || mbps <= highest));
  },

  /** The lower of the sink's limits and the transmitter's. */
  async readLimits(aux: AuxAccess, own: DpLimits): Promise<DpLimits> {
    const lanes = await DpLink.readLanes(aux, own.lanes);
    return { lanes, rateMbps: Math.max(...(await DpLink.readRates(aux, (mbps) => mbps <= own.rateMbps))) };
  },

  /** 24, or 18 for a display that has 6 bits a colour or does not say: every sink takes that. */
  bitsPerPixel({
    panel,
    monitor,
  }: Pick<ElementState, 'panel'> & { monitor?: { bytes: Uint8Array } }): 18 | 24 {
    return (panel?.bitsPerColor ?? bitsPerColorIn(monitor?.bytes) ?? 6) > 6 ? 24 : 18;
  },

  /** For `modeValid` and `check`. A lane carries 8 bits in every 10. */
  refusal({ clockKHz }: Mode, bitsPerPixel: number, { lanes, rateMbps }: DpLimits): ModeRefusal | undefined {
    const limitKHz = Math.floor((lanes * rateMbps * 800) / bitsPerPixel);
    if (clockKHz <= limitKHz) return undefined;
    const onLanes = lanes === 1 ? 'one lane' : `${lanes} lanes`;
    return {
      code: 'link-too-slow',
      limit: `at most ${limitKHz} kHz at ${bitsPerPixel} bits a pixel, on ${onLanes} of ${rateMbps} Mb/s`,
    };
  },

  /** The same as a failure, for limits that are known only once the sink has power. */
  assertFits(mode: Mode, bitsPerPixel: number, limits: DpLimits): void {
    const refusal = DpLink.refusal(mode, bitsPerPixel, limits);
    if (!refusal) return;
    const seen = `${mode.clockKHz} kHz`;
    throw new FirstlightError(refusal.code, `the mode has ${seen}, and the link carries ${refusal.limit}`, {
      expected: refusal.limit,
      seen,
      remedy:
        'Ask for a mode with a lower clock, and check that the tree has the right panel and data-lanes.',
    });
  },
} as const;
