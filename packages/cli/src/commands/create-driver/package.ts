import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { DeviceManifest } from '@firstlight/core';
import { API_VERSION } from '@firstlight/core/host';
import { boardSource } from './board.js';
import type { Chip } from './chip.js';
import { classSource } from './driver-class.js';
import { recordSource } from './driver-record.js';
import { DSI_LANES, I2C_ADDRESS } from './figures.js';
import { modelSource } from './model.js';
import { readmeSource } from './readme.js';
import { testSource } from './test.js';
import { shellPath } from './text.js';

const TSCONFIG = {
  compilerOptions: {
    target: 'es2022',
    module: 'nodenext',
    lib: ['es2023', 'esnext.disposable'],
    types: [],
    strict: true,
    experimentalDecorators: true,
    verbatimModuleSyntax: true,
    skipLibCheck: true,
    declaration: true,
    sourceMap: true,
    rootDir: 'src',
    outDir: 'dist',
  },
  include: ['src'],
};

const require = createRequire(import.meta.url);

/** The copy that this command runs with: a link to it, and the versions that are compatible with it. */
function ownCopyOf(name: string): { link: string; range: string } {
  const file = require.resolve(`${name}/package.json`);
  const { version } = require(file) as { version: string };
  return { link: `file:${dirname(file)}`, range: `>=${version} <${parseInt(version) + 1}.0.0` };
}

function deviceManifest({ compatible, kind, bus }: Chip): DeviceManifest {
  const isPanel = kind === 'panel';
  return {
    compatible: [compatible],
    role: kind,
    ...(bus !== 'gpio' && { bus }),
    connectorType: isPanel ? (bus === 'dsi' ? 'DSI' : 'DPI') : 'HDMI-A',
    ...(bus === 'i2c' && { addresses: [I2C_ADDRESS] }),
    ...(bus === 'dsi' && { lanes: { 0: [DSI_LANES] } }),
    pins: { reset: { active: 'low' }, ...(bus === 'gpio' && { enable: { active: 'high' } }) },
    properties: [
      'reset-gpios',
      ...(bus === 'gpio' ? ['enable-gpios'] : []),
      'vdd-supply',
      ...(isPanel ? ['backlight'] : []),
    ],
  };
}

function typeScriptFields(): object {
  const [core, sim] = [ownCopyOf('@firstlight/core'), ownCopyOf('@firstlight/host-sim')];
  const entry = (name: string): object => ({ types: `./dist/${name}.d.ts`, default: `./dist/${name}.js` });
  return {
    files: ['dist', 'src', 'example.dts'],
    exports: { '.': entry('index'), './model': entry('model'), './package.json': './package.json' },
    scripts: { build: 'tsc', test: 'tsc && node --enable-source-maps --test', prepack: 'tsc' },
    peerDependencies: { '@firstlight/core': core.range, '@firstlight/host-sim': sim.range },
    peerDependenciesMeta: { '@firstlight/host-sim': { optional: true } },
    devDependencies: {
      '@firstlight/core': core.link,
      '@firstlight/host-sim': sim.link,
      typescript: '~6.0.3',
    },
  };
}

const JAVASCRIPT_FIELDS = {
  files: ['index.js', 'model.js', 'example.dts'],
  exports: { '.': './index.js', './model': './model.js', './package.json': './package.json' },
  scripts: { test: 'node --test' },
};

function packageJson(chip: Chip): object {
  return {
    name: chip.packageName,
    version: '0.1.0',
    description: `firstlight driver for the ${chip.kind} ${chip.compatible}`,
    keywords: ['firstlight-driver'],
    type: 'module',
    engines: { node: '>=20.19' },
    firstlight: { api: API_VERSION, devices: [deviceManifest(chip)] },
    ...(chip.isTypeScript ? typeScriptFields() : JAVASCRIPT_FIELDS),
  };
}

/** By their paths within the package. */
export function packageFiles(chip: Chip): Map<string, string> {
  const json = (value: object): string => JSON.stringify(value, undefined, 2);
  const source = (name: string): string => (chip.isTypeScript ? `src/${name}.ts` : `${name}.js`);
  const files = new Map([
    ['package.json', json(packageJson(chip))],
    [source('index'), chip.isRecord ? recordSource(chip) : classSource(chip)],
    [source('model'), modelSource(chip)],
    ['example.dts', boardSource(chip)],
    ['test/driver.test.js', testSource(chip)],
    ['README.md', readmeSource(chip)],
  ]);
  if (!chip.isTypeScript) return files;
  return files
    .set('tsconfig.json', json(TSCONFIG))
    .set(
      '.npmrc',
      '# npm 9 would copy the linked packages, and look for their dependencies on the registry.\ninstall-links=false',
    )
    .set('.gitignore', 'node_modules/\ndist/\n*.tgz');
}

/** Commands for a shell, which stays in the folder that it is in. */
export function nextSteps({ isTypeScript }: Chip, directory: string): string[] {
  const folder = shellPath(directory);
  return [
    `(cd ${folder} && ${isTypeScript ? 'npm install && ' : ''}npm test)`,
    `firstlight check-driver ${folder}`,
    `firstlight up ${shellPath(join(directory, 'example.dts'))} --driver ${folder} --sim --once`,
  ];
}
