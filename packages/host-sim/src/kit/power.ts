import type { ChipPin, ChipRail, SimChip } from '../contracts/model.js';
import { expectDelay } from './checks.js';
import type { ChipFigures, ControlLine } from './figures.js';

/** A control line, which is "on" while it lets the chip run. */
type Gate = ChipRail & Pick<ChipPin, 'present'>;

function gateOf(chip: SimChip, line: ControlLine | undefined): Gate {
  if (!line) return { present: false, isOn: true, forUs: Infinity };
  const { runsAt, undriven = runsAt ? 0 : 1 } = line;
  const pin = chip.pin(line.pin, { absent: runsAt, undriven });
  return {
    present: pin.present,
    get isOn() {
      return pin.level === runsAt;
    },
    get forUs() {
      return pin.forUs;
    },
  };
}

/** How messages speak of the reset line. One of another name, such as "enable", goes by its levels. */
function wordsFor(line: ControlLine | undefined): Record<'released' | 'asserted' | 'whileHeld', string> {
  if (!line || line.pin === 'reset')
    return { released: 'reset was released', asserted: 'reset was asserted', whileHeld: 'during reset' };
  const { pin, runsAt } = line;
  return {
    released: `${pin} went to ${runsAt}`,
    asserted: `${pin} went to ${1 - runsAt}`,
    whileHeld: `while ${pin} was ${1 - runsAt}`,
  };
}

function areOn(rails: readonly ChipRail[]): boolean {
  return rails.every(({ isOn }) => isOn);
}

function shortestUs(rails: readonly ChipRail[]): number {
  return rails.reduce((least, { forUs }) => Math.min(least, forUs), Infinity);
}

/** Follows a chip's supplies, clocks and reset, and holds them against its figures. */
export class Power {
  private readonly supplies: { readonly name: string; readonly rail: ChipRail; wasOn: boolean }[];
  private readonly rails: readonly ChipRail[];
  private readonly clocks: readonly ChipRail[];
  private readonly release: Gate;
  private readonly words: ReturnType<typeof wordsFor>;
  private wasPowered: boolean;
  private wasInReset: boolean;
  private resetAtUs = -Infinity;
  private powerLostAtUs = -Infinity;
  private hasBeenReset = false;

  constructor(
    private readonly chip: SimChip,
    private readonly figures: ChipFigures,
  ) {
    const { supplies = [], clocks = [], powerLine, reset } = figures;
    this.supplies = supplies.map((name) => {
      const rail = chip.rail(name);
      return { name, rail, wasOn: rail.isOn };
    });
    this.rails = [...this.supplies.map(({ rail }) => rail), gateOf(chip, powerLine)];
    this.clocks = clocks.map((name) => chip.referenceClock(name));
    this.release = gateOf(chip, reset);
    this.words = wordsFor(reset);
    this.wasPowered = this.isPowered;
    this.wasInReset = this.isInReset;
  }

  get isPowered(): boolean {
    return areOn(this.rails);
  }

  get isInReset(): boolean {
    return !this.release.isOn;
  }

  /** Since the last of power, clocks and the release of reset. */
  get startedForUs(): number {
    return Math.min(shortestUs(this.rails), shortestUs(this.clocks), this.release.forUs);
  }

  /** Judges whatever has changed since the last call. */
  follow(): void {
    const { chip, isPowered, isInReset, wasPowered, wasInReset } = this;
    this.wasPowered = isPowered;
    this.wasInReset = isInReset;
    this.judgeSupplyOrder();
    if (isInReset) this.resetAtUs = chip.nowUs - this.release.forUs;
    if (isPowered && !wasPowered) this.judgePowerOn(wasInReset);
    if (!isInReset && wasInReset) this.judgeRelease();
    if (!isPowered && wasPowered) this.judgePowerOff();
  }

  /** Whether the chip is in a state to hear a transfer. If not, it records why. */
  hears(transfer: string): boolean {
    const { chip, figures, words } = this;
    if (!this.isPowered) chip.violation('unpowered-traffic', `${transfer} came without power`);
    else if (!areOn(this.clocks))
      chip.violation('unpowered-traffic', `${transfer} came without the chip's clock`);
    else if (this.isInReset) chip.violation('traffic-in-reset', `${transfer} came ${words.whileHeld}`);
    else if (figures.needsReset && this.release.present && !this.hasBeenReset)
      chip.violation('wrong-order', 'the chip has not been reset since power came');
    else return true;
    return false;
  }

  /** Whether it has had its time to start. If not, it records that. */
  isReadyFor(transfer: string): boolean {
    return this.expect(`${transfer} came after the start`, this.startedForUs, this.figures.startToListenUs);
  }

  private expect(what: string, elapsedUs: number, minimumUs: number | undefined): boolean {
    return minimumUs === undefined || expectDelay(this.chip, what, elapsedUs, minimumUs);
  }

  private judgeSupplyOrder(): void {
    const { betweenSuppliesUs } = this.figures;
    if (betweenSuppliesUs === undefined) return;
    const risen = this.supplies.filter(({ rail, wasOn }) => rail.isOn && !wasOn);
    for (const supply of this.supplies) supply.wasOn = supply.rail.isOn;
    for (const supply of risen) {
      // Those that rise in one change hang on one switch, which leaves the driver no choice.
      const earlier = this.supplies.slice(0, this.supplies.indexOf(supply));
      for (const { name, rail } of earlier.filter((each) => !risen.includes(each))) {
        if (rail.isOn) this.expect(`${supply.name} came after ${name}`, rail.forUs, betweenSuppliesUs);
        else this.chip.violation('wrong-order', `${supply.name} came before ${name}`);
      }
    }
  }

  private judgePowerOn(wasInReset: boolean): void {
    const { chip, figures } = this;
    this.expect('power came back', chip.nowUs - this.powerLostAtUs, figures.powerOffUs);
    if (figures.powerToReleaseUs !== undefined && this.release.present && !wasInReset)
      chip.violation('wrong-order', `power came after ${this.words.released}`);
  }

  private judgeRelease(): void {
    const { chip, figures, isPowered } = this;
    const { released, asserted } = this.words;
    const poweredForUs = shortestUs(this.rails);
    if (isPowered) this.expect(`${released} after power`, poweredForUs, figures.powerToReleaseUs);
    else if (figures.powerToReleaseUs !== undefined)
      chip.violation('wrong-order', `${released} without power`);

    this.hasBeenReset = isPowered;
    // Where the pulse is what resets the chip, only its part with power counts.
    if (figures.needsReset && !isPowered) return;
    const pulseUs = Math.min(chip.nowUs - this.resetAtUs, figures.needsReset ? poweredForUs : Infinity);
    this.expect(`${released} after ${asserted}`, pulseUs, figures.resetPulseUs);
  }

  private judgePowerOff(): void {
    const { chip, release, words } = this;
    const { resetToPowerOffUs } = this.figures;
    this.hasBeenReset = false;
    this.powerLostAtUs = chip.nowUs;
    if (resetToPowerOffUs === undefined || !release.present) return;
    if (this.isInReset) this.expect(`power went after ${words.asserted}`, release.forUs, resetToPowerOffUs);
    else chip.violation('wrong-order', `power went before ${words.asserted}`);
  }
}
