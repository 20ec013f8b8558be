import type { DtNode } from '@firstlight/devicetree';
import type { Host } from '../../contracts/host.js';
import type { AnyDriver, Kind } from '../handles/environment.js';
import { type Recipe, recipeFromNeeds, recipeOf } from '../../kit/injection.js';
import { type BootState, isFixedRegulator } from '../../plan/wiring/supply.js';
import { FixedRegulator } from './fixed-regulator.js';
import { GpioBacklight } from './gpio-backlight.js';
import { KernelAux } from './kernel-aux.js';
import { KernelBacklight } from './kernel-backlight.js';
import { PwmBacklight } from './pwm-backlight.js';

function kernelRecipe(create: () => AnyDriver): Recipe {
  return { needs: [], create };
}

/** Core's own driver for a supply, backlight or DSI host that no package drives. */
export function builtinRecipe(
  host: Host,
  node: DtNode,
  kind: Kind,
  atBoot: () => BootState | undefined,
): Recipe | undefined {
  const isOurs = (): boolean => !host.kernelDrives(node);
  switch (kind) {
    case 'supply':
      if (isFixedRegulator(node) && isOurs()) {
        return recipeFromNeeds(FixedRegulator.needs, (handles) => new FixedRegulator(handles, atBoot()));
      }
      return kernelRecipe(() => ({ supply: host.kernelSupply(node) }));
    case 'backlight':
      if (node.compatible.includes('pwm-backlight') && isOurs()) return recipeOf(PwmBacklight);
      if (node.compatible.includes('gpio-backlight') && isOurs()) return recipeOf(GpioBacklight);
      return kernelRecipe(() => new KernelBacklight(host, node));
    case 'dsi-host':
      return kernelRecipe(() => ({ dsiHost: host.kernelDsiHost(node) }));
    case 'aux':
      return kernelRecipe(() => new KernelAux(host, node));
    default:
      return undefined;
  }
}
