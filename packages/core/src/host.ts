export { diagnose, diagnosisOf, errorFrom, isError } from './contracts/diagnosis.js';
export type * from './contracts/host.js';
export { API_VERSION, type ModuleExports } from './contracts/manifest.js';
export { isBusExtension, parentBus, resolveBus } from './wiring/bus.js';
export { findClock } from './wiring/clock.js';
export { findGpio, findInterrupt, type GpioReference, gpiosOf } from './wiring/gpio.js';
export { findPwm } from './wiring/pwm.js';
export { findSupply, isFixedRegulator, suppliesOf } from './wiring/supply.js';
