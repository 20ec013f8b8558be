import { join } from 'node:path';
import { readDeviceTree } from '@firstlight/core';
import { expect, test } from 'vitest';
import { expectCleanClose, openBoard } from '../support/bench.js';
import { boardsFolder, hasCorpus } from '../support/corpus.js';
import { testImage } from '../support/firmware.js';

async function lightMonaco() {
  const bench = openBoard(readDeviceTree(join(boardsFolder(), 'dtb/arm64/qcom/monaco-evk.dtb')));
  const { board, host } = bench;
  await board.up();
  const pictures = () =>
    board.outputs.map(({ state, plan }) => [state, host.model(plan.sink.path).showsPicture]);
  return { ...bench, pictures };
}

const ON = ['on', true];
const OFF = ['off', false];

test.runIf(hasCorpus)(
  'monaco-evk lights both DisplayPort outputs, and turning one off leaves the other on',
  async () => {
    const bench = await lightMonaco();
    const { board, pictures } = bench;
    expect(board.outputs.map(({ plan }) => [plan.type, plan.sink.path])).toEqual([
      ['DP', '/dp-connector-0'],
      ['DP', '/dp-connector-1'],
    ]);
    expect(pictures()).toEqual([ON, ON]);
    await board.outputs[0].off();
    expect(pictures()).toEqual([OFF, ON]);
    await board.outputs[0].on();
    await board.outputs[1].off();
    expect(pictures()).toEqual([ON, OFF]);
    await expectCleanClose(bench);
  },
);

test.runIf(hasCorpus)(
  "monaco-evk has both pictures again after an update of its hub's firmware",
  async () => {
    const bench = await lightMonaco();
    const hub = bench.board.devices.find(({ hasFirmware }) => hasFirmware);
    expect(await hub.updateFirmware(testImage(77_924))).toMatchObject({
      outcome: 'updated',
      stoppedOutputs: ['DP-1', 'DP-2'],
    });
    expect(bench.pictures()).toEqual([ON, ON]);
    await expectCleanClose(bench);
  },
);
