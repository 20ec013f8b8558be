import { Board, formatMode, readDeviceTree } from '@firstlight/core';
import { SimHost } from '@firstlight/host-sim';

const board = new Board(readDeviceTree(process.argv[2]), { host: new SimHost() });
board.on('problem', ({ node, message }) => console.error(`${node}: ${message}`));
try {
  await board.up();
  for (const { id, state, mode } of board.outputs) console.log(id, state, mode ? formatMode(mode) : '');
} finally {
  await board.close();
}
