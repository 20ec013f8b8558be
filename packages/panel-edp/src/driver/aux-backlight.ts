import { type Aux, type Control, errorCode, type Log } from '@firstlight/core';

const Dpcd = {
  edpRevision: 0x700,
  control: 0x720,
  levelSource: 0x721,
  level: 0x722,
  levelBits: 0x724,
} as const;
const General = { controlsBacklight: 0x01, switchedOverAux: 0x04 } as const;
const Levels = { byPin: 0x01, overAux: 0x02, twoBytes: 0x04 } as const;
const Source = { pin: 0, aux: 2, mask: 0x03 } as const;
const LIGHT_ON = 0x01;
const LEVEL_BITS_MASK = 0x1f;
const WARNING = 'aux-backlight-failed';

interface Dimmer {
  readonly max: number;
  readonly hasTwoBytes: boolean;
  level: number;
}

interface Abilities {
  readonly isSwitched: boolean;
  /** Absent where a pin of the panel sets the level. */
  readonly dimmer: Dimmer | undefined;
}

/** The backlight that a panel controls itself. Many light without being asked, so a failure is only a warning. */
export class AuxBacklight {
  private abilities: Abilities | undefined;
  private hasAsked = false;
  private isOn = false;

  constructor(
    private readonly aux: Aux,
    private readonly log: Log,
  ) {}

  get controls(): Record<string, Control> {
    const dimmer = this.abilities?.dimmer;
    if (!dimmer) return {};
    return {
      brightness: {
        kind: 'integer',
        description: 'Backlight level',
        min: 0,
        max: dimmer.max,
        get: () => dimmer.level,
        set: async (level) => {
          if (this.isOn) await this.writeLevel(dimmer, level);
          dimmer.level = level;
        },
      },
    };
  }

  /** With the panel on. It asks until it has had an answer. */
  async find(): Promise<void> {
    if (this.hasAsked) return;
    await this.warnIfItFails('read', async () => {
      this.log.withdraw(WARNING);
      this.abilities = await this.readAbilities();
      this.hasAsked = true;
    });
  }

  /** All of it each time, since the panel forgets with its power. */
  async enable(): Promise<void> {
    if (!this.abilities) return;
    const { dimmer, isSwitched } = this.abilities;
    this.log.withdraw(WARNING);
    this.isOn = true;
    await this.warnIfItFails('set', async () => {
      await this.aux.writeDpcd(Dpcd.levelSource, [dimmer ? Source.aux : Source.pin]);
      if (dimmer) await this.writeLevel(dimmer, dimmer.level);
    });
    if (isSwitched) await this.warnIfItFails('switched on', () => this.switchTo(true));
  }

  async disable(): Promise<void> {
    this.isOn = false;
    if (this.abilities?.isSwitched) await this.warnIfItFails('switched off', () => this.switchTo(false));
  }

  private async readAbilities(): Promise<Abilities | undefined> {
    const [, general = 0, levels = 0] = await this.aux.readDpcd(Dpcd.edpRevision, 3);
    if (!(general & General.controlsBacklight)) return undefined;
    if (!(levels & (Levels.byPin | Levels.overAux))) {
      this.warn('the panel controls its backlight, but takes a level neither over AUX nor by a pin');
      return undefined;
    }
    const dimmer =
      levels & Levels.overAux ? await this.readDimmer((levels & Levels.twoBytes) !== 0) : undefined;
    return { isSwitched: (general & General.switchedOverAux) !== 0, dimmer };
  }

  private async readDimmer(hasTwoBytes: boolean): Promise<Dimmer> {
    const [stated = 0] = await this.aux.readDpcd(Dpcd.levelBits, 1);
    const room = hasTwoBytes ? 16 : 8;
    // With a count of 0, the only level would be dark.
    const max = 2 ** Math.min(stated & LEVEL_BITS_MASK || room, room) - 1;
    const [source = 0] = await this.aux.readDpcd(Dpcd.levelSource, 1);
    if ((source & Source.mask) !== Source.aux) return { max, hasTwoBytes, level: max };
    const bytes = await this.aux.readDpcd(Dpcd.level, hasTwoBytes ? 2 : 1);
    return {
      max,
      hasTwoBytes,
      level: Math.min(
        max,
        bytes.reduce((high, low) => (high << 8) | low),
      ),
    };
  }

  private writeLevel({ hasTwoBytes }: Dimmer, level: number): Promise<void> {
    return this.aux.writeDpcd(Dpcd.level, hasTwoBytes ? [level >> 8, level & 0xff] : [level, 0]);
  }

  private async switchTo(isOn: boolean): Promise<void> {
    const [control = 0] = await this.aux.readDpcd(Dpcd.control, 1);
    await this.aux.writeDpcd(Dpcd.control, [isOn ? control | LIGHT_ON : control & ~LIGHT_ON]);
  }

  private async warnIfItFails(done: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Error) || errorCode(error) === 'gone') throw error;
      this.warn(`the backlight cannot be ${done} over AUX: ${error.message}`);
    }
  }

  private warn(message: string): void {
    this.log.warn(WARNING, message, {
      remedy:
        'If the screen is dark, check the AUX pair of the cable, or name the board\'s own light in "backlight".',
    });
  }
}
