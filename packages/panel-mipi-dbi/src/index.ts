export { FbtftPanel } from './bindings/fbtft.js';
export { CommandFilePanel } from './bindings/generic.js';
export { NamedPanel } from './bindings/named.js';
export { PlainChip } from './bindings/plain.js';
export { defineSpiDisplay, type SpiDisplayRecord } from './bindings/record.js';
export type { SetUpStep } from './driver/description.js';
