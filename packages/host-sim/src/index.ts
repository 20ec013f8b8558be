export type { Fault, SimOperation } from './board/operations.js';
export { expectDelay, expectSpi, expectVideo } from './kit/checks.js';
export { SimFlash } from './kit/flash.js';
export type * from './contracts/model.js';
export { SimHost, type SimOptions } from './host/sim-host.js';
export type { SpiSettings } from '@firstlight/core/host';
