// Runs every case in one process, because Node takes seconds to start in the guest. Prints how each one ended.
import { cases } from './all-cases.js';
import { linuxBench } from './bench.js';

const results = {};
for (const { name, run, gpio } of cases) {
  const bench = linuxBench({ gpio });
  try {
    await run(bench);
    results[name] = 'passed';
  } catch (error) {
    results[name] = `${error.stack}\n${JSON.stringify(error.diagnosis)}`;
  }
  await bench.host.close();
}
console.log(JSON.stringify(results));
