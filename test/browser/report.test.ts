import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { renderReport } from '../../packages/cli/src/record/html/document.js';
import { Recording } from '../../packages/cli/src/record/trace/recording.js';
import {
  at,
  AWKWARD_MODEL,
  AWKWARD_MONITOR,
  awkwardBoard,
  CHIP,
  SHOWN_MODEL,
  SHOWN_NAME,
  wiredTree,
} from '../../packages/cli/test/report-boards.js';
import { boardWithDriver } from '../../packages/cli/test/small-driver.js';
import { firstlight, scratchFolder } from '../support/command.js';
import { launchChromium } from './chromium.js';

const PATIENCE = { timeout: 30_000 };

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

/** When the test ends, the page must have asked for nothing, opened no dialog and logged no error. */
async function open(file, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, offline: true, ...options });
  const url = pathToFileURL(file).href;
  const troubles = [];
  page.on('pageerror', (error) => troubles.push(error.message));
  page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
  page.on('request', (request) => request.url() !== url && troubles.push(request.url()));
  page.on('dialog', (dialog) => (troubles.push(dialog.message()), dialog.dismiss()));
  onTestFinished(async () => {
    await page.close();
    expect(troubles).toEqual([]);
  });
  await page.goto(url);
  return Object.assign(page, { troubles });
}

async function reportOf(...args) {
  const file = join(scratchFolder(), 'report.html');
  await firstlight(...args, '--report', file);
  return file;
}

const runOf = (example) => reportOf('up', `examples/${example}.dts`, '--sim', '--once');

function madeUpReport(fill, violations = []) {
  const tree = wiredTree();
  const recording = new Recording(tree, () => violations);
  fill(recording);
  const subject = {
    file: 'made-up.dts',
    model: '',
    host: 'sim',
    outputs: [],
    problems: [],
    notes: [],
    install: null,
    violations,
  };
  const file = join(scratchFolder(), 'report.html');
  writeFileSync(file, renderReport({ subject, tree, recording }));
  return file;
}

const textOf = (page, selector) => expect.poll(() => page.locator(selector).first().textContent(), PATIENCE);
const range = (page) => page.locator('.timeline output').textContent();

/** Moves the pointer along the row with this label until the tooltip has `text`. */
async function pointAt(page, label, text) {
  await page.locator('canvas').scrollIntoViewIfNeeded();
  const row = await page.locator('.labels > div', { hasText: label }).last().boundingBox();
  const canvas = await page.locator('canvas').boundingBox();
  for (let x = canvas.x; x < canvas.x + canvas.width; x += 8) {
    const point = [x, row.y + row.height / 2];
    await page.mouse.move(...point);
    if (await page.locator('.tooltip', { hasText: text }).isVisible()) return point;
  }
  expect.fail(`nothing in the row "${label}" says "${text}"`);
}

describe.each(['handheld', 'dp-hub', 'two-panels', 'dsi-panel'])('%s', (example) => {
  it.each([360, 800, 1400])('fits a window of %i pixels, and its text fits its nodes', async (width) => {
    const page = await open(await runOf(example), { viewport: { width, height: 800 } });
    await textOf(page, '.timeline output').toContain(' ms');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    expect(await page.locator('.drawing:visible').count()).toBe(1);
    const spare = await page
      .locator('.drawing:visible .node text')
      .evaluateAll((texts) =>
        texts.map(
          (text) =>
            text.closest('.node').querySelector('.card').getBBox().width -
            text.getBBox().x -
            text.getBBox().width,
        ),
      );
    expect(spare.length).toBeGreaterThan(8);
    expect(Math.min(...spare)).toBeGreaterThan(4);
  });
});

