// The command has to start quickly on a small board, and Node's loader for ES modules takes milliseconds a file and
// cannot keep compiled code. So each package is one CommonJS file, `bundle.cjs`, in which a module runs when its
// export is first used. The package's ES modules only hand those on, so `import` and the command share one instance.
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build, transformSync } from 'esbuild';
import { esbuildInline } from './inline.js';

/** @typedef {ReturnType<typeof import('./workspace.js').workspacePackages>[number]} WorkspacePackage */
/** @typedef {{ name: string, from: string }} Export */

/** Loaded from their thirty files, these would take as long as all the rest of a start. */
const BUNDLED_LIBRARIES = ['tsyringe', 'reflect-metadata'];
/** Code that runs from the code cache cannot use `import()`, so the one place that needs it stays outside. */
const IMPORTER = 'import-file';

/**
 * A program's own bundler can follow every `require` that is left in the code, and gives its modules no file name. In
 * an ES module it cannot `require` Node's modules, so those are asked for in another way.
 */
const BUILTIN = `'use strict';
const requireBuiltin = process.getBuiltinModule ?? require;`;

/** Finds a sibling as Node would, but without its resolver for `exports`, which takes milliseconds to warm up. */
const BANNER = `${BUILTIN}
const isRebundled = module.filename === undefined;
const ownFile = typeof __filename === 'string' ? __filename : process.argv[1] ?? process.execPath;
const siblings = new Map();
function builtSibling(id) {
  if (!siblings.has(id)) siblings.set(id, isRebundled ? undefined : findSibling(id));
  return siblings.get(id);
}
function findSibling(id) {
  const [scope, name, entry = 'index'] = id.split('/');
  const fs = requireBuiltin('node:fs');
  for (let folder = ownFile; folder !== ''; ) {
    folder = folder.slice(0, Math.max(0, folder.lastIndexOf(requireBuiltin('node:path').sep)));
    const found = folder + '/node_modules/' + scope + '/' + name;
    if (!fs.existsSync(found)) continue;
    const bundle = found + '/dist/bundle.cjs';
    return fs.existsSync(bundle) ? require(fs.realpathSync.native(bundle))[entry] : undefined;
  }
}
const importMeta = { require: isRebundled ? undefined : require, dirname: requireBuiltin('node:path').dirname(ownFile), get url() { return requireBuiltin('node:url').pathToFileURL(ownFile).href; } };`;

/** What the ES modules import. Node would scan the whole bundle for names, and does not see through this form. */
const ENTRY = `const bundle = require('./bundle.cjs');\nmodule.exports = bundle;\n`;

/**
 * @param {string} code
 * @returns {string}
 */
function redirectRequires(code) {
  return code
    .replaceAll('require("node:', 'requireBuiltin("node:')
    .replace(/require\(("@firstlight\/[\w/-]+")\)/g, '(builtSibling($1)??$&)');
}

/** @type {import('esbuild').Plugin} */
const links = {
  name: 'links',
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`/${IMPORTER}\\.js$`) }, () => ({
      path: `./${IMPORTER}.cjs`,
      external: true,
    }));
    bundler.onResolve({ filter: /^[^.]/ }, ({ path, importer }) =>
      BUNDLED_LIBRARIES.includes(path) || importer.includes('/node_modules/tsyringe/')
        ? undefined
        : { path, external: true },
    );
  },
};

// Without the root's `paths`, which would pull sibling packages into the bundle.
const tsconfigRaw = { compilerOptions: { experimentalDecorators: true, verbatimModuleSyntax: true } };

/**
 * @param {WorkspacePackage} pkg
 * @param {import('esbuild').BuildOptions} options
 * @returns {Promise<{ text: string, inputs: string[], exports: string[] }>}
 */
async function compile({ directory }, options) {
  const { outputFiles = [], metafile } = await build({
    absWorkingDir: directory,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    tsconfigRaw,
    write: false,
    metafile: true,
    ...options,
  });
  const exports = Object.values(metafile?.outputs ?? {}).flatMap((output) => output.exports);
  return { text: outputFiles[0]?.text ?? '', inputs: Object.keys(metafile?.inputs ?? {}), exports };
}

