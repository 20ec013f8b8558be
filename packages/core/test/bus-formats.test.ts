import { readFileSync } from 'node:fs';
import { DeviceTree } from '@firstlight/devicetree';
import { expect, test } from 'vitest';
import { VGA } from '../../../test/support/fakes.js';
import { checkMode } from '../src/runtime/chain/check.js';

const vectors = JSON.parse(
  readFileSync(new URL('../../../test/fixtures/bus-formats.json', import.meta.url), 'utf8'),
);

function check(drivers) {
  const { root } = new DeviceTree();
  const chain = drivers.map((driver, index) => ({
    node: root.addChild(String(index)),
    role: 'bridge',
    driver,
  }));
  return checkMode({ source: {}, chain }, VGA);
}

function run({ display, bridges }) {
  const queries = [];
  const drivers = bridges.map(({ inputFormats, outputFormats, check: hook }, index) => ({
    display,
    outputFormats: outputFormats && (() => outputFormats),
    inputFormats:
      inputFormats &&
      ((format) => {
        queries.push([index, format]);
        return inputFormats === 'passthrough' ? [format] : (inputFormats[format] ?? inputFormats['*'] ?? []);
      }),
    check:
      hook &&
      (() => ({
        inputFlags: hook.setInputFlags,
        outputFlags: hook.setOutputFlags,
        refusal: hook.reject && { code: 'rejected', limit: '' },
      })),
  }));
  return { outcome: check(drivers), queries };
}

function expectOutcome(vector, view) {
  const { outcome, queries } = run(vector);
  const wanted = vector.expect;
  // Linux asks again after a dead end; we remember it.
  expect(queries.map(String)).toEqual([...new Set(wanted.queries.map(String))]);
  if (wanted.result === 'no-format') return expect(outcome.code).toBe('no-bus-format');
  if (wanted.result === 'rejected')
    return expect(outcome).toMatchObject({ code: 'rejected', node: `/${wanted.rejectedBy}` });
  const got = outcome.states.map(
    ({ input, output }, index) =>
      wanted.bridges[index] && {
        inputFormat: input.format,
        outputFormat: output.format,
        inputFlags: input.flags,
        outputFlags: output.flags,
      },
  );
  expect(got.map((bridge) => bridge && view(bridge))).toEqual(
    wanted.bridges.map((bridge) => bridge && view(bridge)),
  );
}

test.each(vectors.cases)('$name', (vector) => {
  expectOutcome(vector, (bridge) => ({
    ...bridge,
    inputFlags: bridge.inputFlags.toSorted(),
    outputFlags: bridge.outputFlags.toSorted(),
  }));
});

// Every element has a state here, so flags are not lost at an old-style one, and only formats are compared.
test.each(vectors.statelessCases)('$name', (vector) => {
  expectOutcome(vector, ({ inputFormat, outputFormat }) => [inputFormat, outputFormat]);
});

test('a dead end behind 60 elements of 4 formats each costs 4 questions an element', () => {
  let questions = 0;
  const wide = { inputFormats: () => (questions++, ['A', 'B', 'C', 'D']) };
  const outcome = check([{ inputFormats: () => [] }, ...Array(60).fill(wide)]);
  expect(outcome).toMatchObject({ code: 'no-bus-format', node: '/0' });
  expect(questions).toBe(59 * 4 + 1);
});

test('each check sees the fix-ups of those behind it, and every element gets the final mode', () => {
  const seen = [];
  const widen = {
    check: ({ mode }) => (
      seen.push(mode.hfrontPorch),
      { mode: { ...mode, hfrontPorch: mode.hfrontPorch + 1 } }
    ),
  };
  const { states } = check([widen, widen]);
  expect(seen).toEqual([16, 17]);
  expect(states.map(({ mode, requestedMode }) => [mode.hfrontPorch, requestedMode.hfrontPorch])).toEqual([
    [18, 16],
    [18, 16],
  ]);
});
