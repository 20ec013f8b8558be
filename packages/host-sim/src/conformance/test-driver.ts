import type { Diagnosis, DriverPackage } from '@firstlight/core';
import { isError } from '@firstlight/core/host';
import { checkDriver, type CheckOptions } from './check-driver.js';
import { CHECK_NAMES, CHECK_TITLES, type DriverReport } from './rules/report.js';

/** The `test` of vitest, or of node:test. */
export type TestFunction = (name: string, options: { timeout: number }, run: () => Promise<void>) => unknown;

/** The first test runs all trials, on what may be a small board. */
const TIMEOUT_MS = 600_000;

function describe({ code, message, node, file, line, remedy }: Diagnosis): string {
  const place = file === undefined ? node : [file, line].filter(Boolean).join(':');
  return [`${message} [${code}]`, place && `  at: ${place}`, remedy && `  try: ${remedy}`]
    .filter(Boolean)
    .join('\n');
}

/**
 * Declares one test for each check of `checkDriver`, which runs once for all of them.
 *
 * ```js
 * import { testDriver } from '@firstlight/host-sim/check';
 * import { test } from 'vitest';
 *
 * testDriver(test, new URL('..', import.meta.url));
 * ```
 */
export function testDriver(
  test: TestFunction,
  driver: string | URL | DriverPackage,
  options: CheckOptions = {},
): void {
  let report: Promise<DriverReport> | undefined;
  for (const name of CHECK_NAMES) {
    test(CHECK_TITLES[name], { timeout: TIMEOUT_MS }, async () => {
      const { checks } = await (report ??= checkDriver(driver, options));
      const outcome = checks.find((check) => check.name === name);
      if (outcome?.status === 'passed') return;
      const errors = outcome?.findings.filter(isError).map(describe).join('\n') ?? '';
      throw new Error(errors || 'This check could not run, because another one failed.');
    });
  }
}
