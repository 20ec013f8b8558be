import { expect, test } from 'vitest';
import { expectCleanClose } from '../../../test/support/bench.js';
import { readRecording } from '../../../test/support/recording.js';
import { ATNA, ATNA_ENABLE, light, LIGHT } from './boards.js';

/** The panel's events in the recordings of three bridges. Here the SoC's port takes the bridge's place. */
const parts = readRecording('panel-edp-parts.json.gz');

/** What is switched and written in a phase, and the least time from its start or the last switch to each switch. */
function steps(events) {
  const found = [];
  let waitUs = 0;
  for (const { op, name = '', on, value, us } of events) {
    if (op === 'delay') waitUs += us;
    if (!['supply', 'gpio', 'backlight'].includes(op)) continue;
    found.push({ what: `${op} ${name.replace('panel-', '')} ${on ?? value}`, waitUs });
    waitUs = 0;
  }
  return [...found, { what: 'end', waitUs }];
}

test.each([
  ['ps8640-edp-panel-1366x768', 'edp-panel', LIGHT, {}],
  ['anx7625-edp-panel-1366x768', 'edp-panel', LIGHT, {}],
  ['sn65dsi86-edp-panel-1366x768', 'edp-panel', `${LIGHT} hpd-gpios = <&gpio 2 0>;`, { hpdAfterUs: 10_000 }],
  ['sn65dsi86-2160x1440-rate-table', 'boe,nv110wtm-n61', `${LIGHT} no-hpd;`, {}],
  ['sn65dsi86-1920x1080-no-refclk', 'innolux,n125hce-gn1', `${LIGHT} no-hpd;`, { atRoot: true }],
  ['ps8640-atna33xc20', ATNA, ATNA_ENABLE, {}],
])("the panel's part of %s", async (name, compatible, properties, { atRoot, ...more }) => {
  const { mode, bpc, sinkDpcd, sinkEdid, phases } = parts[name];
  const dpcd = Object.fromEntries(
    Object.entries(sinkDpcd).map(([address, value]) => [Number(address), value]),
  );
  const edid = sinkEdid && new Uint8Array(Buffer.from(sinkEdid, 'hex'));
  const bench = await light(compatible, properties, {
    atRoot,
    busTime: false,
    model: { dp: { dpcd, edid, ...more } },
  });
  const { output, trace, path } = bench;
  expect(output).toMatchObject({ state: 'on', problems: [], mode, display: { bitsPerColor: bpc } });
  // The recording starts each enable cold.
  await output.off();
  await bench.host.clock.delayUs(3_000_000);
  const first = trace.length;
  await output.on();
  if (output.dimmer?.node === path) await output.dimmer.set('brightness', 300);
  await output.off();

  for (const { phase, events, aux } of phases.slice(
    phases.findIndex((each) => each.phase === 'pre-enable'),
  )) {
    const ours = trace
      .slice(first)
      .filter((event) => event.node === path && event.phase === phase.split(' ')[0]);
    const [got, wanted] = [steps(ours), steps(events)];
    expect(
      got.map(({ what }) => what),
      phase,
    ).toEqual(wanted.map(({ what }) => what));
    // Linux rounds what is left of a wait up to a tick, and polls four times as often.
    for (const [index, { waitUs }] of wanted.entries())
      expect(got[index].waitUs, `${phase}: ${got[index].what}`).toBeGreaterThanOrEqual(waitUs - 1000);
    const accesses = (list) => list.map(({ address, read, write }) => ({ address, read, write }));
    expect(accesses(ours.filter(({ op }) => op === 'dpcd')), phase).toEqual(accesses(aux));
  }
  await expectCleanClose(bench);
});
