export { parseDtb } from './dtb/read.js';
export { writeDtb } from './dtb/write.js';
export { DeviceTreeError, type SourceLocation } from './errors.js';
export { endpointOf, endpointsOf, type Endpoint } from './graph.js';
export { decodeText } from './text.js';
export { DtNode } from './tree/node.js';
export { DeviceTree } from './tree/tree.js';
