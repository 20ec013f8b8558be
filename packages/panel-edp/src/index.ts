export { AtnaPanel } from './driver/atna.js';
export { FixedEdpPanel } from './driver/fixed.js';
export { EdpPanel as default } from './driver/generic.js';
