import type { DtNode } from '@firstlight/core';
import type { ChipModelClass, SimChip } from '@firstlight/host-sim';
import { DisplayModel, type Fitting } from './sim/display-model.js';
import { fbtftModule, knownModule } from './sim/known-modules.js';
import { MADCTL, moduleSuiting, mountedFor, type StatedWindow } from './sim/module.js';

/** What the model reads of an `SpiDisplayRecord`. */
interface ModelledRecord extends StatedWindow {
  readonly setUp: readonly object[];
  readonly addressModes?: readonly number[];
  readonly shiftRegisters?: boolean;
}

function modelOf(fit: (chip: SimChip) => Fitting): ChipModelClass {
  return class extends DisplayModel {
    constructor(chip: SimChip) {
      super(chip, fit(chip));
    }
  };
}

function eitherRotation(node: DtNode): number {
  return node.u32('rotation') ?? node.u32('rotate') ?? 0;
}

export const NamedPanel: ChipModelClass = modelOf(({ compatible, node }) => ({
  moduleFor: () => knownModule(compatible, node.u32('rotation')),
  hasShiftRegisters: ['waveshare,rpi-lcd-35', 'ozzmaker,piscreen'].includes(compatible),
  lacksResetPin: compatible === 'adafruit,yx350hv15',
}));

export const FbtftPanel: ChipModelClass = modelOf(({ compatible, node }) => ({
  moduleFor: () => fbtftModule(compatible, node),
  hasShiftRegisters: node.u32('regwidth') === 16,
  isThreeWire: node.u32('buswidth') === 9,
}));

export const PlainChip: ChipModelClass = modelOf(({ compatible, node }) => ({
  moduleFor: () => knownModule(compatible, eitherRotation(node)),
}));

/** Nothing says what glass it has, so it is taken to be the one that the command file suits. */
export const CommandFilePanel: ChipModelClass = modelOf(({ node }) => {
  const [width = 1, height = 1, xOffset, yOffset] = ['hactive', 'vactive', 'hback-porch', 'vback-porch'].map(
    (name) => node.child('panel-timing')?.u32(name),
  );
  const blueFirst = node.string('format')?.startsWith('b') ? MADCTL.BGR : 0;
  return {
    moduleFor: (choice) =>
      moduleSuiting(
        { width, height, xOffset, yOffset },
        { ...choice, addressMode: choice.addressMode ^ blueFirst },
      ),
  };
});

/** The model for `defineSpiDisplay(record)`. Its glass is the one that the record suits, so it judges no register value. */
export function defineSpiDisplayModel(record: ModelledRecord): ChipModelClass {
  const { setUp, addressModes = [], shiftRegisters } = record;
  const writes = setUp.map((step) => (step as { write?: readonly number[] }).write ?? []);
  const [upright = writes.findLast(([command]) => command === 0x36)?.[1] ?? 0, atNinety] = addressModes;
  const isInverted = writes.findLast(([command]) => command === 0x20 || command === 0x21)?.[0] === 0x21;
  const module = moduleSuiting(record, { addressMode: upright, isInverted });
  const { turnedDegrees } = moduleSuiting(record, { addressMode: atNinety ?? upright, isInverted }).glass;
  const turnsLeft = turnedDegrees === (module.glass.turnedDegrees + 90) % 360;
  return modelOf(({ node }) => ({
    moduleFor: () => mountedFor(module, eitherRotation(node) * (turnsLeft ? -1 : 1)),
    hasShiftRegisters: shiftRegisters,
  }));
}
