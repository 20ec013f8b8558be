import { expect } from 'vitest';
import { expectCleanClose, openBoard } from './bench.js';
import { sweep } from './long.js';

/**
 * Fails each host operation of one up and down in turn, or a sample outside a long run.
 * After a failure on the way up the first output has to
 * light at the next try and close cleanly; after one on the way down the drivers still balance their supplies.
 */
export async function expectRecoveryFromEachFault(makeTree, options = {}) {
  const run = async (failingSerial) => {
    const bench = openBoard(makeTree(), options);
    const counted = { all: 0, up: 0 };
    bench.host.injectFault(({ serial }) => {
      counted.all++;
      return serial === failingSerial;
    });
    await bench.board.up();
    counted.up = counted.all;
    return { bench, counted };
  };
  const { bench: faultless, counted } = await run(-1);
  await expectCleanClose(faultless);
  expect(counted.up).toBeGreaterThan(0);

  for (const serial of sweep(counted.all, 24)) {
    const { bench } = await run(serial);
    const { board, host, problems } = bench;
    const what = `after operation ${serial} failed`;
    await board.outputs[0].on();
    expect(board.outputs[0].state, what).toBe('on');
    expect(host.violations, what).toEqual([]);
    if (serial < counted.up) await expectCleanClose(bench);
    else expect(await board.close(), what).not.toEqual([]);
    expect(
      problems.map(({ code }) => code),
      what,
    ).not.toContain('unbalanced-supply');
  }
}
