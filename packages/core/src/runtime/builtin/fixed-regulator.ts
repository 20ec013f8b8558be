import type { DtNode } from '@firstlight/devicetree';
import type { Clock, Gpio } from '../../contracts/handles.js';
import type { AnyDriver } from '../handles/environment.js';
import { badProperty } from '../../kit/properties.js';
import { carryOn, orUndo } from '../../kit/steps.js';
import type { BootState } from '../../plan/wiring/supply.js';

interface Handles {
  readonly node: DtNode;
  readonly line: Gpio;
  readonly parent: {
    readonly held: boolean;
    enable(): Promise<void>;
    release(leaveOn?: boolean): Promise<void>;
  };
  readonly clock: Clock;
}

/** `regulator-fixed`: a rail with at most a switch. */
export class FixedRegulator implements AnyDriver {
  static readonly needs = { node: 'node', line: 'gpio?:', parent: 'supply:vin', clock: 'clock' };

  readonly supply = {
    enable: async (): Promise<void> => {
      await this.switchOn();
      this.users++;
    },
    disable: async (leaveOn: boolean): Promise<void> => {
      this.staysOn ||= leaveOn;
      if (--this.users === 0 && !this.staysOn) await this.switchOff();
    },
  };

  private readonly startupUs: number;
  private readonly minOffUs: number;
  private staysOn: boolean;
  /** "stuck": switching off failed, and is tried again at removal. */
  private state: 'off' | 'on' | 'stuck' = 'off';
  private offAtUs = 0;
  private users = 0;

  constructor(
    private readonly io: Handles,
    private readonly atBoot: BootState | undefined,
  ) {
    const { node, line } = io;
    const minMicrovolt = node.u32('regulator-min-microvolt');
    const maxMicrovolt = node.u32('regulator-max-microvolt');
    if (minMicrovolt !== maxMicrovolt) {
      throw badProperty(
        node,
        'regulator-max-microvolt',
        'equal to regulator-min-microvolt',
        maxMicrovolt ?? 'absent',
      );
    }
    const rampUs = node.u32('regulator-enable-ramp-delay') ?? 0;
    this.startupUs = !line.present ? 0 : rampUs > 0 ? rampUs : (node.u32('startup-delay-us') ?? 0);
    this.minOffUs = line.present ? (node.u32('off-on-delay-us') ?? 0) : 0;
    this.staysOn = atBoot === 'always';
  }

  async probe(): Promise<void> {
    const { line, clock } = this.io;
    if (this.atBoot) {
      await this.raise();
      this.state = 'on';
    } else {
      await line.output(0);
      this.offAtUs = clock.nowUs();
    }
  }

  async remove(): Promise<void> {
    const { node, parent } = this.io;
    if (this.state === 'stuck') await this.switchOff();
    // A rail that the tree wants on is left on, and so is its parent, unless the rail itself is gone.
    else await parent.release(node.attached);
  }

  private async switchOn(): Promise<void> {
    if (this.state === 'off' || this.state === 'stuck') await this.raise(this.offAtUs + this.minOffUs);
    this.state = 'on';
  }

  private async raise(notBeforeUs = 0): Promise<void> {
    const { line, parent, clock } = this.io;
    await parent.enable();
    await orUndo(
      async () => {
        if (notBeforeUs > clock.nowUs()) await clock.delayUs(notBeforeUs - clock.nowUs());
        await line.output(1);
      },
      () => parent.release(),
    );
    if (this.startupUs > 0) await clock.delayUs(this.startupUs);
  }

  private switchOff(): Promise<void> {
    const { line, parent, clock } = this.io;
    this.state = 'stuck';
    return carryOn(
      async () => {
        await line.set(0);
        this.state = 'off';
        this.offAtUs = clock.nowUs();
      },
      () => parent.release(),
    );
  }
}