it("has a lane and a filter for a driver's debug lines, which stay text", async () => {
  const { args } = boardWithDriver("enable() { this.log.debug('<b>revision</b> 3'); }");
  const page = await open(await reportOf('up', ...args, '--sim', '--once'));
  await textOf(page, '.labels .log').toContain('log');
  await page.locator('.trace .toolbar').getByText('Log', { exact: true }).click();
  await textOf(page, '.trace [role=option]').toMatch(/level-shifter.*enable.*<b>revision<\/b> 3/);
  expect(await page.locator('.trace [role=option]').count()).toBe(1);
});

it('follows the colour scheme, in the timeline too', async () => {
  const page = await open(await runOf('handheld'));
  const brightness = () =>
    page
      .locator('canvas')
      .evaluate((canvas) => [
        Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)),
        canvas.getContext('2d').getImageData(2, 40, 1, 1).data[0],
      ]);
  await expect.poll(async () => Math.min(...(await brightness())), PATIENCE).toBeGreaterThan(200);
  await page.emulateMedia({ colorScheme: 'dark' });
  await expect.poll(async () => Math.max(...(await brightness())), PATIENCE).toBeLessThan(50);
});

it('has the graph and the modes without JavaScript', async () => {
  const page = await open(await runOf('dp-hub'), { javaScriptEnabled: false });
  expect(await page.locator('.across .node .name').allTextContents()).toEqual([
    'dp@1000',
    'bridge@4f',
    'dp-connector-1',
    'dp-connector-2',
    'dp-connector-3',
  ]);
  expect(await page.locator('.modes .badge').allTextContents()).toEqual(['in use', 'in use', 'in use']);
});

it('leads from a node to its problem', async () => {
  const page = await open(await reportOf('inspect', awkwardBoard()[0]));
  await page.locator('.across [data-node="/__proto__@1"] .fault').first().click();
  await textOf(page, '.finding:target').toContain('/__proto__');
});

it('shows details on hover, and keeps the timeline and the trace on the same event', async () => {
  const page = await open(await runOf('lvds-kiosk'));
  await page.mouse.click(...(await pointAt(page, 'I2C', 'write')));
  await textOf(page, '.details').toContain('Wired to/soc/i2c@');
  const summary = await page.locator('.details .summary').textContent();
  await textOf(page, '[aria-selected=true] .what').toBe(summary);
  await pointAt(page, 'video', 'after the selected event');
  await page.locator('.rows .row', { hasText: 'wait' }).first().click();
  await textOf(page, '.details .summary').toMatch(/^wait/);
  await page.keyboard.press('Escape');
  expect(await page.locator('.details').isVisible()).toBe(false);
});

it('zooms and pans, and keeps the stretch of time when the scale changes', async () => {
  const page = await open(await runOf('dsi-panel'));
  await textOf(page, '.timeline output').toContain(' ms');
  const whole = await range(page);
  const changes = async (act) => {
    const before = await range(page);
    await act();
    await expect.poll(() => range(page), PATIENCE).not.toBe(before);
    return (await range(page)).match(/[\d.]+/g).map(Number);
  };
  const wait = await pointAt(page, 'waits', 'wait 120 ms');
  const [from, to] = await changes(() => page.mouse.dblclick(...wait));
  expect(to - from).toBeCloseTo(120);
  await page.getByRole('button', { name: 'To scale' }).click();
  const closer = await changes(() => page.getByRole('button', { name: 'Zoom in' }).click());
  expect(closer[1] - closer[0]).toBeCloseTo(60);
  await page.locator('canvas').hover();
  const [panned] = await changes(() => page.mouse.wheel(-200, 0));
  expect(panned).toBeLessThan(closer[0]);
  await page.keyboard.down('Control');
  const closest = await changes(() => page.mouse.wheel(0, -160));
  await page.keyboard.up('Control');
  expect(closest[1] - closest[0]).toBeCloseTo(30);
  await page.locator('canvas').press('0');
  await textOf(page, '.timeline output').toBe(whole);
});

