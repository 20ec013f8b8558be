export { DsiModel as Adv7533 } from './model/dsi.js';
export { ParallelModel as default } from './model/parallel.js';
