// `import text from './main.ts?bundled'` gives that script or style sheet, bundled for a browser, as a string.
// The build and the tests both get it from here, so the tests see the page that users get.
import { dirname, resolve } from 'node:path';
import { build } from 'esbuild';

const SUFFIX = /\?bundled$/;
// Vite would take a name that ends in .css for a style sheet of its own.
const VITE_ID = /^\0bundled:(.*)\.js$/;

/**
 * @param {string} file
 * @returns {Promise<string>}
 */
async function bundleForBrowser(file) {
  const { outputFiles } = await build({
    entryPoints: [file],
    bundle: true,
    minify: true,
    format: 'iife',
    platform: 'browser',
    target: ['chrome111', 'firefox115', 'safari16.4'],
    write: false,
  });
  return outputFiles.map(({ text }) => text).join('');
}

/** @type {import('esbuild').Plugin} */
export const esbuildInline = {
  name: 'bundled',
  setup(bundler) {
    bundler.onLoad({ filter: /\.(ts|css)$/ }, async ({ path, suffix }) =>
      SUFFIX.test(suffix) ? { contents: await bundleForBrowser(path), loader: 'text' } : undefined,
    );
  },
};

/** @type {import('vitest/config').Plugin} */
export const viteInline = {
  name: 'bundled',
  enforce: 'pre',
  resolveId(id, importer = '') {
    return SUFFIX.test(id) ? `\0bundled:${resolve(dirname(importer), id.replace(SUFFIX, ''))}.js` : undefined;
  },
  async load(id) {
    const file = VITE_ID.exec(id)?.[1];
    return file && `export default ${JSON.stringify(await bundleForBrowser(file))};`;
  },
};
