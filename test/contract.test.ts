import { describe, expect, it } from 'vitest';
import { cases } from './contract/cases.js';
import { simBench } from './contract/sim-bench.js';

describe('the simulated host keeps the bus contract', () => {
  it.each(cases)('$name', async ({ run }) => {
    const bench = await simBench();
    await run(bench);
    expect(bench.host.openHandles).toBe(0);
  });
});
