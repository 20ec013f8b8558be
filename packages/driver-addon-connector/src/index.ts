export { At24 } from './at24.js';
export { AddonConnector as default } from './connector.js';
