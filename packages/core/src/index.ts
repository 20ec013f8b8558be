export type { DeviceTree, DtNode } from '@firstlight/devicetree';
export { type Endpoint, endpointOf, endpointsOf, readDeviceTree } from '@firstlight/devicetree';
export { Board, type BoardOptions, type UpOptions } from './runtime/board/board.js';
export type * from './runtime/board/types.js';
export { type Configuration, readConfiguration } from './plan/config/config.js';
export {
  type CodePlace,
  type Diagnosis,
  type DiagnosisDetails,
  errorCode,
  FirstlightError,
} from './contracts/diagnosis.js';
export type * from './contracts/driver.js';
export type * from './contracts/dsi.js';
export type { Edid } from './contracts/edid.js';
export type * from './contracts/firmware.js';
export type * from './contracts/handles.js';
export type {
  DeviceManifest,
  DriverPackage,
  Manifest,
  ModuleExports,
  PinManifest,
} from './contracts/manifest.js';
export type * from './contracts/plan.js';
export type { TraceEvent } from './contracts/trace.js';
export type * from './contracts/video.js';
export { inject, injectable } from './kit/injection.js';
export { Need } from './kit/needs.js';
export { type EdidBlockReader, probeDdc, readEdidByBlock, readEdidOverDdc } from './video/edid/ddc.js';
export { decodeEdid } from './video/edid/decode.js';
export { aviInfoframe } from './video/edid/infoframe.js';
export { discoverDrivers, type DiscoveryOptions } from './plan/loader/discover.js';
export { DriverSet, type DriverSetOptions } from './plan/loader/drivers.js';
export type { ModeRequest } from './video/modes/request.js';
export { formatMode, htotal, refreshHz, vtotal } from './video/modes/timing.js';
export { checkImageSize, type FirmwareStep, runFirmwareSteps } from './kit/firmware-steps.js';
export { hex } from './text/hex.js';
export type { PanelBus, PanelCommand, PanelRead, PanelRecord, PanelStep } from './kit/panel-record.js';
export { definePanel } from './kit/panel.js';
export { badProperty, missingProperty } from './kit/properties.js';
export { Dcs, type DcsName } from './kit/dcs.js';
export { type RegisterLayout, RegisterMap } from './kit/registers.js';
export { carryOn, orUndo, type PollOptions, pollUntil } from './kit/steps.js';
export { planBoard } from './plan/plan.js';
export type * from './contracts/aux.js';
export type * from './contracts/pixels.js';
export type * from './contracts/providers.js';
export { auxAccess } from './kit/aux.js';
export { CountedPower, type PowerSwitch } from './kit/counted-power.js';
export { type DpLimits, DpLink } from './kit/dp-link.js';
export { InterruptLine } from './kit/interrupt.js';
