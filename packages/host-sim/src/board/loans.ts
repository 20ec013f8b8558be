import type { Diagnosis, DtNode, Level } from '@firstlight/core';
import { diagnose, type GpioSpec, type HostClock } from '@firstlight/core/host';
import type { ChipLoans, LentLine, LentSwitch } from '../contracts/loans.js';
import type { Line, Lines } from './lines.js';
import { Signal } from './signal.js';

/** Something that a chip switches for other nodes. */
export type Loan = 'supply' | 'backlight' | `PWM ${number}`;

const LENT_KINDS = ['gpio', 'pwm', 'supply', 'backlight'];

interface Lender {
  readonly provides: readonly string[];
  readonly lines: Set<number>;
  readonly switches: Map<Loan, Signal<boolean>>;
}

function lentLine(line: Line): LentLine {
  let isDriving = false;
  return {
    get level() {
      return line.value;
    },
    drive(level: Level | undefined) {
      // Letting go of a line that another chip drives changes nothing.
      const changes = isDriving || level !== undefined;
      isDriving = level !== undefined;
      if (changes) line.set(level);
    },
  };
}

/** What chips lend to other nodes, as their models set it. */
export class Loans {
  private readonly lenders = new Map<DtNode, Lender>();

  constructor(
    private readonly clock: HostClock,
    private readonly lines: Lines,
  ) {}

  /** Notes what a chip's manifest provides. True if the chip thereby becomes a lender. */
  announce(node: DtNode, provides: readonly string[]): boolean {
    if (this.lenders.has(node) || !provides.some((kind) => LENT_KINDS.includes(kind))) return false;
    this.lenders.set(node, { provides, lines: new Set(), switches: new Map() });
    return true;
  }

  forget(node: DtNode): void {
    this.lenders.delete(node);
  }

  /** Whether a model has the line. */
  lends({ controller, line }: GpioSpec): boolean {
    return this.lenders.get(controller)?.lines.has(line) ?? false;
  }

  /** Whether a driver sets the line through a chip whose model does not show it. */
  isUnseen(spec: GpioSpec): boolean {
    return (this.lenders.get(spec.controller)?.provides.includes('gpio') ?? false) && !this.lends(spec);
  }

  /** Undefined unless a model sets it. */
  signalOf(node: DtNode, loan: Loan): Signal<boolean> | undefined {
    return this.lenders.get(node)?.switches.get(loan);
  }

  /** The side of the lender's model. */
  offeredBy(node: DtNode, listenTo: (line: Line) => void): ChipLoans {
    const lender = (kind: string): Lender => {
      const found = this.lenders.get(node);
      if (found?.provides.includes(kind)) return found;
      throw new TypeError(`it lends what the manifest does not: "provides" lacks "${kind}"`);
    };
    const switchOf = (kind: string, loan: Loan): LentSwitch => {
      const { switches } = lender(kind);
      const signal = switches.get(loan) ?? new Signal(this.clock, false);
      switches.set(loan, signal);
      return { set: (isOn) => signal.set(isOn) };
    };
    return {
      line: (number) => {
        const { lines } = lender('gpio');
        const line = this.lines.at({ controller: node, line: number });
        // A regulator that is to be on at boot was taken to have it driven already.
        if (!lines.has(number)) line.value = undefined;
        lines.add(number);
        listenTo(line);
        return lentLine(line);
      },
      supply: () => switchOf('supply', 'supply'),
      pwm: (channel) => switchOf('pwm', `PWM ${channel}`),
      backlight: () => switchOf('backlight', 'backlight'),
    };
  }

  leftOn(isMeantOn: (regulator: DtNode) => boolean): Diagnosis[] {
    return [...this.lenders].flatMap(([node, { switches }]) =>
      [...switches]
        .filter(([loan, { value }]) => value && node.attached && !(loan === 'supply' && isMeantOn(node)))
        .map(([loan]) => diagnose('left-powered', `its ${loan} is still on`, { node })),
    );
  }
}