/**
 * Where an entry point only exports from other files, each name is traced to its file, so that it runs no other.
 *
 * @param {WorkspacePackage} pkg
 * @param {string} entry
 * @returns {Promise<Export[]>}
 */
async function exportsOf(pkg, entry) {
  const source = readFileSync(join(pkg.directory, `src/${entry}.ts`), 'utf8');
  const { code } = transformSync(source, { loader: 'ts', minifyWhitespace: true, tsconfigRaw });
  const lists = code
    .trim()
    .split(';')
    .filter(Boolean)
    .map((statement) => /^export\{([\w,]*)\}from"(.+)"$/.exec(statement));
  if (lists.every((list) => list !== null)) {
    return lists.flatMap(([, names = '', from = '']) =>
      names
        .split(',')
        .filter(Boolean)
        .map((name) => ({ name, from })),
    );
  }
  const { exports } = await compile(pkg, {
    entryPoints: [`src/${entry}.ts`],
    format: 'esm',
    packages: 'external',
  });
  return exports.map((name) => ({ name, from: `./${entry}.js` }));
}

/**
 * Core's loader knows this form, and goes straight to the bundle.
 *
 * @param {string} entry
 * @param {Export[]} exports
 * @returns {string}
 */
function esModule(entry, exports) {
  const named = exports.map(({ name }) => name).filter((name) => name !== 'default');
  return [
    "import bundle from './entry.cjs';",
    `const entry = bundle.${entry};`,
    ...(named.length > 0 ? [`export const { ${named.join(', ')} } = entry;`] : []),
    ...(named.length < exports.length ? ['export default entry.default;'] : []),
    '',
  ].join('\n');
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
        .map((name) => `${basename(folder)}: ${name}\n\n${readFileSync(join(folder, name), 'utf8')}`),
    )
    .join('\n\n');
}

/**
 * @param {WorkspacePackage} pkg
 * @returns {Promise<Map<string, string>>} The JavaScript of its `dist`, by file name.
 */
export async function bundlePackage(pkg) {
  /** @type {Map<string, string>} */
  const entryFiles = new Map();
  const members = [];
  for (const target of Object.values(pkg.json.exports)) {
    if (typeof target === 'string') continue;
    const entry = basename(target.default, '.js');
    const exports = await exportsOf(pkg, entry);
    const getters = exports.map(({ name, from }) => `get ${name}() { return require('${from}').${name}; }`);
    members.push(`${entry}: { ${getters.join(', ')} }`);
    entryFiles.set(`${entry}.js`, esModule(entry, exports));
  }
  const { text, inputs } = await compile(pkg, {
    stdin: {
      contents: `module.exports = { ${members.join(', ')} };`,
      resolveDir: join(pkg.directory, 'src'),
    },
    plugins: [esbuildInline, links],
    supported: { 'dynamic-import': false },
    mainFields: ['module', 'main'],
    define: { 'import.meta': 'importMeta' },
    banner: { js: BANNER },
    minifySyntax: true,
    minifyWhitespace: !pkg.json.firstlight,
  });
  const files = new Map([['bundle.cjs', redirectRequires(text)], ['entry.cjs', ENTRY], ...entryFiles]);
  if (pkg.json.bin) files.set('bin.cjs', (await compile(pkg, { entryPoints: ['src/bin.ts'] })).text);
  if (text.includes(`./${IMPORTER}.cjs`)) {
    const entryPoints = [`src/plan/loader/${IMPORTER}.ts`];
    files.set(
      `${IMPORTER}.cjs`,
      redirectRequires((await compile(pkg, { entryPoints, banner: { js: BUILTIN } })).text),
    );
  }
  const licences = licencesOf(pkg, inputs);
  if (licences !== '') files.set('bundled-licences.txt', licences);
  return files;
}
