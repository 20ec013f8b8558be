export { diagnose, diagnosisOf, errorFrom, isError } from './contracts/diagnosis.js';
export type * from './contracts/host.js';
export { API_VERSION, type ModuleExports } from './contracts/manifest.js';
