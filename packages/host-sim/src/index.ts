export type { Fault, SimOperation } from './board/operations.js';
export type * from './contracts/model.js';
export { SimHost, type SimOptions } from './host/sim-host.js';
export { BaseModel, type I2cPort, type RegisterPort } from './kit/base-model.js';
export { expectDelay, expectSpi, expectVideo } from './kit/checks.js';
export { buildEdid, type EdidOptions } from './kit/edid.js';
export type { ChipFigures, ControlLine } from './kit/figures.js';
export { SimFlash } from './kit/flash.js';
export type { SpiSettings } from '@firstlight/core/host';
