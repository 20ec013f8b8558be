export { AtnaModel as AtnaPanel } from './sim/atna-model.js';
export { LcdModel as default, LcdModel as FixedEdpPanel } from './sim/lcd-model.js';
