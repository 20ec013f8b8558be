import type { DtNode, Frame, Level, SpiPart } from '@firstlight/core';
import {
  BaseModel,
  type ChipFigures,
  type ChipPin,
  type SimChip,
  type SpiSettings,
} from '@firstlight/host-sim';
import { Controller } from './controller.js';
import { decode, type Wiring } from './decoder.js';
import { FrameMemory, pictureOf } from './frame-memory.js';
import type { MakersChoice, Module } from './module.js';

/** How a module sits on its board. */
export interface Fitting {
  readonly moduleFor: (choice: MakersChoice) => Module;
  readonly hasShiftRegisters?: boolean | undefined;
  /** Default: whether the node has no D/C line. */
  readonly isThreeWire?: boolean;
  readonly lacksResetPin?: boolean;
}

const WHITE = 0xffffff;

/** The pin runs the chip when it is high, whatever the tree takes for active. It is pulled up on the module. */
function figuresOf(node: DtNode, { lacksResetPin }: Fitting): ChipFigures {
  const cells = node.u32s('reset-gpios') ?? node.u32s('reset-gpio') ?? [];
  const runsAt: Level = cells.length > 2 && (cells.at(-1) ?? 0) % 2 === 1 ? 0 : 1;
  const reset = { reset: { pin: 'reset', runsAt, undriven: runsAt }, resetPulseUs: 10 };
  return { supplies: ['power', 'io'], ...(!lacksResetPin && reset) };
}

/**
 * A chip with its frame memory, its glass and its light. Options, for a test's scenario: `glass` and `memory` replace
 * members of the module's, `reads` is "zeros" or "ones" for a line that is not wired, and `running` presets it so.
 */
export class DisplayModel extends BaseModel {
  readonly controller: Controller;
  private readonly wiring: Wiring;
  private readonly dc: ChipPin;
  private readonly led: Pick<ChipPin, 'level'>;
  private readonly backlight: ReturnType<SimChip['backlight']>;
  private readonly spiMode: number;
  private wasLit: boolean;
  private wasInReset = false;

  constructor(chip: SimChip, fitting: Fitting) {
    super(chip, figuresOf(chip.node, fitting));
    const { glass, memory, running } = chip.options as { glass?: object; memory?: object; running?: boolean };
    this.controller = new Controller(chip, (choice) => {
      const module = fitting.moduleFor(choice);
      return { ...module, memory: { ...module.memory, ...memory }, glass: { ...module.glass, ...glass } };
    });
    if (running) this.controller.presetRunning();
    this.dc = chip.pin('dc');
    this.led = chip.node.reference('backlight') ? { level: 1 } : chip.pin('led', { absent: 1 });
    this.backlight = chip.backlight();
    const { isThreeWire = !this.dc.present, hasShiftRegisters } = fitting;
    this.wiring = isThreeWire ? 'three-wire' : hasShiftRegisters ? 'shift-registers' : 'four-wire';
    this.spiMode = (chip.node.has('spi-cpol') ? 2 : 0) + (chip.node.has('spi-cpha') ? 1 : 0);
    this.wasLit = this.isLit;
  }

  /** A backlight that the user has dimmed to nothing is no fault of the driver's. */
  override get showsPicture(): boolean {
    return this.showsMemory && this.led.level === 1 && this.controller.memory?.isGlassWritten === true;
  }

  private get showsMemory(): boolean {
    return this.isRunning && this.controller.isAwake && this.controller.isDisplayOn;
  }

  private get isLit(): boolean {
    return this.led.level === 1 && this.backlight.isOn;
  }

  screenshot(): Frame {
    const { module, memory, isInverted, isIdle } = this.controller;
    if (!this.isLit || !this.showsMemory) return pictureOf(module.glass, this.isLit ? () => WHITE : () => 0);
    const inversion = isInverted === module.glass.needsInversion ? 0 : WHITE;
    // Idle mode keeps the top bit of each channel.
    return (memory ?? new FrameMemory(module)).picture(
      (colour) => (isIdle ? ((colour >> 7) & 0x010101) * 0xff : colour) ^ inversion,
    );
  }

  spi(parts: readonly SpiPart[], { mode, lsbFirst }: SpiSettings): number[][] | undefined {
    if (!this.listens('spi')) return undefined;
    if (mode === this.spiMode && !lsbFirst) return decode(parts, this.wiring, this.dc, this.controller);
    const seen = `mode ${mode}${lsbFirst ? ', low bit first' : ''}`;
    this.chip.violation(
      'wrong-spi-mode',
      `a transfer came in ${seen}, and the module needs mode ${this.spiMode}`,
    );
    return undefined;
  }

  override onChange(): void {
    const { controller, isLit, isInReset } = this;
    if (!this.isPowered) controller.losePower();
    else if (isInReset) controller.reset();
    else if (this.wasInReset) controller.leaveReset();
    if (isLit && !this.wasLit && controller.memory?.isGlassWritten !== true)
      this.chip.violation('wrong-order', 'the light came on before all of the glass was written');
    this.wasInReset = isInReset;
    this.wasLit = isLit;
  }
}
