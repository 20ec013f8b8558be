// For hosts and tools. Drivers and programs that light a board need only the main entry.
export { findNode, findOutput } from './runtime/board/lookup.js';
export { takesMonitors } from './runtime/chain/connector.js';
export { diagnose, diagnosisOf, errorFrom, isError } from './contracts/diagnosis.js';
export type * from './contracts/host.js';
export { API_VERSION } from './contracts/manifest.js';
export { driverRecipe } from './runtime/devices/bindings.js';
export type { Recipe } from './kit/injection.js';
export { readEdidFile } from './video/edid/file.js';
export { readDriverPackage } from './plan/loader/package.js';
export { fallbackModes } from './video/modes/fallback.js';
export { type ModeJson, modeToJson } from './video/modes/json.js';
export { parseModeRequest, standardModesFor } from './video/modes/request.js';
export { sameTiming } from './video/modes/timing.js';
export { RealClock } from './async/real-clock.js';
export { closestName } from './text/suggest.js';
export { installLine } from './plan/plan.js';
export { HANDED_OVER, HANDOVER_NODE, HANDOVER_VERSION, restoreHandover } from './plan/handover/record.js';
export { wiringProperties } from './plan/wiring/description.js';
export { i2cAddressesOf, parentBus, resolveBus, spiSettingsOf } from './plan/wiring/bus.js';
export { findClock } from './plan/wiring/clock.js';
export { findGpio, findInterrupt, type GpioReference, gpiosOf } from './plan/wiring/gpio.js';
export { findPwm } from './plan/wiring/pwm.js';
export { specifiers } from './plan/wiring/references.js';
export { findSupply, isFixedRegulator, regulatorsOnAtBoot } from './plan/wiring/supply.js';
export {
  type ElementJson,
  type FindingsJson,
  findingsJson,
  type OutputJson,
  outputJson,
  type PlannedOutputJson,
  plannedOutputJson,
  type ProblemJson,
  problemJson,
} from './runtime/board/json.js';
export { captureStack, placeIn } from './text/stack.js';
export type { PwmState } from './contracts/providers.js';
export { auxProviderOf } from './plan/wiring/aux.js';
export { MAX_FRAME_PIXELS } from './video/pixels/frame.js';
