export { checkMachine, type MachineFinding } from './doctor/check-machine.js';
export { type Handover, handOver, type HandoverRequest } from './handover/hand-over.js';
export { restoreHandover } from './handover/record.js';
export type { HandoverVideo } from './handover/stand-in.js';
export { LinuxHost } from './host.js';
export { SYSTEM_TREE } from './machine/machine.js';
export type { LinuxHostOptions } from './options.js';
