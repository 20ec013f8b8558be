import {
  type Aux,
  type Backlight,
  type Clock,
  type DtNode,
  FirstlightError,
  type Gpio,
  type Log,
  Need,
  type Supply,
  type Tasks,
} from '@firstlight/core';

export interface Handles {
  readonly node: DtNode;
  readonly power: Supply;
  readonly enable: Gpio;
  readonly hpd: Gpio;
  readonly aux: Aux;
  readonly clock: Clock;
  readonly tasks: Tasks;
  readonly log: Log;
}

export interface LcdHandles extends Handles {
  readonly backlight: Backlight;
}

export const NEEDS: Readonly<Record<keyof Handles, symbol>> = {
  node: Need.node,
  power: Need.supply('power'),
  enable: Need.optionalGpio('enable'),
  hpd: Need.optionalGpio('hpd'),
  aux: Need.aux,
  clock: Need.clock,
  tasks: Need.tasks,
  log: Need.log,
};

export function requireAux({ node, aux }: Handles): void {
  if (aux.present) return;
  throw new FirstlightError('not-on-aux-bus', 'the panel is on no aux-bus, so its EDID cannot be read', {
    node,
    remedy: 'Move the node into a child named aux-bus of the bridge or the controller that feeds it.',
  });
}
