import type { DtNode } from '@firstlight/devicetree';
import type { Driver, DriverClass } from '../contracts/driver.js';
import type { Backlight, Clock, Gpio, Level, Supply } from '../contracts/handles.js';
import type { DisplayInfo, Mode } from '../contracts/video.js';
import { type BusHandles, RecordBus } from './panel-bus.js';
import { checkPanelRecord } from './panel-check.js';
import type { PanelRecord, PanelStep } from './panel-record.js';
import { badProperty } from './properties.js';
import { carryOn, orUndo } from './steps.js';

/** Each handle stands under the text of its need. */
interface Handles extends BusHandles {
  readonly node: DtNode;
  readonly clock: Clock;
  readonly backlight?: Backlight;
  readonly [supply: `supply:${string}`]: Supply;
  readonly [pin: `gpio${string}`]: Gpio;
}

type Levels = ReadonlyMap<string, Level | undefined>;

const ROTATIONS = [0, 90, 180, 270];

function pinNeed({ pins }: PanelRecord, name: string): `gpio${string}` {
  return `gpio${pins?.[name]?.optional ? '?' : ''}:${name}`;
}

function needsOf(record: PanelRecord): Record<string, string> {
  const needs = [
    'node',
    'clock',
    ...(record.bus ? [record.bus.type] : []),
    ...Object.keys(record.pins ?? {}).map((name) => pinNeed(record, name)),
    ...(record.supplies ?? []).map((name) => `supply:${name}`),
    ...(record.backlight === false ? [] : ['backlight']),
  ];
  return Object.fromEntries(needs.map((need) => [need, need]));
}

function isCommand(step: PanelStep): boolean {
  return 'write' in step || 'genericWrite' in step || 'read' in step;
}

class RecordPanel implements Driver {
  readonly display: DisplayInfo;
  readonly allowsInterlace: boolean;
  readonly preEnablePrevFirst: boolean;
  private readonly bus: RecordBus;
  private readonly levelsWhenOff: ReadonlyMap<string, Level>;
  /** Undefined after a write that failed. */
  private readonly levels = new Map<string, Level | undefined>();
  private levelsBeforeEnable: Levels = new Map();

  constructor(
    private readonly record: PanelRecord,
    private readonly io: Handles,
  ) {
    const rotationDegrees = io.node.u32('rotation');
    if (rotationDegrees !== undefined && !ROTATIONS.includes(rotationDegrees))
      throw badProperty(io.node, 'rotation', '0, 90, 180 or 270', rotationDegrees);
    this.display = { ...record.display, ...(rotationDegrees !== undefined && { rotationDegrees }) };
    this.bus = new RecordBus(record.bus, io);
    this.allowsInterlace = record.modes.some(({ interlaced }) => interlaced);
    this.preEnablePrevFirst = record.bus?.type === 'dsi';
    this.levelsWhenOff = new Map(Object.entries(record.pins ?? {}).map(([name, pin]) => [name, pin.whenOff]));
  }

  async probe(): Promise<void> {
    for (const [name, level] of this.levelsWhenOff) {
      await this.io[pinNeed(this.record, name)]?.output(level);
      this.levels.set(name, level);
    }
    await this.bus.open();
  }

  modes(): readonly Mode[] {
    const { modes } = this.record;
    if (modes.some(({ preferred }) => preferred)) return modes;
    return modes.map((mode, index) => (index === 0 ? { ...mode, preferred: true } : mode));
  }

  async preEnable(): Promise<void> {
    // The last power-down may have failed to move a pin.
    for (const name of this.levelsWhenOff.keys()) await this.restore(name, this.levelsWhenOff);
    await this.goUp(this.record.preEnable, () => this.powerDown({ sendsCommands: false }));
  }

