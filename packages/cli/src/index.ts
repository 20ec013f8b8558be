export { ControlClient } from './control/client.js';
export type { ControlEvent, ControlRequest, ControlResults } from './control/protocol.js';
export { main } from './main.js';
