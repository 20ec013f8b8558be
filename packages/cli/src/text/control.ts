import type { BoardOverlay, ControlInfo } from '@firstlight/core';
import type { ControlJson, ControlResults, StatusJson } from '../json/protocol.js';
import { columns } from '../shell/columns.js';
import { bold, dim, green } from '../shell/style.js';
import { outputHeading, runLines } from './board.js';
import type { OutputJson } from '../json/board.js';
import { modeName, timingCells } from './mode.js';
import { problemLines } from './problem.js';

function range(control: ControlInfo): string {
  if (control.kind === 'switch') return 'on|off';
  if (control.kind === 'choice') return control.choices.join('|');
  return `${control.kind === 'integers' ? `${control.count} of ` : ''}${control.min}..${control.max}`;
}

/** Such as "102 of 255 (40%)". */
export function brightnessLine(control: ControlJson): string {
  const value = String(control.value);
  if (control.kind !== 'integer') return value;
  const { min, max } = control;
  return `${value} of ${max} (${max > min ? Math.round((100 * (Number(value) - min)) / (max - min)) : 100}%)`;
}

export function controlLines(controls: readonly ControlJson[]): string[] {
  if (controls.length === 0) return ['No controls.'];
  return columns(
    controls.map((each) => [
      each.node,
      bold(each.name),
      String(each.value),
      dim(`${each.description} (${range(each)})`),
    ]),
  );
}

export function savedLines({ file, saved }: ControlResults['save']): string[] {
  if (saved.length === 0) return ['No control of an SPI display has been set, so there is nothing to save.'];
  return [
    `Saved in ${file}:`,
    ...columns(
      saved.map(({ node, name, value }) => [node, bold(name), String(value)]),
      '  ',
    ),
  ];
}

export function overlayLines(overlays: readonly BoardOverlay[]): string[] {
  if (overlays.length === 0) return ['No overlay is applied.'];
  return columns(
    overlays.map(({ id, name, owner }) => [
      `overlay ${id}`,
      name,
      owner === undefined ? '' : dim(`from ${owner}`),
    ]),
  );
}

export function modeLines(output: OutputJson): string[] {
  const current = JSON.stringify(output.mode);
  return [
    outputHeading(output),
    ...columns(
      [
        ...output.modes.map((mode) => [
          modeName(mode),
          ...timingCells(mode),
          JSON.stringify(mode) === current ? green('current') : '',
        ]),
        ...output.refusedModes.map(({ mode, reason }) => [dim(modeName(mode)), dim(reason.message)]),
      ],
      '  ',
    ),
  ];
}

export function statusLines(status: StatusJson): string[] {
  const facts = status.devices.flatMap(({ node, status: own }) => {
    const entries = Object.entries(own).filter(([, value]) => value !== null);
    return entries.length > 0
      ? `${node}  ${entries.map(([name, value]) => `${dim(name)} ${String(value)}`).join(', ')}`
      : [];
  });
  return [
    ...runLines(status),
    ...facts,
    ...(status.overlays.length > 0 ? overlayLines(status.overlays) : []),
  ];
}

/** After a change: a line for each output, and what is wrong with it. */
export function changeLines({ outputs }: StatusJson): string[] {
  return outputs.flatMap((output) => [
    outputHeading(output),
    ...output.problems.flatMap((problem) => problemLines(problem, '  ')),
  ]);
}