it('searches 125,000 events with a few dozen rows in the page, and says what it left out', async () => {
  const page = await open(
    madeUpReport((recording) => {
      for (let index = 0; index < 130_000; index++)
        recording.add(
          at(index * 500, { op: 'i2c', addr: 0x20, write: [index >> 16, (index >> 8) & 255, index & 255] }),
        );
    }),
  );
  await textOf(page, '#trace .notice').toContain('leaves out 5,000 events');
  await textOf(page, '.trace output').toBe('125,000 of 125,000 events');
  await page.locator('.scroller').evaluate((scroller) => scroller.scrollTo(0, 1e9));
  await textOf(page, '.rows .row:last-child .what').toBe('0x20 write 01 fb cf');
  expect(await page.locator('.rows .row').count()).toBeLessThan(60);
  for (const [query, count] of [
    ['"WRITE 01 02"', '256'],
    ['chip "write 01 02" -"02 ff"', '255'],
    ['.*', '0'],
  ]) {
    await page.getByRole('searchbox').fill(query);
    await textOf(page, '.trace output').toBe(`${count} of 125,000 events`);
  }
});

it('marks violations and failures', async () => {
  const violations = [];
  const file = madeUpReport((recording) => {
    recording.add(at(0, { op: 'delay', us: 100 }));
    violations.push({ code: 'too-soon', node: CHIP, message: 'it needs 1 ms', severity: 'error' });
    recording.add(at(300, { op: 'i2c', addr: 0x20, write: [1], nak: true }));
    recording.add(at(400, { op: 'supply', name: 'vcc', on: true, error: true }));
  }, violations);
  const page = await open(file);
  await textOf(page, '.finding').toContain('violationtoo-soon');
  await pointAt(page, 'chip@20', 'it needs 1 ms');
  await page.getByRole('button', { name: 'Failed' }).click();
  await expect
    .poll(() => page.locator('.rows .what').allTextContents(), PATIENCE)
    .toEqual(['0x20 write 01, NAK', 'failed: vcc on']);
});

describe('text', () => {
  it('from the tree and the monitor stays text', async () => {
    const page = await open(await reportOf('up', ...awkwardBoard(), '--sim', '--once'));
    expect(await page.title()).toBe(`${SHOWN_MODEL} · firstlight`);
    await textOf(page, 'h1').toBe(SHOWN_MODEL);
    expect(await page.locator('.across .name').allTextContents()).toEqual(
      expect.arrayContaining([SHOWN_NAME, '__proto__@1', 'constructor']),
    );
    await textOf(page, '#outputs').toContain(AWKWARD_MONITOR);
    await textOf(page, '#problems').toContain('</text><script>alert(1)</script>');
    await page.mouse.click(...(await pointAt(page, 'enable', SHOWN_NAME)));
    await textOf(page, '.details').toContain(`/${SHOWN_NAME}`);
    expect(await page.locator('script').count()).toBe(2);
    expect(await page.locator('img, b').count()).toBe(0);
  });

  it('in the embedded data stays text', async () => {
    const event = { op: 'supply', name: AWKWARD_MODEL, on: true, phase: '__proto__' };
    const page = await open(
      madeUpReport((recording) =>
        [event, { ...event, phase: AWKWARD_MODEL }].forEach((each) => recording.add(at(0, each))),
      ),
    );
    await textOf(page, '.rows .what').toBe(`${SHOWN_MODEL} on`);
    expect(await page.locator('.rows .phase').allTextContents()).toEqual(['__proto__', SHOWN_MODEL]);
  });

  it('could not become markup or a request if it tried', async () => {
    const page = await open(await runOf('handheld'));
    await expect(page.evaluate(() => (document.body.innerHTML = '<b>'))).rejects.toThrow('TrustedHTML');
    await expect(page.evaluate(() => fetch('data:,'))).rejects.toThrow();
    await expect.poll(() => page.troubles.join(), PATIENCE).toContain('Content Security Policy');
    await page.close();
    page.troubles.length = 0;
  });
});
