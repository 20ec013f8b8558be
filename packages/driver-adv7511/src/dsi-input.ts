import {
  badProperty,
  carryOn,
  type Dsi,
  type DtNode,
  htotal,
  missingProperty,
  type Mode,
  type ModeRefusal,
  type RegisterMap,
  vtotal,
} from '@firstlight/core';
import { type Input, lowRefreshCode } from './input.js';
import { type Write, writeAll } from './registers.js';

/** In the main map. The registers after it are in the DSI map. */
const LOW_REFRESH = 0x4a;

const OUTPUT = 0x03;
const OUTPUT_ON = 0x89;
const OUTPUT_OFF = 0x0b;
const CLOCK_DIVIDER = 0x16;
const LANES = 0x1c;
const GENERATOR = 0x27;
const GENERATOR_RUNNING = 0xcb;
const GENERATOR_IN_RESET = 0x8b;
const GENERATOR_OFF = 0x0b;
/** Eight figures of 12 bits, in two registers each. */
const TIMINGS = 0x28;
const MAX_TIMING = 4095;
const TEST_PATTERN = 0x55;
// prettier-ignore
const RECEIVER_FIXED: readonly Write[] = [[0x15, 0xd0], [0x17, 0xd0], [0x24, 0x20], [0x57, 0x11], [0x05, 0xc8]];

const BITS_PER_PIXEL = 24;
const LANE_COUNTS = [2, 3, 4];
const ADV7533 = { maxClockKHz: 80_000, maxLaneKbps: 800_000, hotplugOverride: 0xc0 };
const ADV7535 = { maxClockKHz: 148_500, maxLaneKbps: 891_000, hotplugOverride: 0x40 };

function lanesOf(node: DtNode): number {
  if (!node.has('adi,dsi-lanes')) throw missingProperty(node, 'adi,dsi-lanes');
  const lanes = node.u32('adi,dsi-lanes');
  if (lanes !== undefined && LANE_COUNTS.includes(lanes)) return lanes;
  throw badProperty(node, 'adi,dsi-lanes', '2, 3 or 4', lanes ?? 'empty');
}

function generatorWrites(mode: Mode, lanes: number): Write[] {
  const horizontal = [htotal(mode), mode.hsyncLen, mode.hfrontPorch, mode.hbackPorch];
  const vertical = [vtotal(mode), mode.vsyncLen, mode.vfrontPorch, mode.vbackPorch];
  // The DSI clock carries two bits a lane in each cycle.
  const cyclesPerPixel = BITS_PER_PIXEL / (2 * lanes);
  return [
    [CLOCK_DIVIDER, cyclesPerPixel << 3],
    ...[...horizontal, ...vertical]
      .flatMap((figure) => [figure >> 4, (figure & 0x0f) << 4])
      .map((byte, index): Write => [TIMINGS + index, byte]),
  ];
}

/** The DSI receiver, with the generator that makes the syncs anew. */
class Receiver {
  readonly lanes: number;
  readonly usesGenerator: boolean;

  constructor(
    node: DtNode,
    private readonly registers: RegisterMap,
    private readonly dsi: Dsi,
  ) {
    this.lanes = lanesOf(node);
    this.usesGenerator = !node.has('adi,disable-timing-generator');
  }

  async probe(): Promise<void> {
    await writeAll(this.registers, RECEIVER_FIXED);
    await this.stop();
  }

  attach(): Promise<void> {
    const { lanes } = this;
    return this.dsi.attach({
      lanes,
      format: 'RGB888',
      flags: ['video', 'sync-pulse', 'hsync-end', 'no-eot'],
    });
  }

  start(mode: Mode): Promise<void> {
    const { lanes, usesGenerator } = this;
    const states = usesGenerator
      ? [GENERATOR_RUNNING, GENERATOR_IN_RESET, GENERATOR_RUNNING]
      : [GENERATOR_OFF];
    return writeAll(this.registers, [
      ...(usesGenerator ? generatorWrites(mode, lanes) : []),
      [LANES, lanes << 4],
      ...states.map((state): Write => [GENERATOR, state]),
      [OUTPUT, OUTPUT_ON],
      [TEST_PATTERN, 0],
      ...RECEIVER_FIXED,
    ]);
  }

  stop(): Promise<void> {
    return carryOn(
      () => this.registers.write(OUTPUT, OUTPUT_OFF),
      () => this.registers.write(GENERATOR, GENERATOR_OFF),
    );
  }
}

/** The input of the ADV7533 and ADV7535. */
export class DsiInput implements Input {
  readonly hotplugOverride: number;
  // prettier-ignore
  readonly fixedWrites: readonly Write[] = [
    [0x16, 0x20], [0x9a, 0xe0], [0xba, 0x70], [0xde, 0x82], [0xe4, 0x40], [0xe5, 0x80],
  ];
  readonly receiver: Receiver;
  private readonly part: typeof ADV7533;

  constructor(node: DtNode, compatible: string, dsiMap: RegisterMap, dsi: Dsi) {
    this.part = compatible === 'adi,adv7535' ? ADV7535 : ADV7533;
    this.hotplugOverride = this.part.hotplugOverride;
    this.receiver = new Receiver(node, dsiMap, dsi);
  }

  modeValid(mode: Mode): ModeRefusal | undefined {
    const { maxClockKHz, maxLaneKbps } = this.part;
    const { lanes, usesGenerator } = this.receiver;
    const linkKHz = Math.floor((maxLaneKbps * lanes) / BITS_PER_PIXEL);
    if (mode.clockKHz > Math.min(linkKHz, maxClockKHz)) {
      const limit = linkKHz < maxClockKHz ? `${linkKHz} kHz on ${lanes} DSI lanes` : `${maxClockKHz} kHz`;
      return { code: 'clock-too-high', limit: `at most ${limit}` };
    }
    if (usesGenerator && Math.max(htotal(mode), vtotal(mode)) > MAX_TIMING)
      return {
        code: 'timing-too-large',
        limit: `at most ${MAX_TIMING} pixels and lines, with their blanking`,
      };
    return undefined;
  }

  setupWrites(mode: Mode): Write[] {
    return [[LOW_REFRESH, 0x80 | (lowRefreshCode(mode) << 2)]];
  }
}