  async enable(): Promise<void> {
    this.levelsBeforeEnable = new Map(this.levels);
    await this.goUp(this.record.enable, () => this.blank({ sendsCommands: false }));
    await orUndo(
      async () => this.io.backlight?.enable(),
      () => this.blank({ sendsCommands: true }),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.io.backlight?.disable(),
      () => this.blank({ sendsCommands: true }),
    );
  }

  postDisable(): Promise<void> {
    return this.powerDown({ sendsCommands: true });
  }

  /** A panel that is only half up may have no power or be in reset, so `undo` must send it no commands. */
  private goUp(steps: readonly PanelStep[] = [], undo: () => Promise<void>): Promise<void> {
    return orUndo(async () => {
      for (const step of steps) await this.take(step);
    }, undo);
  }

  private blank({ sendsCommands }: { sendsCommands: boolean }): Promise<void> {
    const { enable = [], disable = [] } = this.record;
    const named = new Set(disable.flatMap((step) => ('pin' in step ? step.pin : [])));
    const unnamed = enable.filter((step) => !('pin' in step && named.has(step.pin)));
    return carryOn(
      () => this.goDown(disable, sendsCommands),
      () => this.putBack(unnamed, this.levelsBeforeEnable),
    );
  }

  private powerDown({ sendsCommands }: { sendsCommands: boolean }): Promise<void> {
    const { preEnable = [], postDisable = [] } = this.record;
    const everyPin = [...this.levelsWhenOff].map(([pin, level]) => ({ pin, level }));
    return carryOn(
      () => this.goDown(postDisable, sendsCommands),
      () => this.putBack([...everyPin, ...preEnable], this.levelsWhenOff),
    );
  }

  private goDown(steps: readonly PanelStep[], sendsCommands: boolean): Promise<void> {
    const taken = steps.filter((step) => sendsCommands || !isCommand(step));
    return carryOn(...taken.map((step) => () => this.take(step)));
  }

  /** Goes through `steps` backwards, for the supplies that are still on and the pins that are not at `levels`. */
  private putBack(steps: readonly PanelStep[], levels: Levels): Promise<void> {
    const undo = (step: PanelStep) => async (): Promise<void> => {
      if ('on' in step) await this.take({ off: step.on });
      if ('pin' in step) await this.restore(step.pin, levels);
    };
    return carryOn(...steps.toReversed().map(undo));
  }

  private async restore(pin: string, levels: Levels): Promise<void> {
    const level = levels.get(pin);
    if (level !== undefined && level !== this.levels.get(pin)) await this.take({ pin, level });
  }

  private async take(step: PanelStep): Promise<void> {
    const { io } = this;
    if ('on' in step) await io[`supply:${step.on}`]?.enable();
    else if ('off' in step) await io[`supply:${step.off}`]?.release();
    else if ('delayMs' in step) await io.clock.delayMs(step.delayMs);
    else if ('write' in step) await this.bus.write(step.write);
    else if ('read' in step) await this.bus.expect(step);
    else if ('genericWrite' in step) await io.dsi?.genericWrite(...step.genericWrite);
    else {
      this.levels.set(step.pin, undefined);
      await io[pinNeed(this.record, step.pin)]?.set(step.level);
      this.levels.set(step.pin, step.level);
    }
  }
}

/** For a record from outside. `name` stands for it in errors. */
export function panelClassOf(record: unknown, name: string): DriverClass {
  checkPanelRecord(record, name);
  const checked = record;
  return class Panel extends RecordPanel {
    static readonly needs = needsOf(checked);

    constructor(handles: Handles) {
      super(checked, handles);
    }
  };
}

/**
 * Makes the driver of a panel from its record, or throws "bad-driver" for a malformed one.
 *
 * If a step of `preEnable` or `enable` fails, its counterpart is run without its commands. `disable` and `postDisable`
 * carry on through failures. Either way every supply is released once, and the first error reaches the caller.
 */
export function definePanel(record: PanelRecord): DriverClass {
  return panelClassOf(record, 'panel');
}
