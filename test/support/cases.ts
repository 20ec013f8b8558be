import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type DeviceManifest, DriverSet, planBoard } from '@firstlight/core';
import { readDriverPackage } from '@firstlight/core/host';
import { parseDts } from '@firstlight/devicetree';
import { expect } from 'vitest';
import { workspacePackages } from '../../scripts/workspace.js';
import { projectRoot } from './command.js';

export const casesFolder = join(projectRoot, 'test/cases');

const ours = workspacePackages().flatMap(({ directory, json }) =>
  json.firstlight ? readDriverPackage(directory) : [],
);

export const textOf = ({ message, remedy = '' }) => `${message} ${remedy}`;

/** Everything that the plan says of a board's source, with our drivers and those of `outside` installed. */
export function findingsIn(source: string, ...outside: DeviceManifest[]) {
  const others = outside.map((device) => ({
    ...ours[0],
    name: 'outside',
    manifest: { api: 1, devices: [device] },
  }));
  const { outputs, problems } = planBoard(
    parseDts(source, { file: 'board.dts' }),
    new DriverSet([...ours, ...others]),
  );
  return [...outputs.flatMap((output) => output.problems), ...problems];
}

/** A case's source with more after it. */
export function varied(name: string, change: string) {
  return `${readFileSync(join(casesFolder, `${name}.dts`), 'utf8')}\n${change}`;
}

/** What it is, the case that it starts from, the change, each finding as "severity code", and what they say. */
export type Variation = [title: string, name: string, change: string, findings: string[], text?: RegExp];

export function expectVariation(...[, name, change, expected, text]: Variation) {
  const findings = findingsIn(varied(name, change));
  expect(findings.map(({ severity = 'error', code }) => `${severity} ${code}`)).toEqual(expected);
  if (text) expect(findings.map(textOf).join(' ')).toMatch(text);
  for (const finding of findings)
    expect(finding).toMatchObject({ node: expect.any(String), line: expect.any(Number) });
}
