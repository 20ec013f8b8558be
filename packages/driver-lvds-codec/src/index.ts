export { LvdsCodec as default } from './codec.js';
export { Thc63lvd1024 } from './thc63lvd1024.js';
