import {
  type AuxAccess,
  carryOn,
  type Clock,
  type DpLimits,
  DpLink,
  FirstlightError,
  type Mode,
  orUndo,
  type RegisterMap,
} from '@firstlight/core';
import { DSI_CLOCKS_PER_PIXEL } from './clocks.js';
import { ClockBits, Register, Stream } from './registers.js';
import type { Output } from './wiring.js';

/** By rate code, from 1. */
const RATES_MBPS = [1620, 2160, 2430, 2700, 3240, 4320, 5400];
export const MAX_RATE_MBPS = Math.max(...RATES_MBPS);

const DSI_LANES_UNUSED = 0x18;
const DSI_CLOCK_STEP_MHZ = 5;
const SCRAMBLER_OFF = 0x10;
const EIGHTEEN_BITS = 0x01;
const DP_LANES = 0x30;
const DP_RATE = 0xe0;
const Link = { off: 0x00, up: 0x01, train: 0x0a } as const;

const DPCD_EDP_CONFIGURATION = 0x10a;
const ALTERNATE_SEED = 0x01;

const POLL_US = 500;
const PLL_TIMEOUT_MS = 50;
const TRAINING_TIMEOUT_MS = 500;
const TRAININGS_PER_RATE = 10;

type RateFailure = 'the PLL did not lock' | 'training timed out' | 'training failed';

function trainingFailure(lanes: number, failures: ReadonlyMap<number, RateFailure>): FirstlightError {
  const tried = [...failures].map(([mbps, why]) => `at ${mbps} Mb/s ${why}`).join(', ');
  const onLanes = lanes === 1 ? 'one lane' : `${lanes} lanes`;
  if ([...failures.values()].every((why) => why === 'the PLL did not lock')) {
    return new FirstlightError('pll-not-locked', `the link has no clock: ${tried}`, {
      remedy:
        'Check vpll-supply, and that refclk (or without one, the DSI clock) runs at the rate that is assumed.',
    });
  }
  return new FirstlightError('link-training-failed', `the link did not come up on ${onLanes}: ${tried}`, {
    remedy:
      "Check the cable, the display's supply, and data-lanes and lane-polarities on port@1. A mode with a lower clock may do with a lower rate.",
  });
}

/** The DisplayPort link of a chip that has power and a clock. */
export class MainLink {
  constructor(
    private readonly registers: RegisterMap,
    private readonly sink: AuxAccess,
    private readonly clock: Clock,
  ) {}

  async readLimits(output: Output): Promise<DpLimits> {
    const lanes = await DpLink.readLanes(this.sink, output.lanes.length);
    return { lanes, rateMbps: Math.max(...(await this.readRates())) };
  }

  /** The lowest rate that carries the mode needs the least power, and is the likeliest to work. */
  async bringUp(output: Output, mode: Mode, bitsPerPixel: number): Promise<void> {
    const lanes = await DpLink.readLanes(this.sink, output.lanes.length);
    await this.setUp(output, mode, bitsPerPixel, lanes);
    const rates = await this.readRates();
    DpLink.assertFits(mode, bitsPerPixel, { lanes, rateMbps: Math.max(...rates) });

    const failures = new Map<number, RateFailure>();
    const stopPll = (): Promise<void> => this.registers.write(Register.pllEnable, 0);
    for (const rateMbps of rates) {
      if (DpLink.refusal(mode, bitsPerPixel, { lanes, rateMbps })) continue;
      const failure = await orUndo(() => this.train(rateMbps), stopPll);
      if (!failure) return;
      failures.set(rateMbps, failure);
      await stopPll();
    }
    throw trainingFailure(lanes, failures);
  }

  takeDown(): Promise<void> {
    const { registers } = this;
    return carryOn(
      () => registers.write(Register.link, Link.off),
      () => registers.update(Register.dpLanes, DP_LANES, 0),
      () => registers.write(Register.pllEnable, 0),
    );
  }

  private readRates(): Promise<number[]> {
    return DpLink.readRates(this.sink, (mbps) => RATES_MBPS.includes(mbps));
  }

  private async setUp(output: Output, mode: Mode, bitsPerPixel: number, lanes: number): Promise<void> {
    const { registers } = this;
    const laneMap = [0, 1, 2, 3].reduce((map, i) => map | ((output.lanes[i] ?? i) << (2 * i)), 0);
    const polarities = output.polarities.reduce((bits, inverted, i) => bits | (inverted << (4 + i)), 0);
    const dsiClockMHz = Math.floor(mode.clockKHz / 1000) * DSI_CLOCKS_PER_PIXEL;
    await registers.update(Register.dsiLanes, DSI_LANES_UNUSED, 0);
    await registers.write(Register.laneMap, laneMap);
    await registers.update(Register.stream, Stream.polarities, polarities);
    await registers.write(Register.dsiClock, Math.floor(dsiClockMHz / DSI_CLOCK_STEP_MHZ));
    // The chip scrambles only with eDP's seed, which a monitor lacks.
    if (!output.isSocket) await this.sink.writeDpcd(DPCD_EDP_CONFIGURATION, [ALTERNATE_SEED]);
    await registers.update(Register.training, SCRAMBLER_OFF, output.isSocket ? SCRAMBLER_OFF : 0);
    await registers.update(Register.pixelFormat, EIGHTEEN_BITS, bitsPerPixel === 18 ? EIGHTEEN_BITS : 0);
    await registers.update(Register.dpLanes, DP_LANES, Math.min(lanes, 3) << 4);
  }

  private async train(rateMbps: number): Promise<RateFailure | undefined> {
    const { registers } = this;
    await registers.update(Register.dpRate, DP_RATE, (RATES_MBPS.indexOf(rateMbps) + 1) << 5);
    await registers.write(Register.pllEnable, 1);
    const clock = await this.poll(
      Register.clock,
      PLL_TIMEOUT_MS,
      (bits) => (bits & ClockBits.pllLocked) !== 0,
    );
    if (clock === undefined) return 'the PLL did not lock';
    for (let tries = 0; tries < TRAININGS_PER_RATE; tries++) {
      await registers.write(Register.link, Link.train);
      const state = await this.poll(
        Register.link,
        TRAINING_TIMEOUT_MS,
        (now) => now === Link.off || now === Link.up,
      );
      if (state === undefined) return 'training timed out';
      if (state === Link.up) return undefined;
    }
    return 'training failed';
  }

  /** The first value that is wanted; undefined if none came in time. */
  private async poll(
    register: number,
    timeoutMs: number,
    isWanted: (value: number) => boolean,
  ): Promise<number | undefined> {
    const deadlineUs = this.clock.nowUs() + timeoutMs * 1000;
    for (;;) {
      const isLastTry = this.clock.nowUs() >= deadlineUs;
      const value = await this.registers.read(register);
      if (isWanted(value)) return value;
      if (isLastTry) return undefined;
      await this.clock.delayUs(POLL_US);
    }
  }
}
