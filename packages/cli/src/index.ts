export { ControlClient } from './socket/client.js';
export type {
  ControlEvent,
  ControlJson,
  ControlRequest,
  ControlResults,
  StatusJson,
} from './json/protocol.js';
export { main } from './main.js';
export type { OutputJson, ProblemJson } from './json/board.js';
