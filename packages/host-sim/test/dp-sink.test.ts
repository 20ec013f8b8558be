import { auxAccess, DriverSet, readEdidOverDdc } from '@firstlight/core';
import { buildEdid } from '@firstlight/host-sim';
import { describe, expect, test } from 'vitest';
import { link, openBench, ports, rail } from '../../../test/support/bench.js';
import { bridgePackage, panelPackage, VGA } from '../../../test/support/fakes.js';

const EDID = buildEdid(Array(12).fill(VGA), { manufacturer: 'BOE', productCode: 0x0a1b, bitsPerColor: 6 });

/** A bridge, and behind it a panel with a sink of its own, a panel without, or a socket. */
async function open(end, dp = {}) {
  const seen = { hpd: [] };
  class Bridge {}
  class BridgeModel {
    constructor(chip) {
      seen.chip = chip;
    }
    onChange() {
      if (seen.hpd.at(-1) !== seen.chip.dpSink.hpd) seen.hpd.push(seen.chip.dpSink.hpd);
    }
  }
  class PanelModel {
    constructor(chip) {
      if (end === 'own') chip.serveDp(chip.rail('vcc'), { edid: EDID, hpdAfterUs: 90_000 });
    }
  }
  const modelled = (driver, Model) => ({ ...driver, loadModel: async () => ({ default: Model }) });
  const drivers = new DriverSet([
    modelled(bridgePackage(Bridge), BridgeModel),
    modelled(panelPackage({ modes: [VGA], supplies: ['vcc'], preEnable: [{ on: 'vcc' }] }), PanelModel),
    bridgePackage(Bridge, { compatible: ['fake,socket'], role: 'connector', connectorType: 'DP' }),
  ]);
  const bench = openBench(
    `${rail('vcc', 0)} / { bridge { compatible = "fake,bridge"; ${ports('bridge')} };
      end { compatible = "fake,${end === 'socket' ? end : 'panel'}"; vcc-supply = <&vcc>; ${ports('end', [0])} }; };
    ${link('soc_out', 'bridge_0')} ${link('bridge_1', 'end_0')}`,
    { drivers, models: { '/end': { dp } } },
  );
  await bench.board.up();
  const sink = seen.chip.dpSink;
  const { clock } = bench.host;
  const aux = auxAccess({ transfer: async (request) => sink.transfer(request) }, clock);
  return { ...bench, output: bench.board.outputs[0], seen, sink, aux, clock };
}

describe("a panel's sink", () => {
  test('is silent until HPD rises, tells the bridge of that, and forgets with its power', async () => {
    const { sink, aux, seen, clock, output } = await open('own');
    expect(sink.transfer({ command: 9, address: 0, length: 1 })).toEqual({ outcome: 'none' });
    expect(sink.train({ lanes: 1, rateMbps: 1620 })).toBe(false);
    await clock.delayUs(91_000);
    expect(seen.hpd.slice(-2)).toEqual([false, true]);
    await aux.writeDpcd(0x10a, [1]);
    await aux.writeDpcd(0x000, [0]);
    expect([sink.train({ lanes: 1, rateMbps: 1620 }), sink.peek(0x10a), sink.peek(0)]).toEqual([
      true,
      1,
      0x12,
    ]);
    await output.off();
    expect([seen.hpd.at(-1), sink.link, sink.peek(0x10a)]).toEqual([false, undefined, 0]);
  });

  test('gives all segments of its EDID through deferrals and short replies', async () => {
    let count = 0;
    const fault = () => ['defer', 'i2c-defer', 7][count++ % 3];
    const { aux, clock } = await open('own', { fault });
    await clock.delayUs(90_000);
    expect([EDID.length, ...EDID.subarray(8, 12), EDID[20]]).toEqual([384, 0x09, 0xe5, 0x1b, 0x0a, 0x90]);
    expect(await readEdidOverDdc(aux)).toEqual(EDID);
    await expect(aux.transfer([{ address: 0x37, readLength: 1 }])).rejects.toMatchObject({ code: 'i2c-nak' });
  });

  test('stays down for as many starts as a test chooses', async () => {
    const { sink, clock, output } = await open('own', { failedStarts: 1, hpdAfterUs: 0 });
    await clock.delayUs(1_000_000);
    expect(sink.hpd).toBe(false);
    await output.off().then(() => output.on());
    expect(sink.hpd).toBe(true);
  });
});

test('a sink trains at its own lanes and rates while awake, and carries what fits', async () => {
  const dpcd = { 0x001: 0x0a, 0x002: 0x82, 0x010: 0x30, 0x011: 0x2a };
  const { sink, aux } = await open('plain', { dpcd, failsTrainingAtMbps: [1620] });
  const trains = (lanes, rateMbps) => sink.train({ lanes, rateMbps });
  expect(sink.ratesMbps).toEqual([1620, 2160, 2700]);
  expect([trains(4, 2700), trains(2, 5400), trains(2, 1620), trains(2, 2160)]).toEqual([
    false,
    false,
    false,
    true,
  ]);
  expect([sink.carries(144_000, 24), sink.carries(144_001, 24)]).toEqual([true, false]);
  await aux.writeDpcd(0x600, [2]);
  expect([sink.carries(1, 18), trains(2, 2160)]).toEqual([false, false]);
});

test('a sink objects to requests that AUX cannot carry', async () => {
  const { sink, host } = await open('plain');
  for (const length of [0, 16, 17]) sink.transfer({ command: 9, address: 0, length });
  expect(host.violations.map(({ code }) => code)).toEqual(['bad-frame', 'bad-frame']);
});

test("a socket's sink is its monitor", async () => {
  const { sink, aux, host, output } = await open('socket');
  expect([sink.peek(0x700), sink.train({ lanes: 4, rateMbps: 5400 })]).toEqual([0, true]);
  host.unplug(output.id);
  expect([sink.hpd, sink.link]).toEqual([false, undefined]);
  host.plug(output.id, { edid: EDID });
  expect(await readEdidOverDdc(aux)).toEqual(EDID);
});
