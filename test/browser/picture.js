// Takes docs/images/report.png again, from the built command. It needs pngquant beside Chromium.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../../scripts/workspace.js';
import { launchChromium } from './chromium.js';

const WIDTH = 1240;

const folder = mkdtempSync(join(tmpdir(), 'firstlight-'));
const report = join(folder, 'report.html');
const command = ['bin/firstlight.js', 'up', 'examples/lvds-kiosk.dts', '--sim', '--once', '--report', report];
execFileSync(process.execPath, command, { cwd: root });

const browser = await launchChromium();
const page = await browser.newPage({ viewport: { width: WIDTH, height: 1400 }, deviceScaleFactor: 1.5 });
await page.goto(pathToFileURL(report).href);
await page.locator('.timeline output', { hasText: 'ms' }).waitFor();
const { y, height } = await page.locator('#sequence').boundingBox();
const input = await page.screenshot({ clip: { x: 0, y: 0, width: WIDTH, height: y + height + 20 } });
await browser.close();
writeFileSync(
  join(root, 'docs/images/report.png'),
  execFileSync('pngquant', ['--nofs', '128', '-'], { input }),
);
rmSync(folder, { recursive: true });
