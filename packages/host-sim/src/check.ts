export { checkDriver, type CheckOptions } from './conformance/check-driver.js';
export type { CheckName, CheckOutcome, DriverReport } from './conformance/rules/report.js';
export { testDriver, type TestFunction } from './conformance/test-driver.js';
