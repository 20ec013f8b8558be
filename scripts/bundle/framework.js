// The command has to start quickly on a small board, and Node's loader for ES modules takes a millisecond a file
// and cannot keep compiled code. So each package of the framework is one CommonJS file, `bundle.cjs`, in which a
// module runs when its export is first used. The package's ES modules only hand those on, so `import` and the
// command share one instance.
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { build, transformSync } from 'esbuild';
import { esbuildInline } from '../inline.js';
import { commonOptions, entriesOf } from './common.js';

/** @import { Files, WorkspacePackage } from './common.js' */

/** Loaded from their thirty files, these would take as long as all the rest of a start. */
const BUNDLED_LIBRARIES = ['tsyringe', 'reflect-metadata'];
/** Code that runs from the code cache cannot use `import()`, so the one place that needs it stays outside. */
const IMPORTER = 'import-file';

/** Finds a sibling as Node would, but without its resolver for `exports`, which takes milliseconds to warm up. */
const BANNER = `'use strict';
function requireBundle(name) {
  for (let folder = __filename; folder !== ''; ) {
    folder = folder.slice(0, Math.max(0, folder.lastIndexOf(require('node:path').sep)));
    const bundle = folder + '/node_modules/' + name + '/dist/bundle.cjs';
    if (require('node:fs').existsSync(bundle)) return require(bundle);
  }
  throw Object.assign(new Error('Cannot find package ' + name + ', or it is not built'), { code: 'MODULE_NOT_FOUND' });
}
const importMeta = { get url() { return require('node:url').pathToFileURL(__filename).href; } };`;

/** @type {import('esbuild').Plugin} */
const frameworkLinks = {
  name: 'framework-links',
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`/${IMPORTER}\\.js$`) }, () => ({
      path: `./${IMPORTER}.cjs`,
      external: true,
    }));
    bundler.onResolve({ filter: /^@firstlight\/[\w-]+(\/\w+)?$/ }, ({ path }) => ({
      path,
      namespace: 'sibling',
    }));
    bundler.onResolve({ filter: /^[^.]/ }, ({ path, importer }) =>
      BUNDLED_LIBRARIES.includes(path) || importer.includes('/node_modules/tsyringe/')
        ? undefined
        : { path, external: true },
    );
    bundler.onLoad({ filter: /./, namespace: 'sibling' }, ({ path }) => {
      const [, name = '', entry = 'index'] = path.split('/');
      return { contents: `module.exports = requireBundle('@firstlight/${name}').${entry};` };
    });
  },
};

/**
 * @param {WorkspacePackage} pkg
 * @param {import('esbuild').BuildOptions} options
 * @returns {Promise<{ text: string, inputs: string[] }>}
 */
async function commonJs(pkg, options) {
  const { outputFiles = [], metafile } = await build({
    ...commonOptions(pkg),
    format: 'cjs',
    metafile: true,
    ...options,
  });
  return { text: outputFiles[0]?.text ?? '', inputs: Object.keys(metafile?.inputs ?? {}) };
}

/**
 * An entry point only exports from other files, so its values can be listed without running it.
 *
 * @param {WorkspacePackage} pkg
 * @param {string} entry
 * @returns {{ name: string, from: string }[]}
 */
function exportsOf({ directory }, entry) {
  const source = readFileSync(join(directory, `src/${entry}.ts`), 'utf8');
  const { code } = transformSync(source, {
    loader: 'ts',
    minifyWhitespace: true,
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  });
  return code
    .trim()
    .split(';')
    .filter(Boolean)
    .flatMap((statement) => {
      const [, names, from] = /^export\{([\w,]*)\}from"(.+)"$/.exec(statement) ?? [];
      if (names === undefined || from === undefined)
        throw new Error(`src/${entry}.ts may only export by name from other files: ${statement}`);
      return names
        .split(',')
        .filter(Boolean)
        .map((name) => ({ name, from }));
    });
}

/**
 * @param {WorkspacePackage} pkg
 * @param {string[]} inputs
 * @returns {string}
 */
function licencesOf({ directory }, inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/[^/]+/.exec(input)?.[0] ?? []));
  return [...folders]
    .map((folder) => realpathSync(join(directory, folder)))
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => /^(licen[sc]e|copyright)/i.test(name))
        .map(
          (name) =>
            `${folder.split('/').at(-1) ?? ''}: ${name}\n\n${readFileSync(join(folder, name), 'utf8')}`,
        ),
    )
    .join('\n\n');
}

/**
 * @param {WorkspacePackage} pkg
 * @returns {Promise<Files>}
 */
export async function bundleFramework(pkg) {
  const entries = entriesOf(pkg).map((entry) => ({ entry, exports: exportsOf(pkg, entry) }));
  const members = entries.map(({ entry, exports }) => {
    const getters = exports.map(({ name, from }) => `get ${name}() { return require('${from}').${name}; }`);
    return `${entry}: { ${getters.join(', ')} }`;
  });
  const { text, inputs } = await commonJs(pkg, {
    stdin: {
      contents: `module.exports = { ${members.join(', ')} };`,
      resolveDir: join(pkg.directory, 'src'),
    },
    plugins: [esbuildInline, frameworkLinks],
    supported: { 'dynamic-import': false },
    mainFields: ['module', 'main'],
    define: { 'import.meta': 'importMeta' },
    banner: { js: BANNER },
  });
  const files = new Map([['bundle.cjs', text]]);
  for (const { entry, exports } of entries) {
    const names = exports.map(({ name }) => name).join(', ');
    const bundle = "createRequire(import.meta.url)('./bundle.cjs')";
    files.set(
      `${entry}.js`,
      `import { createRequire } from 'node:module';\n\nexport const { ${names} } = ${bundle}.${entry};\n`,
    );
  }
  if (pkg.json.bin) files.set('bin.cjs', (await commonJs(pkg, { entryPoints: ['src/bin.ts'] })).text);
  if (text.includes(`./${IMPORTER}.cjs`)) {
    files.set(`${IMPORTER}.cjs`, (await commonJs(pkg, { entryPoints: [`src/loader/${IMPORTER}.ts`] })).text);
  }
  const licences = licencesOf(pkg, inputs);
  if (licences !== '') files.set('bundled-licences.txt', licences);
  return files;
}
