#!/usr/bin/env node
// CommonJS, because starting Node's loader for ES modules takes a third as long as all of `inspect`.
const { existsSync } = require('node:fs');

const command = module.paths.map((folder) => `${folder}/@firstlight/cli/dist/bin.cjs`).find(existsSync);
if (command === undefined) {
  console.error('firstlight is not built yet. Run "npm run build" in its folder.');
  process.exitCode = 2;
} else {
  require(command);
}
