import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DriverSet, planBoard } from '@firstlight/core';
import { readDriverPackage } from '@firstlight/core/host';
import { parseDtb } from '@firstlight/devicetree';
import { expect, it } from 'vitest';
import { workspacePackages } from '../../scripts/workspace.js';
import { boardsFolder } from '../support/corpus.js';

/** What boards say of the parts that they lack or leave to the kernel, which outputs.test.ts judges. */
const EVERYDAY = [
  'no-driver',
  'kernel-supply',
  'incomplete-chain',
  'node-disabled',
  'source-disabled',
  'not-connected',
];

it('the checks speak of these mainline boards, and of no more', () => {
  const drivers = new DriverSet(
    workspacePackages().flatMap(({ directory, json }) =>
      json.firstlight ? readDriverPackage(directory) : [],
    ),
  );
  const folder = join(boardsFolder(), 'dtb');
  const boards: Record<string, number> = {};
  for (const file of readdirSync(folder, { recursive: true }).filter((name) =>
    /\.(dtb|applied)$/.test(name),
  )) {
    const { outputs, problems } = planBoard(parseDtb(readFileSync(join(folder, file))), drivers);
    const codes = [...problems, ...outputs.flatMap((output) => output.problems)].map(({ code }) => code);
    for (const code of new Set(codes)) if (!EVERYDAY.includes(code)) boards[code] = (boards[code] ?? 0) + 1;
  }
  expect(boards).toEqual({
    'backlight-starts-dark': 1,
    'backlight-unlinked': 8,
    'kernel-display': 44,
    'lane-count': 1,
    'bus-disabled': 1,
    'gpio-conflict': 2,
    'misspelt-property': 1,
    'supply-disabled': 7,
    'unread-supply': 2,
    'misplaced-property': 7,
    'pinmux-conflict': 2,
    'regulator-polarity': 1,
    'unread-line': 2,
  });
});
