import { type Aux, hex } from '@firstlight/core';
import { callText, observeTransfer, stuckBytes } from './buses.js';
import { withMembers } from './proxy.js';
import type { Recorder } from './recorder.js';

export function observeAux(aux: Aux, recorder: Recorder): Aux {
  const at = (address: number): unknown => (Number.isInteger(address) ? hex(address, 3) : address);
  return withMembers(aux, {
    transfer: observeTransfer('aux', aux, recorder),
    readDpcd: (address, length) =>
      recorder.call({
        kind: 'transfer',
        text: callText('aux.readDpcd', at(address), length),
        isRead: true,
        perform: () => aux.readDpcd(address, length),
        stuck: stuckBytes,
      }),
    writeDpcd: (address, bytes) =>
      recorder.call({
        kind: 'transfer',
        text: callText('aux.writeDpcd', at(address), bytes),
        perform: () => aux.writeDpcd(address, bytes),
      }),
    waitForHpd: (timeoutUs) =>
      recorder.call({
        kind: 'transfer',
        text: callText('aux.waitForHpd', timeoutUs),
        isRead: true,
        perform: () => aux.waitForHpd(timeoutUs),
        stuck: (_, level) => level === 1,
      }),
  });
}
