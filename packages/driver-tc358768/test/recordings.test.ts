import { expect, test } from 'vitest';
import { rail } from '../../../test/support/bench.js';
import { readRecording, replay } from '../../../test/support/recording.js';
import { boardOf, node, panelNode, peripheralOf } from './bench.js';

const isPoll = ({ write, read }) => read !== undefined && write.join() === '6,0';

test.each([
  ['tc358768-1920x1200-4lane-pulse.json', false],
  ['tc358768-720x1280-3lane-event.json', true],
  ['tc358768-800x480-1lane-event.json', true],
])('reproduces %s', async (file, hasReset) => {
  const recording = readRecording(file);
  const { drivers } = peripheralOf(recording);
  const { setup } = await replay(recording, { dts: boardOf({ ...recording, hasReset }), node, drivers });
  expect(setup.link).toEqual({ format: recording.inputBusFormat, flags: recording.inputBusFlags });
  expect(setup.mode).toEqual({ hsync: 'high', vsync: 'high', ...recording.mode });
});

test('reproduces tc358768-dsi-messages.json', async () => {
  const recording = readRecording('tc358768-dsi-messages.json');
  const { drivers, seen } = peripheralOf(recording);
  const results = {
    'dsi-link-down': 'not-powered',
    'dsi-unsupported': 'unsupported',
    'bad-dsi-message': 'invalid',
  };
  const transfer = ({ phase }) =>
    seen.dsi.transfer(phase.message).then(
      () => 'ok',
      ({ code }) => results[code],
    );
  const models = { [node]: { busyReads: 2 } };
  await replay(recording, { dts: boardOf(recording), node, drivers, models, isPoll, act: { transfer } });
  const sent = recording.phases.filter(({ result }) => result === 'ok').map(({ message }) => message);
  expect(seen.messages).toEqual(sent.map(({ type, write }) => ({ type, write })));
});

test('reproduces tc358768-ili9806e-chain.json', async () => {
  const recording = readRecording('tc358768-ili9806e-chain.json');
  const dts = boardOf({
    ...recording,
    panel: `compatible = "ortustech,com35h3p70ulc"; reg = <0>; reset-gpios = <&gpio 4 1>;
      vdd-supply = <&vdd>; vccio-supply = <&vccio>; backlight = <&light>;`,
    more: `${rail('vdd', 5)} ${rail('vccio', 6)}
      / { light: backlight { compatible = "gpio-backlight"; gpios = <&gpio 7 0>; }; };`,
  });
  const events = (all) =>
    all.flatMap((event) => {
      if (event.node === node) return event;
      if (event.node !== panelNode || event.op === 'dsi') return [];
      return event.name ? { ...event, name: `panel-${event.name}` } : event;
    });
  const departures = {
    "the panel's reset is held while it has no power": ([probe]) => (probe.events[1].value = 1),
  };
  await replay(recording, { dts, node, events, isPoll, departures });
});
