export type { Fault, SimOperation } from './board/operations.js';
export { expectDelay, expectSpi, expectVideo } from './chip/checks.js';
export { SimFlash } from './chip/flash.js';
export type * from './chip/model.js';
export { SimHost, type SimOptions } from './sim-host.js';
export type { SpiSettings } from '@firstlight/core/host';
