import { FirstlightError } from '../../contracts/diagnosis.js';
import type { Gpio } from '../../contracts/handles.js';
import { missingProperty } from '../../kit/properties.js';
import { findGpio, findInterrupt, gpioPropertyNames, type GpioReference } from '../../plan/wiring/gpio.js';
import { auxHandle } from './aux.js';
import type { HandleContext } from './context.js';
import { dsiHandle } from './dsi.js';
import { absentGpio, GpioHandle } from './gpio.js';
import { i2cDevice, referencedI2cBus } from './i2c.js';
import { pwmHandle } from './pwm.js';
import { clockHandle, logHandle, nvmemHandle, overlaysHandle, tasksHandle } from './services.js';
import { spiDevice } from './spi.js';
import { backlightHandle, referenceClockHandle, supplyHandle } from './switches.js';

function optionalGpio(context: HandleContext, reference: GpioReference | undefined): Gpio {
  return reference ? new GpioHandle(context, reference) : absentGpio(context);
}

function requiredGpio(context: HandleContext, name: string, index: number): Gpio {
  const { node } = context;
  const reference = findGpio(node, name, index);
  if (reference) return new GpioHandle(context, reference);
  const names = gpioPropertyNames(node, name);
  const property = names.find((candidate) => node.has(candidate));
  if (property === undefined) throw missingProperty(node, names[0] ?? name);
  throw new FirstlightError(
    'missing-property',
    `entry ${index} of ${property} is required, but names no line`,
    {
      node,
      property,
      remedy: `Give ${property} a line at position ${index}.`,
    },
  );
}

/** Makes the handle for one need. It reads the tree and declares what it depends on, but opens nothing yet. */
export function createHandle(context: HandleContext, need: string): unknown {
  const { node } = context;
  const [kind, name = '', index = '0'] = need.split(':');
  switch (kind) {
    case 'node':
      return node;
    case 'compatible':
      return context.compatible;
    case 'i2c':
      return i2cDevice(context);
    case 'i2c-bus?':
      return referencedI2cBus(context, name);
    case 'spi':
      return spiDevice(context);
    case 'dsi':
      return dsiHandle(context);
    case 'aux':
      return auxHandle(context);
    case 'gpio':
      return requiredGpio(context, name, Number(index));
    case 'gpio?':
      return optionalGpio(context, findGpio(node, name, Number(index)));
    case 'interrupt':
      return optionalGpio(context, findInterrupt(node));
    case 'supply':
      return supplyHandle(context, name.split('|'));
    case 'reference-clock':
    case 'reference-clock?':
      return referenceClockHandle(context, name, Number(index), kind.endsWith('?'));
    case 'backlight':
      return backlightHandle(context);
    case 'pwm':
      return pwmHandle(context);
    case 'clock':
      return clockHandle(context);
    case 'log':
      return logHandle(context);
    case 'tasks':
      return tasksHandle(context);
    case 'options':
      return context.environment.optionsFor(node);
    case 'overlays':
      return overlaysHandle(context);
    case 'nvmem':
      return nvmemHandle(context);
    default:
      throw new FirstlightError('bad-driver', `its driver needs "${need}", which is no kind of handle`, {
        node,
        remedy: 'Correct the need in the driver, or update @firstlight/core.',
      });
  }
}
