import type { OutputPlan } from '@firstlight/core';
import type { GpioSpec } from '@firstlight/core/host';
import { cellsFor } from '../chain/hogs.js';
import { linesOf } from '../chain/supplies.js';
import { describeLine, isSameLine } from '../gpio/lines.js';
import { feedsOf } from '../stand-ins/feeds.js';
import { chipsOf } from '../stand-ins/leaving.js';
import { cells, type Edits } from './edits.js';
import { phandleList } from './resources.js';

/** Lets the connector's own node stand in, where the SoC makes its signal. Returns what it changed, in words. */
export function useSocket(edits: Edits, output: OutputPlan, sensed: readonly GpioSpec[]): string[] {
  const { chain, sourceEndpoint } = output;
  const { node: socket, inputEndpoint } = chain.at(-1) ?? {};
  if (!socket) return [];
  const report = [`${socket.path}: stays with the kernel as the end of ${output.id}`];
  if (chain.length > 1 && inputEndpoint) {
    for (const { node, property } of feedsOf(output))
      edits.relink(node, property, sourceEndpoint ? inputEndpoint : socket);
    if (sourceEndpoint?.has('phandle')) edits.relink(inputEndpoint, 'remote-endpoint', sourceEndpoint);
    report.push(`${output.source?.path ?? ''}: now leads straight to ${socket.path}`);
  }
  const ddcEnable = phandleList(socket, 'ddc-en-gpios', '#gpio-cells');
  if (ddcEnable) {
    // An overlay cannot delete a property, but it can leave a hole.
    edits.set(socket, 'ddc-en-gpios', cells(0), ddcEnable);
    report.push(`${socket.path}: no longer claims ddc-en-gpios`);
  }
  const [line, other] = chipsOf(output)
    .flatMap(({ node }) => linesOf(node))
    .filter((spec) => sensed.some((input) => isSameLine(input, spec)));
  if (line && !other && !socket.has('hpd-gpios')) {
    edits.set(socket, 'hpd-gpios', cells(line.controller, ...cellsFor(line, Number(line.activeLow))));
    report.push(
      `${socket.path}: senses hot-plug on ${describeLine(line)}, so that the kernel reads the EDID`,
    );
  }
  return report;
}
