import { Board, formatMode, readDeviceTree } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';

const board = new Board(readDeviceTree(process.argv[2]), { host: new SimHost() });
try {
  await board.up();
  for (const { id, state, mode, problems } of board.outputs) {
    console.log(id, state, mode ? formatMode(mode) : '');
    for (const { node, message } of problems) console.error(`  ${node}: ${message}`);
  }
} finally {
  await board.close();
}
