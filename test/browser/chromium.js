import { chromium } from 'playwright-core';
import { findProgram } from '../../scripts/programs.js';

/** Headless, and with none of the traffic that the browser would make for itself. */
export function launchChromium() {
  const executablePath = findProgram('chromium');
  if (!executablePath) throw new Error('chromium is not on PATH. Install it, or name it in CHROMIUM.');
  return chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}
