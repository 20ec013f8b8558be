export { ControlClient } from './control/client.js';
export type {
  ControlEvent,
  ControlJson,
  ControlRequest,
  ControlResults,
  StatusJson,
} from './control/protocol.js';
export { main } from './main.js';
export type { OutputJson, ProblemJson } from './output/json.js';
