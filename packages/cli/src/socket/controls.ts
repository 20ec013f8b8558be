import {
  type Board,
  type ControlValue,
  type DeviceHandle,
  FirstlightError,
  type Output,
} from '@firstlight/core';
import type { ControlJson } from '../json/protocol.js';

/** The output that is meant where none is named, if that is beyond doubt. */
export function soleOutput(candidates: readonly Output[], what: string): Output {
  const [only, ...others] = candidates;
  if (only && others.length === 0) return only;
  if (!only) throw new FirstlightError('no-such-output', `no output ${what}`);
  throw new FirstlightError('ambiguous-output', `more than one output ${what}`, {
    remedy: `Name one of ${candidates.map(({ id }) => id).join(', ')}.`,
  });
}

/** A node stands for itself; an output for its chain, from the display back, and its backlight. */
function devicesOf(board: Board, target: string): DeviceHandle[] {
  const output = board.outputs.find(({ id }) => id.toLowerCase() === target.toLowerCase());
  if (!output) return [board.device(target)];
  const paths = new Set([...output.plan.chain.map(({ node }) => node.path).reverse(), output.dimmer?.node]);
  const { devices } = board;
  return [...paths].flatMap((path) => devices.filter(({ node }) => node === path));
}

async function read(device: DeviceHandle, name: string): Promise<ControlJson> {
  const value = await device.get(name);
  return {
    node: device.node,
    ...device.controls.find((control) => control.name === name),
    value,
  } as ControlJson;
}

export async function listControls(board: Board, target: string | undefined): Promise<ControlJson[]> {
  const devices = target === undefined ? board.devices : devicesOf(board, target);
  return Promise.all(devices.flatMap((device) => device.controls.map(({ name }) => read(device, name))));
}

/** Sets the control if there is a value, and reads it. */
export async function useControl(
  board: Board,
  target: string,
  name: string,
  value?: ControlValue,
): Promise<ControlJson> {
  const devices = devicesOf(board, target);
  const device =
    devices.find(({ controls }) => controls.some((control) => control.name === name)) ??
    devices.find(({ controls }) => controls.length > 0) ??
    devices[0];
  if (!device) throw new FirstlightError('not-bound', `no driver of ${target} is bound`);
  if (value !== undefined) await device.set(name, value);
  return read(device, name);
}
