import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import { sweep } from '../../../test/support/long.js';
import { PANELS_BY_EDID } from '../src/table/by-edid.js';
import { rangeOf, typicalMode } from '../src/table/entry.js';
import { FIXED_PANELS } from '../src/table/fixed.js';
import { edidOf, light, LIGHT } from './boards.js';

const dump = JSON.parse(
  gunzipSync(readFileSync(new URL('../../../test/fixtures/edp-panels.json.gz', import.meta.url))),
);
const given = (delaysMs) => Object.fromEntries(Object.entries(delaysMs).filter(([, ms]) => ms > 0));
const FIGURES = ['active', 'frontPorch', 'syncLen', 'backPorch'];

function typicalOf({ clockHz, ...rest }) {
  const entries = Object.entries(rest).map(([key, value]) => [key, Array.isArray(value) ? value[1] : value]);
  return { clockKHz: clockHz[1] / 1000, ...Object.fromEntries(entries) };
}

test("the delays by EDID are those of Linux's table, in its order", () => {
  const ours = PANELS_BY_EDID.map(({ id, name, delaysMs, timing }) => [
    id.slice(0, 3),
    Number(id.slice(4)),
    name ?? null,
    delaysMs,
    timing && typicalMode(timing),
  ]);
  expect(ours).toEqual(
    dump.byEdid.map(({ manufacturer, product, name, delaysMs, mode }) => [
      manufacturer,
      product,
      name,
      given(delaysMs),
      mode,
    ]),
  );
});

test.each(dump.panels)(
  '$compatible lights as in the table',
  async ({ compatible, modes, timings, widthMm, heightMm, bpc, delaysMs }) => {
    const entry = FIXED_PANELS[compatible];
    expect([entry.delaysMs ?? {}, entry.isRanged ?? false]).toEqual([given(delaysMs), timings !== undefined]);
    for (const axis of timings ? ['h', 'v'] : [])
      expect(entry.timings[0][axis].map(rangeOf)).toEqual(FIGURES.map((figure) => timings[0][axis + figure]));
    const bench = await light(compatible, LIGHT);
    const wanted = modes ?? timings.map(typicalOf);
    const { output } = bench;
    expect(output).toMatchObject({ state: 'on', id: 'eDP-1', problems: [], display: { widthMm, heightMm } });
    expect(output.display.bitsPerColor).toBe(bpc ?? undefined);
    expect(output.modes).toEqual(wanted.length > 1 ? wanted : [{ ...wanted[0], preferred: true }]);
    await output.off().then(() => output.on());
    await expectCleanClose(bench);
  },
);

test.each(sweep(dump.byEdid.length, 6).map((index) => dump.byEdid[index]))(
  '$manufacturer $product is known by its EDID, and gets its delays',
  async ({ manufacturer, product, name, delaysMs }) => {
    const edid = edidOf(manufacturer, product, name && name.length <= 13 ? { name } : {});
    const bench = await light('edp-panel', LIGHT, { model: { delaysMs, dp: { edid, hpdAfterUs: 10_000 } } });
    await bench.output.off().then(() => bench.output.on());
    expect(bench.output).toMatchObject({ state: 'on', problems: [] });
    await expectCleanClose(bench);
  },
);
