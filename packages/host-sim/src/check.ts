export { checkDriver, type CheckOptions } from './conformance/check-driver.js';
export type { CheckName, CheckOutcome, DriverReport } from './conformance/report.js';
export { testDriver, type TestFunction } from './conformance/test-driver.js';
