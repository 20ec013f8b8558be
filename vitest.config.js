import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { viteInline } from './scripts/inline.js';

const packages = fileURLToPath(new URL('packages', import.meta.url));
const SLOW_SUITES = ['corpus', 'packaging', 'kernel', 'browser'];

/** Each runs `check-driver` or whole boards many times over, so `npm test` leaves them to the long project. */
const LONG_ONLY = [
  'test/{conformance,faults}.test.ts',
  'packages/host-sim/test/conformance.test.ts',
  'packages/cli/test/create-driver.test.ts',
];

export default defineConfig({
  plugins: [viteInline],
  resolve: {
    alias: [
      { find: /^@firstlight\/([\w-]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: /^@firstlight\/([\w-]+)\/(\w+)$/, replacement: `${packages}/$1/src/$2.ts` },
    ],
  },
  test: {
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['packages/*/test/**/*.test.ts', 'test/*.test.ts'],
          exclude: LONG_ONLY,
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        extends: true,
        test: {
          name: 'long',
          // Those with sweeps that the unit project only samples; see test/support/long.ts.
          include: [
            ...LONG_ONLY,
            'test/live-chain.test.ts',
            'packages/host-sim/test/isolation.test.ts',
            'packages/{driver,panel}-*/test/*.test.ts',
          ],
          env: { FIRSTLIGHT_LONG: '1' },
          testTimeout: 1_200_000,
        },
      },
      ...SLOW_SUITES.map((name) => ({
        extends: true,
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          testTimeout: 1_200_000,
          hookTimeout: 1_800_000,
        },
      })),
    ],
  },
});
