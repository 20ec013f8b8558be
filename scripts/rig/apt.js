// Fetches Debian's packages, of any architecture and suite, without installing them.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './steps.js';

/** @returns {string} The one that this machine uses. */
function debianMirror() {
  const mirrors = run('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']);
  const [mirror] = mirrors.match(/\S+/) ?? [];
  if (mirror === undefined) throw new Error('apt knows no mirror of Debian. Run apt-get update.');
  return mirror;
}

/**
 * Gives apt a state of its own, so that dpkg need not know the architecture.
 * @param {string} folder
 * @param {string} architecture
 * @param {string[]} suites In place of this machine's, if any.
 * @returns {string[]} The options that select it.
 */
export function privateApt(folder, architecture, suites = []) {
  const state = join(folder, 'apt', architecture);
  for (const part of ['lists/partial', 'cache/archives/partial'])
    mkdirSync(join(state, part), { recursive: true });
  writeFileSync(join(state, 'status'), '');
  const settings = [
    `APT::Architecture "${architecture}";`,
    '#clear APT::Architectures;',
    `APT::Architectures { "${architecture}"; };`,
    '#clear APT::Update::Post-Invoke;',
    '#clear APT::Update::Post-Invoke-Success;',
    `Dir::State::Lists "${state}/lists";`,
    `Dir::State::status "${state}/status";`,
    `Dir::Cache "${state}/cache";`,
  ];
  if (suites.length > 0) {
    const options = '[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]';
    const sources = suites.map((suite) => `deb ${options} ${debianMirror()} ${suite} main\n`);
    writeFileSync(join(state, 'sources.list'), sources.join(''));
    writeFileSync(join(state, 'preferences'), 'Package: *\nPin: release o=Debian\nPin-Priority: 500\n');
    settings.push(
      `Dir::Etc::SourceList "${state}/sources.list";`,
      'Dir::Etc::SourceParts "-";',
      `Dir::Etc::Preferences "${state}/preferences";`,
    );
  }
  writeFileSync(join(state, 'apt.conf'), `${settings.join('\n')}\n`);
  const options = ['-c', join(state, 'apt.conf')];
  run('apt-get', [...options, 'update']);
  return options;
}

/**
 * @param {string[]} apt
 * @param {string} name
 * @param {RegExp} pattern
 * @returns {string}
 */
export function dependencyOf(apt, name, pattern) {
  const names = run('apt-cache', [...apt, 'depends', name]).match(/(?<=Depends: <?)[\w.+-]+/g) ?? [];
  const found = names.find((candidate) => pattern.test(candidate));
  if (found === undefined) throw new Error(`${name} depends on no package that matches ${String(pattern)}`);
  return found;
}

/**
 * @param {string[]} apt
 * @param {string[]} names
 * @param {string} folder
 * @returns {void}
 */
export function unpack(apt, names, folder) {
  const cwd = join(folder, 'apt');
  run('apt-get', [...apt, 'download', ...names], { cwd });
  for (const archive of readdirSync(cwd).filter((name) => name.endsWith('.deb'))) {
    run('dpkg-deb', ['-x', join(cwd, archive), folder]);
    rmSync(join(cwd, archive));
  }
}

/**
 * @param {string} folder
 * @param {string[]} [suites]
 * @returns {string[]} Like `privateApt`, for packages that run on this machine.
 */
export function nativeApt(folder, suites) {
  return privateApt(folder, run('dpkg', ['--print-architecture']).trim(), suites);
}
