export { restoreHandover } from '@firstlight/core/host';
export { checkMachine, type MachineFinding } from './doctor/check-machine.js';
export { checkKernelLink } from './doctor/link-module.js';
export { type Handover, handOver, type HandoverRequest } from './handover/hand-over.js';
export { LinuxHost } from './host.js';
export { SYSTEM_TREE } from './machine/machine.js';
export type { LinuxHostOptions } from './options.js';
export { defaultMonitorModes, type HandoverVideo } from './stand-ins/choice.js';
export { type HardwareFacts, type HardwareRoute, hardwareRouteOf } from './stand-ins/route.js';
